rule generate_markets:
    """Draw a batch of true markets."""
    localrule: True
    wildcard_constraints:
        source=sources(own=False),
    output:
        OUT + "/markets/{source}/{batch}.npz",
    params:
        settings=sliced(lambda wildcards: DESIGN.sources[wildcards.source].recipe),
        code=CODE["generate_markets"],
    log:
        OUT + "/logs/markets/{source}/{batch}.log",
    conda:
        ENVIRONMENT
    shell:
        RUN


rule import_market:
    """Read a user's file. Its digest is in the settings, so only a change of content reruns this."""
    localrule: True
    wildcard_constraints:
        source=sources(own=True),
    output:
        OUT + "/markets/{source}/{batch}.npz",
    params:
        settings=sliced(lambda wildcards: DESIGN.sources[wildcards.source].recipe),
        code=CODE["import_market"],
    log:
        OUT + "/logs/markets/{source}/{batch}.log",
    conda:
        ENVIRONMENT
    shell:
        RUN
