rule summarise:
    """Reduce an experiment's runs to its table."""
    localrule: True
    wildcard_constraints:
        table="|".join(STAGES),
    input:
        lambda wildcards: batches(STAGES[wildcards.table], dict(DESIGN.tables[wildcards.table])),
    output:
        OUT + "/summaries/{table}.npz",
        multiext(OUT + "/tables/{table}", ".csv", ".md", ".tex"),
        reported(OUT + "/tables/{table}.html", "{table}", "Tables", table="{table}"),
    params:
        settings=sliced(table_settings),
        code=CODE["summarise"],
    log:
        OUT + "/logs/tables/{table}.log",
    conda:
        ENVIRONMENT
    shell:
        RUN


rule plot_figure1:
    """Draw the heat maps of one convention."""
    localrule: True
    input:
        OUT + "/summaries/figure1.npz",
    output:
        figure1_files("{convention}", "pdf"),
        [reported(path, "figure1", "Figures", figure=Path(path).stem) for path in figure1_files("{convention}", "png")],
    params:
        settings=sliced(lambda wildcards: {**wildcards, "epsilons": CONFIG["unit_demand"]["epsilons"]}),
        code=CODE["plot_figure1"],
    log:
        OUT + "/logs/figures/figure1_{convention}.log",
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
        OUT + "/summaries/{table}.npz",
    output:
        OUT + "/figures/{table}.pdf",
        reported(OUT + "/figures/{table}.png", "{table}", "Figures", figure="{table}"),
    params:
        settings=sliced(dict),
        code=CODE["plot_curves"],
    log:
        OUT + "/logs/figures/{table}.log",
    conda:
        ENVIRONMENT
    shell:
        RUN


rule compare_with_paper:
    """Judge each published figure against ours."""
    localrule: True
    input:
        [f"{OUT}/summaries/{path.stem}.npz" for path in PUBLISHED],
        ancient(PUBLISHED),
    output:
        OUT + "/comparison.md",
        reported(OUT + "/comparison.html", "comparison", "Comparison with the paper", page="comparison"),
    params:
        settings=sliced(lambda wildcards: CONFIG["comparison"] | {"scale": CONFIG["scale"]}),
        code=CODE["compare_with_paper"],
        published=[digest(path) for path in PUBLISHED],
    log:
        OUT + "/logs/comparison.log",
    conda:
        ENVIRONMENT
    shell:
        RUN


rule record_provenance:
    """Record the config, the seed, package versions and code fingerprints."""
    localrule: True
    output:
        reported(PROVENANCE, "provenance", "Provenance", file="provenance"),
    params:
        settings=sliced(lambda wildcards: provenance(CONFIG, CODE)),
        code=CODE["record_provenance"],
    log:
        OUT + "/logs/provenance.log",
    conda:
        ENVIRONMENT
    shell:
        RUN
