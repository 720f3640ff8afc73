rule estimate:
    """Run EA or EAP against a simulated oracle."""
    input:
        markets="<results>/markets/{source}/{batch}.npz",
    output:
        estimates="<results>/estimates/{source}/{method}/{batch}.npz",
    params:
        script=lambda wildcards: script(DESIGN.estimate_script(f"{wildcards.source}/{wildcards.method}")),
        settings=lambda wildcards: as_json(DESIGN.estimates[f"{wildcards.source}/{wildcards.method}"]),
    log:
        "<logs>/estimates/{source}/{method}/{batch}.log",
    conda:
        ENVIRONMENT
    shell:
        "python {params.script} --markets {input.markets:q} --estimates {output.estimates:q}"
        " --settings {params.settings:q} > {log:q} 2>&1"


rule compare_learners:
    """Run each algorithm until it certifies each target. They price as they ask, so this stage also solves."""
    priority: 1
    input:
        markets="<results>/markets/{source}/{batch}.npz",
    output:
        runs="<results>/learning/{source}/{method}/{batch}.npz",
    params:
        script=script("compare_learners.py"),
        settings=lambda wildcards: as_json(DESIGN.learning[f"{wildcards.source}/{wildcards.method}"]),
    log:
        "<logs>/learning/{source}/{method}/{batch}.log",
    conda:
        ENVIRONMENT
    shell:
        "python {params.script} --markets {input.markets:q} --runs {output.runs:q}"
        " --settings {params.settings:q} > {log:q} 2>&1"


rule compare_demand:
    """Run the demand learner and the clock auction."""
    priority: 1
    input:
        markets="<results>/markets/{source}/{batch}.npz",
    output:
        runs="<results>/demand/{source}/{method}/{batch}.npz",
    params:
        script=script("compare_demand.py"),
        settings=lambda wildcards: as_json(DESIGN.demand[f"{wildcards.source}/{wildcards.method}"]),
    log:
        "<logs>/demand/{source}/{method}/{batch}.log",
    conda:
        ENVIRONMENT
    shell:
        "python {params.script} --markets {input.markets:q} --runs {output.runs:q}"
        " --settings {params.settings:q} > {log:q} 2>&1"
