rule generate_markets:
    """Draw a batch of true markets."""
    localrule: True
    wildcard_constraints:
        source=sources(own=False),
    output:
        "<results>/markets/{source}/{batch}.npz",
    params:
        settings=sliced(lambda wildcards: DESIGN.sources[wildcards.source].recipe),
        script="generate_markets",
        code=CODE["generate_markets"],
    log:
        "<logs>/markets/{source}/{batch}.log",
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
        "<results>/markets/{source}/{batch}.npz",
    params:
        settings=sliced(lambda wildcards: DESIGN.sources[wildcards.source].recipe),
        script="import_market",
        code=CODE["import_market"],
    log:
        "<logs>/markets/{source}/{batch}.log",
    conda:
        ENVIRONMENT
    shell:
        RUN
