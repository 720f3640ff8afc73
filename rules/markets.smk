rule generate_markets:
    """Draw a batch of the paper's true markets."""
    localrule: True
    wildcard_constraints:
        source=sources("generate_markets"),
    input:
        redo_misfit("markets/{source}"),
    output:
        markets="<results>/markets/{source}/{batch}.npz",
    params:
        job=job("markets/{source}"),
    log:
        "<logs>/markets/{source}/{batch}.log",
    conda:
        ENVIRONMENT
    shell:
        "{params.job} --markets {output.markets:q} > {log:q} 2>&1"


rule generate_other_markets:
    """Draw a batch from one of the toolkit's generators, or from a researcher's own."""
    localrule: True
    wildcard_constraints:
        source=sources("generate_other_markets"),
    input:
        redo_misfit("markets/{source}"),
    output:
        markets="<results>/markets/{source}/{batch}.npz",
    params:
        job=job("markets/{source}"),
    log:
        "<logs>/markets/{source}/{batch}.log",
    conda:
        ENVIRONMENT
    shell:
        "{params.job} --markets {output.markets:q} > {log:q} 2>&1"


rule import_market:
    """Read a user's file. Its digest is in the settings, so only a change of content reruns this."""
    localrule: True
    wildcard_constraints:
        source=sources("import_market"),
    input:
        redo_misfit("markets/{source}"),
    output:
        markets="<results>/markets/{source}/{batch}.npz",
    params:
        job=job("markets/{source}"),
    log:
        "<logs>/markets/{source}/{batch}.log",
    conda:
        ENVIRONMENT
    shell:
        "{params.job} --markets {output.markets:q} > {log:q} 2>&1"
