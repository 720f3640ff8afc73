# The wildcard `method` is a noise's name, followed by the algorithm's if that is a researcher's.

LABELS = {name: entry.get("label", name) for name, entry in config["learning"]["algorithms"].items()}


rule learning:
    """The queries that each algorithm needs to certify a loss."""
    input:
        expand("<results>/tables/learning.{suffix}", suffix=TABLE_FORMATS),
        multiext("<results>/figures/learning", ".pdf", ".png"),


rule compare_learners:
    """Run our algorithms, or one of a researcher's, on one batch of markets under one noise, for every target loss."""
    input:
        markets="<results>/markets/{model}/{batch}.npz",
        code=SIMULATION + TOOLKIT + scripts("learning/compare_learners.py", "learning/harness/*.py"),
        own_code=own_learning_code,
        settings=marker("compare_learners", after=["generate_markets"]),
    output:
        runs="<results>/learning/{model}/{method}/{batch}.npz",
    log:
        "<logs>/learning/{model}/{method}/{batch}.log",
    benchmark:
        "<results>/benchmarks/learning/{model}/{method}/{batch}.tsv"
    wildcard_constraints:
        model=one_of(LEARNING.models),
        method=r"[\w.-]+",
    priority: 1
    conda:
        "../../envs/environment.yaml"
    params:
        seed=config["seed"],
        delta=config["delta"],
        literal_draws=config["literal_draws"],
        max_value=of_model("max_value"),
        noise=of_learning_job("noise"),
        target_losses=of_learning_job("target_losses"),
        algorithms=of_learning_job("algorithms"),
        versions=own_learning_versions,
    script:
        "../../scripts/learning/compare_learners.py"


rule learning_table:
    """Each algorithm's mean queries and losses."""
    input:
        runs=batches("learning", LEARNING.jobs),
        code=TABLE_CODE + scripts("learning/learning_table.py"),
        settings=marker("learning_table", keys=LEARNING_KEYS),
    output:
        tables=multiext("<results>/tables/learning", ".csv", ".md", ".tex"),
        page=report(
            "<results>/tables/learning.html",
            caption="../../report/learning.rst",
            category="Tables",
            labels=with_seed("Learning"),
        ),
        summary="<results>/summaries/learning.npz",
        record=record("tables/learning"),
    log:
        "<logs>/tables/learning.log",
    localrule: True
    conda:
        "../../envs/environment.yaml"
    params:
        folders=LEARNING.folders,
        markets=market_counts(LEARNING.jobs),
        labels=LABELS,
        versions=TABLE_VERSIONS,
    script:
        "../../scripts/learning/learning_table.py"


rule plot_learning:
    """Draw each algorithm's queries against the loss that it certified."""
    input:
        summary="<results>/summaries/learning.npz",
        code=PLOT_CODE + scripts("learning/plot_learning.py"),
        settings=marker("plot_learning", keys=LEARNING_KEYS),
    output:
        pdf="<results>/figures/learning.pdf",
        png=report(
            "<results>/figures/learning.png",
            caption="../../report/learning.rst",
            category="Figures",
            labels=with_seed("Learning"),
        ),
        record=record("figures/learning"),
    log:
        "<logs>/figures/learning.log",
    localrule: True
    conda:
        "../../envs/environment.yaml"
    params:
        labels=LABELS,
        versions=PLOT_VERSIONS,
    script:
        "../../scripts/learning/plot_learning.py"
