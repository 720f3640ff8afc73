rule solve_estimates:
    """Solve the estimated markets, and score the outcomes against the true ones."""
    input:
        "<results>/markets/{source}/{batch}.npz",
        "<results>/estimates/{source}/{method}/{batch}.npz",
    output:
        "<results>/outcomes/{source}/{method}/{batch}.npz",
    params:
        settings=sliced(lambda wildcards: DESIGN.outcomes[folder(wildcards)]),
        script="solve_estimates",
        code=CODE["solve_estimates"],
    log:
        "<logs>/outcomes/{source}/{method}/{batch}.log",
    conda:
        ENVIRONMENT
    shell:
        RUN
