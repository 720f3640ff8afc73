rule estimate:
    """Run EA or EAP against a simulated oracle."""
    input:
        "<results>/markets/{source}/{batch}.npz",
    output:
        "<results>/estimates/{source}/{method}/{batch}.npz",
    params:
        settings=sliced(lambda wildcards: DESIGN.estimates[folder(wildcards)]),
        script="estimate",
        code=CODE["estimate"],
    log:
        "<logs>/estimates/{source}/{method}/{batch}.log",
    conda:
        ENVIRONMENT
    shell:
        RUN


rule compare_learners:
    """Run each algorithm until it certifies each target. They price as they ask, so this stage also solves."""
    priority: 1
    input:
        "<results>/markets/{source}/{batch}.npz",
    output:
        "<results>/learning/{source}/{method}/{batch}.npz",
    params:
        settings=sliced(lambda wildcards: DESIGN.learning[folder(wildcards)]),
        script="compare_learners",
        code=CODE["compare_learners"],
    log:
        "<logs>/learning/{source}/{method}/{batch}.log",
    conda:
        ENVIRONMENT
    shell:
        RUN
