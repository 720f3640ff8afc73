rule summarise:
    """Reduce an experiment's runs to its table."""
    localrule: True
    wildcard_constraints:
        table="|".join(STAGES),
    input:
        lambda wildcards: batches(STAGES[wildcards.table], dict(DESIGN.tables[wildcards.table])),
    output:
        "<results>/summaries/{table}.npz",
        multiext("<results>/tables/{table}", ".csv", ".md", ".tex"),
        reported("<results>/tables/{table}.html", "result", "Tables", table="{table}"),
    params:
        settings=sliced(table_settings),
        topic="{table}",
        script="summarise",
        code=CODE["summarise"],
    log:
        "<logs>/tables/{table}.log",
    conda:
        ENVIRONMENT
    shell:
        RUN


rule plot_figure1:
    """Draw the heat maps of one convention."""
    localrule: True
    input:
        "<results>/summaries/figure1.npz",
    output:
        figure1_files("{convention}", "pdf"),
        [reported(path, "result", "Figures", figure=Path(path).stem) for path in figure1_files("{convention}", "png")],
    params:
        settings=sliced(lambda wildcards: {**wildcards, "epsilons": CONFIG["unit_demand"]["epsilons"]}),
        topic="figure1",
        script="plot_figure1",
        code=CODE["plot_figure1"],
    log:
        "<logs>/figures/figure1_{convention}.log",
    conda:
        ENVIRONMENT
    shell:
        RUN


rule plot_curves:
    """Draw the learning curves or the scaling curves."""
    localrule: True
    wildcard_constraints:
        table="learning|scaling",
    input:
        "<results>/summaries/{table}.npz",
    output:
        "<results>/figures/{table}.pdf",
        reported("<results>/figures/{table}.png", "result", "Figures", figure="{table}"),
    params:
        settings=sliced(dict),
        topic="{table}",
        script="plot_curves",
        code=CODE["plot_curves"],
    log:
        "<logs>/figures/{table}.log",
    conda:
        ENVIRONMENT
    shell:
        RUN


rule compare_with_paper:
    """Judge each published figure against ours."""
    localrule: True
    input:
        [f"<results>/summaries/{path.stem}.npz" for path in PUBLISHED],
    output:
        "<results>/comparison.md",
        reported("<results>/comparison.html", "comparison", "Comparison with the paper", page="comparison"),
    params:
        settings=sliced(lambda wildcards: CONFIG["comparison"] | {"scale": CONFIG["scale"]}),
        script="compare_with_paper",
        code=CODE["compare_with_paper"],
        published=[digest(path) for path in PUBLISHED],
    log:
        "<logs>/comparison.log",
    conda:
        ENVIRONMENT
    shell:
        RUN


rule record_provenance:
    """Record the config, the seed, package versions and code fingerprints."""
    localrule: True
    output:
        PROVENANCE,
        reported("<results>/provenance.html", "provenance", "Provenance", page="provenance"),
    params:
        settings=sliced(lambda wildcards: provenance(CONFIG, CODE)),
        script="record_provenance",
        code=CODE["record_provenance"],
    log:
        "<logs>/provenance.log",
    conda:
        ENVIRONMENT
    shell:
        RUN
