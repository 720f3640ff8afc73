rule solve_estimates:
    """Solve the estimated markets, and score the outcomes against the true ones."""
    input:
        redo_misfit("outcomes/{source}/{method}"),
        markets="<results>/markets/{source}/{batch}.npz",
        estimates="<results>/estimates/{source}/{method}/{batch}.npz",
    output:
        outcomes="<results>/outcomes/{source}/{method}/{batch}.npz",
    params:
        job=job("outcomes/{source}/{method}"),
    log:
        "<logs>/outcomes/{source}/{method}/{batch}.log",
    conda:
        ENVIRONMENT
    shell:
        "{params.job} --markets {input.markets:q} --estimates {input.estimates:q}"
        " --outcomes {output.outcomes:q} > {log:q} 2>&1"
