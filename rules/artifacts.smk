rule summarise:
    """Reduce an experiment's runs to its table."""
    localrule: True
    wildcard_constraints:
        table="|".join(steps.TABLE_STAGES),
    input:
        redo_misfit("tables/{table}"),
        batches=lambda wildcards: batches(steps.TABLE_STAGES[wildcards.table], dict(DESIGN.tables[wildcards.table])),
    output:
        summary="<results>/summaries/{table}.npz",
        tables=[f"<results>/tables/{{table}}.{suffix}" for suffix in ("csv", "md", "tex")],
        html=reported("<results>/tables/{table}.html", "result", "Tables", "tables/{table}", table="{table}"),
        record="<results>/records/tables/{table}.json",
    params:
        job=job("tables/{table}"),
        topic="{table}",
    log:
        "<logs>/tables/{table}.log",
    conda:
        ENVIRONMENT
    shell:
        "{params.job} --batches {input.batches:q}"
        " --files {output.summary:q} {output.tables:q} {output.html:q} > {log:q} 2>&1"


rule plot_figure1:
    """Draw the heat maps of one convention."""
    localrule: True
    input:
        redo_misfit("figures/figure1_{convention}"),
        summary="<results>/summaries/figure1.npz",
    output:
        pdf=figure1_files("{convention}", "pdf"),
        png=[
            reported(path, "result", "Figures", "figures/figure1_{convention}", figure=Path(path).stem)
            for path in figure1_files("{convention}", "png")
        ],
        record="<results>/records/figures/figure1_{convention}.json",
    params:
        job=job("figures/figure1_{convention}"),
        topic="figure1",
    log:
        "<logs>/figures/figure1_{convention}.log",
    conda:
        ENVIRONMENT
    shell:
        "{params.job} --summary {input.summary:q} --figures {output.pdf:q} {output.png:q} > {log:q} 2>&1"


rule plot_curves:
    """Draw the curves of learning, of demand questions or of scaling."""
    localrule: True
    wildcard_constraints:
        table="|".join(steps.CURVES),
    input:
        redo_misfit("figures/{table}"),
        summary=lambda wildcards: f"<results>/summaries/{steps.CURVES[wildcards.table]}.npz",
    output:
        pdf="<results>/figures/{table}.pdf",
        png=reported("<results>/figures/{table}.png", "result", "Figures", "figures/{table}", figure="{table}"),
        record="<results>/records/figures/{table}.json",
    params:
        job=job("figures/{table}"),
        topic="{table}",
    log:
        "<logs>/figures/{table}.log",
    conda:
        ENVIRONMENT
    shell:
        "{params.job} --summary {input.summary:q} --figures {output.pdf:q} {output.png:q} > {log:q} 2>&1"


rule compare_with_paper:
    """Judge each published figure and claim against ours."""
    localrule: True
    input:
        redo_misfit("comparison"),
        ours=[f"<results>/summaries/{name}.npz" for name in steps.COMPARED],
    output:
        claims="<results>/tables/claims.csv",
        markdown="<results>/comparison.md",
        html=reported("<results>/comparison.html", "comparison", "Comparison with the paper", "comparison", page="comparison"),
        record="<results>/records/comparison.json",
    params:
        job=job("comparison"),
    log:
        "<logs>/comparison.log",
    conda:
        ENVIRONMENT
    shell:
        "{params.job} --ours {input.ours:q} --verdicts {output.claims:q}"
        " --markdown {output.markdown:q} --html {output.html:q} > {log:q} 2>&1"


rule record_provenance:
    """Record the config, the seed, package versions and code fingerprints."""
    localrule: True
    input:
        redo_provenance,
    output:
        record=PROVENANCE,
        html=reported("<results>/provenance.html", "provenance", "Provenance", None, page="provenance"),
    params:
        job=lambda wildcards: command("record_provenance", vars(LATEST)),
    log:
        "<logs>/provenance.log",
    conda:
        ENVIRONMENT
    shell:
        "{params.job} --path {output.record:q} > {log:q} 2>&1"
