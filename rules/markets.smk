rule generate_markets:
    """Draw a batch of true markets."""
    localrule: True
    wildcard_constraints:
        source=sources(RandomMarkets),
    output:
        markets="<results>/markets/{source}/{batch}.npz",
    params:
        script=script("generate_markets.py"),
        settings=lambda wildcards: as_json(DESIGN.sources[wildcards.source].recipe),
    log:
        "<logs>/markets/{source}/{batch}.log",
    conda:
        ENVIRONMENT
    shell:
        "python {params.script} --markets {output.markets:q} --settings {params.settings:q} > {log:q} 2>&1"


rule import_market:
    """Read a user's file. Its digest is in the settings, so only a change of content reruns this."""
    localrule: True
    wildcard_constraints:
        source=sources(OwnMarket),
    output:
        markets="<results>/markets/{source}/{batch}.npz",
    params:
        script=script("import_market.py"),
        settings=lambda wildcards: as_json(DESIGN.sources[wildcards.source].recipe),
    log:
        "<logs>/markets/{source}/{batch}.log",
    conda:
        ENVIRONMENT
    shell:
        "python {params.script} --markets {output.markets:q} --settings {params.settings:q} > {log:q} 2>&1"
