rule generate_markets:
    """Draw a batch of the paper's true markets."""
    localrule: True
    wildcard_constraints:
        source=sources(lambda generator: generator in MODELS),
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


rule generate_other_markets:
    """Draw a batch from one of the toolkit's generators."""
    localrule: True
    wildcard_constraints:
        source=sources(lambda generator: generator not in (*MODELS, None)),
    output:
        markets="<results>/markets/{source}/{batch}.npz",
    params:
        script=script("generate_other_markets.py"),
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
        source=sources(lambda generator: generator is None),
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
