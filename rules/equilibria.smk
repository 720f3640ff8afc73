rule solve_estimates:
    """Solve the estimated markets, and score the outcomes against the true ones."""
    input:
        markets="<results>/markets/{source}/{batch}.npz",
        estimates="<results>/estimates/{source}/{method}/{batch}.npz",
    output:
        outcomes="<results>/outcomes/{source}/{method}/{batch}.npz",
    params:
        script=lambda wildcards: script(DESIGN.solve_script(f"{wildcards.source}/{wildcards.method}")),
        settings=lambda wildcards: as_json(DESIGN.outcomes[f"{wildcards.source}/{wildcards.method}"]),
    log:
        "<logs>/outcomes/{source}/{method}/{batch}.log",
    conda:
        ENVIRONMENT
    shell:
        "python {params.script} --markets {input.markets:q} --estimates {input.estimates:q}"
        " --outcomes {output.outcomes:q} --settings {params.settings:q} > {log:q} 2>&1"
