rule summarise:
    """Reduce an experiment's runs to its table."""
    localrule: True
    wildcard_constraints:
        table="|".join(STAGES),
    input:
        batches=lambda wildcards: batches(STAGES[wildcards.table], dict(DESIGN.tables[wildcards.table])),
    output:
        summary="<results>/summaries/{table}.npz",
        tables=[f"<results>/tables/{{table}}.{suffix}" for suffix in ("csv", "md", "tex")],
        html=reported("<results>/tables/{table}.html", "result", "Tables", table="{table}"),
    params:
        script=script("summarise.py"),
        settings=lambda wildcards: as_json(
            dict(wildcards, stage=STAGES[wildcards.table], folders=DESIGN.tables[wildcards.table])
            | ({"truncated": TRUNCATED} if wildcards.table == "table1" else {})
            | ({"rules": CONFIG["prices"]["table2"]} if wildcards.table in ("table2", "noise") else {})
        ),
        topic="{table}",
    log:
        "<logs>/tables/{table}.log",
    conda:
        ENVIRONMENT
    shell:
        "python {params.script} --batches {input.batches:q} --files {output:q}"
        " --settings {params.settings:q} > {log:q} 2>&1"


rule plot_figure1:
    """Draw the heat maps of one convention."""
    localrule: True
    input:
        summary="<results>/summaries/figure1.npz",
    output:
        pdf=figure1_files("{convention}", "pdf"),
        png=[reported(path, "result", "Figures", figure=Path(path).stem) for path in figure1_files("{convention}", "png")],
    params:
        script=script("plot_figure1.py"),
        topic="figure1",
    log:
        "<logs>/figures/figure1_{convention}.log",
    conda:
        ENVIRONMENT
    shell:
        "python {params.script} --summary {input.summary:q} --figures {output:q}"
        " --convention {wildcards.convention} > {log:q} 2>&1"


rule plot_curves:
    """Draw the curves of learning, of demand questions or of scaling."""
    localrule: True
    wildcard_constraints:
        table="learning|demand|scaling",
    input:
        summary=lambda wildcards: f"<results>/summaries/{CURVES[wildcards.table]}.npz",
    output:
        pdf="<results>/figures/{table}.pdf",
        png=reported("<results>/figures/{table}.png", "result", "Figures", figure="{table}"),
    params:
        script=script("plot_curves.py"),
        topic="{table}",
    log:
        "<logs>/figures/{table}.log",
    conda:
        ENVIRONMENT
    shell:
        "python {params.script} --summary {input.summary:q} --figures {output:q} > {log:q} 2>&1"


rule compare_with_paper:
    """Judge each published figure and claim against ours."""
    localrule: True
    input:
        ours=[f"<results>/summaries/{name}.npz" for name in ("table1", "figure1", "table2", "noise")],
    output:
        claims="<results>/tables/claims.csv",
        markdown="<results>/comparison.md",
        html=reported("<results>/comparison.html", "comparison", "Comparison with the paper", page="comparison"),
    params:
        script=script("compare_with_paper.py"),
        settings=lambda wildcards: as_json(
            CONFIG["comparison"] | {"scale": CONFIG["scale"], "truncated": CONFIG["comparison"]["convention"] in TRUNCATED}
        ),
        published={path.name: digest(path) for path in sorted((ROOT / "config" / "published").glob("*.csv"))},
    log:
        "<logs>/comparison.log",
    conda:
        ENVIRONMENT
    shell:
        "python {params.script} --ours {input.ours:q} --verdicts {output.claims:q}"
        " --markdown {output.markdown:q} --html {output.html:q} --settings {params.settings:q} > {log:q} 2>&1"


rule record_provenance:
    """Record the config, the seed, package versions and code fingerprints."""
    localrule: True
    output:
        record=PROVENANCE,
        html=reported("<results>/provenance.html", "provenance", "Provenance", page="provenance"),
    params:
        script=script("record_provenance.py"),
        facts=lambda wildcards: as_json(provenance(CONFIG, CODE)),
    log:
        "<logs>/provenance.log",
    conda:
        ENVIRONMENT
    shell:
        "python {params.script} --facts {params.facts:q} --path {output.record:q} > {log:q} 2>&1"
