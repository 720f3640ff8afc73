rule estimate:
    """Run EA or EAP against a simulated oracle."""
    input:
        redo_misfit("estimates/{source}/{method}"),
        markets="<results>/markets/{source}/{batch}.npz",
    output:
        estimates="<results>/estimates/{source}/{method}/{batch}.npz",
    params:
        job=job("estimates/{source}/{method}"),
    log:
        "<logs>/estimates/{source}/{method}/{batch}.log",
    conda:
        ENVIRONMENT
    shell:
        "{params.job} --markets {input.markets:q} --estimates {output.estimates:q} > {log:q} 2>&1"


rule compare_learners:
    """Run our algorithms, or one of a researcher's, for each target. They price as they ask, so this stage also solves."""
    priority: 1
    input:
        redo_misfit("learning/{source}/{method}"),
        markets="<results>/markets/{source}/{batch}.npz",
    output:
        runs="<results>/learning/{source}/{method}/{batch}.npz",
    params:
        job=job("learning/{source}/{method}"),
    log:
        "<logs>/learning/{source}/{method}/{batch}.log",
    conda:
        ENVIRONMENT
    shell:
        "{params.job} --markets {input.markets:q} --runs {output.runs:q} > {log:q} 2>&1"


rule compare_demand:
    """Run the demand learner and the clock auction."""
    priority: 1
    input:
        redo_misfit("demand/{source}/{method}"),
        markets="<results>/markets/{source}/{batch}.npz",
    output:
        runs="<results>/demand/{source}/{method}/{batch}.npz",
    params:
        job=job("demand/{source}/{method}"),
    log:
        "<logs>/demand/{source}/{method}/{batch}.log",
    conda:
        ENVIRONMENT
    shell:
        "{params.job} --markets {input.markets:q} --runs {output.runs:q} > {log:q} 2>&1"
