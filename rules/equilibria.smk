rule solve_estimates:
    """Solve the estimated markets, and score the outcomes against the true ones."""
    input:
        OUT + "/markets/{source}/{batch}.npz",
        OUT + "/estimates/{source}/{method}/{batch}.npz",
    output:
        OUT + "/outcomes/{source}/{method}/{batch}.npz",
    params:
        settings=sliced(lambda wildcards: DESIGN.outcomes[folder(wildcards)]),
        code=CODE["solve_estimates"],
    log:
        OUT + "/logs/outcomes/{source}/{method}/{batch}.log",
    conda:
        ENVIRONMENT
    shell:
        RUN
