# Each model's folder of runs, with its labels. The folder `both` holds the learner's runs and the clock auction's.
DEMAND_FOLDERS = [(f"{model}/both", {"model": model.removeprefix("demand.")}) for model in DEMAND_MODELS]


rule demand:
    """The efficiency of the demand learner and of the clock auction, under a cap on each buyer's queries."""
    input:
        expand("<results>/tables/demand.{suffix}", suffix=TABLE_FORMATS),
        multiext("<results>/figures/demand", ".pdf", ".png"),


rule demand_markets:
    """Draw one batch of a model's true markets."""
    input:
        code=SIMULATION + TOOLKIT + scripts("demand/demand_markets.py"),
        own_code=own_model_code,
        settings=marker("demand_markets"),
    output:
        markets="<results>/markets/{model}/{batch}.npz",
    log:
        "<logs>/markets/{model}/{batch}.log",
    benchmark:
        "<results>/benchmarks/markets/{model}/{batch}.tsv"
    wildcard_constraints:
        model=one_of(DEMAND_MODELS),
    localrule: True
    conda:
        "../../envs/environment.yaml"
    params:
        seed=config["seed"],
        generator=of_model("generator"),
        parameters=of_model("parameters"),
        noise_widths=of_model("noise_widths"),
        inputs=of_model("inputs"),
        versions=own_model_versions,
    script:
        "../../scripts/demand/demand_markets.py"


rule compare_demand:
    """Run the demand learner and the clock auction on one batch of markets."""
    input:
        markets="<results>/markets/{model}/{batch}.npz",
        code=SIMULATION + TOOLKIT + scripts("demand/compare_demand.py", "demand/simulators.py"),
        settings=marker("compare_demand", after=["demand_markets"]),
    output:
        runs="<results>/demand/{model}/both/{batch}.npz",
    log:
        "<logs>/demand/{model}/both/{batch}.log",
    benchmark:
        "<results>/benchmarks/demand/{model}/both/{batch}.tsv"
    wildcard_constraints:
        model=one_of(DEMAND_MODELS),
    priority: 1
    conda:
        "../../envs/environment.yaml"
    params:
        seed=config["seed"],
        delta=config["delta"],
        max_questions=config["demand"]["max_questions"],
        generator=of_demand_model("generator"),
        noise_width=of_demand_model("noise_width"),
        target_loss=of_demand_model("target_loss"),
        max_rounds=of_demand_model("max_rounds"),
        clock_start=of_demand_model("clock_start"),
        versions=SOLVER_VERSIONS,
    script:
        "../../scripts/demand/compare_demand.py"


rule demand_table:
    """Each algorithm's mean queries and efficiency."""
    input:
        runs=batches("demand", dict(DEMAND_FOLDERS)),
        code=TABLE_CODE + scripts("demand/demand_table.py"),
        settings=marker("demand_table", keys=DEMAND_KEYS),
    output:
        tables=multiext("<results>/tables/demand", ".csv", ".md", ".tex"),
        page=report(
            "<results>/tables/demand.html",
            caption="../../report/demand.rst",
            category="Tables",
            labels=with_seed("Demand"),
        ),
        summary="<results>/summaries/demand.npz",
        record=record("tables/demand"),
    log:
        "<logs>/tables/demand.log",
    localrule: True
    conda:
        "../../envs/environment.yaml"
    params:
        folders=DEMAND_FOLDERS,
        markets=market_counts(DEMAND_MODELS),
        versions=TABLE_VERSIONS,
    script:
        "../../scripts/demand/demand_table.py"


rule demand_curves:
    """Each algorithm's mean efficiency under smaller caps."""
    input:
        runs=batches("demand", dict(DEMAND_FOLDERS)),
        code=TABLE_CODE + scripts("demand/demand_curves.py"),
        settings=marker("demand_curves", keys=DEMAND_KEYS),
    output:
        tables=multiext("<results>/tables/demand_curves", ".csv", ".md", ".tex"),
        page=report(
            "<results>/tables/demand_curves.html",
            caption="../../report/demand.rst",
            category="Tables",
            labels=with_seed("Demand curves"),
        ),
        summary="<results>/summaries/demand_curves.npz",
        record=record("tables/demand_curves"),
    log:
        "<logs>/tables/demand_curves.log",
    localrule: True
    conda:
        "../../envs/environment.yaml"
    params:
        folders=DEMAND_FOLDERS,
        markets=market_counts(DEMAND_MODELS),
        versions=TABLE_VERSIONS,
    script:
        "../../scripts/demand/demand_curves.py"


rule plot_demand:
    """Draw efficiency against the cap."""
    input:
        summary="<results>/summaries/demand_curves.npz",
        code=PLOT_CODE + scripts("demand/plot_demand.py"),
        settings=marker("plot_demand", keys=DEMAND_KEYS),
    output:
        pdf="<results>/figures/demand.pdf",
        png=report(
            "<results>/figures/demand.png",
            caption="../../report/demand.rst",
            category="Figures",
            labels=with_seed("Demand"),
        ),
        record=record("figures/demand"),
    log:
        "<logs>/figures/demand.log",
    localrule: True
    conda:
        "../../envs/environment.yaml"
    params:
        versions=PLOT_VERSIONS,
    script:
        "../../scripts/demand/plot_demand.py"
