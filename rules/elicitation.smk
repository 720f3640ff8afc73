rule estimate:
    """Run EA or EAP against a simulated oracle."""
    input:
        OUT + "/markets/{source}/{batch}.npz",
    output:
        OUT + "/estimates/{source}/{method}/{batch}.npz",
    params:
        settings=sliced(lambda wildcards: DESIGN.estimates[folder(wildcards)]),
        code=CODE["estimate"],
    log:
        OUT + "/logs/estimates/{source}/{method}/{batch}.log",
    conda:
        ENVIRONMENT
    shell:
        RUN


rule compare_learners:
    """Run each algorithm until it certifies each target. They price as they ask, so this stage also solves."""
    priority: 1
    input:
        OUT + "/markets/{source}/{batch}.npz",
    output:
        OUT + "/learning/{source}/{method}/{batch}.npz",
    params:
        settings=sliced(lambda wildcards: DESIGN.learning[folder(wildcards)]),
        code=CODE["compare_learners"],
    log:
        OUT + "/logs/learning/{source}/{method}/{batch}.log",
    conda:
        ENVIRONMENT
    shell:
        RUN
