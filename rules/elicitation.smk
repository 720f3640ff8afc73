rule ea:
    """Algorithm 2 on one batch of markets."""
    input:
        markets="<results>/markets/{model}/{batch}.npz",
        code=SIMULATION + scripts("paper/ea.py"),
        settings=marker("ea", after=["generate_markets"]),
    output:
        estimates="<results>/estimates/{model}/ea/{batch}.npz",
    log:
        "<logs>/estimates/{model}/ea/{batch}.log",
    benchmark:
        "<results>/benchmarks/estimates/{model}/ea/{batch}.tsv"
    wildcard_constraints:
        model=one_of(PAPER.unit_demand),
    conda:
        "../envs/environment.yaml"
    params:
        seed=config["seed"],
        delta=config["delta"],
        literal_draws=config["literal_draws"],
        epsilons=of_model("epsilons"),
        max_value=of_model("max_value"),
        versions=SOLVER_VERSIONS,
    script:
        "../scripts/paper/ea.py"


rule eap:
    """Algorithm 1 on one batch of markets. The variant is a radius for Figure 1, or a pruning bound for Table 2."""
    input:
        markets="<results>/markets/{model}/{batch}.npz",
        code=SIMULATION + scripts("paper/eap.py"),
        toolkit=branch(needs_toolkit(), TOOLKIT),
        settings=marker("eap", after=["generate_markets"]),
    output:
        estimates="<results>/estimates/{model}/eap.{variant}/{batch}.npz",
    log:
        "<logs>/estimates/{model}/eap.{variant}/{batch}.log",
    benchmark:
        "<results>/benchmarks/estimates/{model}/eap.{variant}/{batch}.tsv"
    wildcard_constraints:
        model=one_of(PAPER.unit_demand | PAPER.value_models),
        variant=one_of([*RADII, *BOUNDS]),
    conda:
        "../envs/environment.yaml"
    params:
        seed=config["seed"],
        delta=config["delta"],
        schedule=config["schedule"],
        literal_draws=config["literal_draws"],
        epsilons=of_model("epsilons"),
        max_value=of_model("max_value"),
        radius=lambda wildcards: wildcards.variant if wildcards.variant in RADII else "hoeffding",
        bound=lambda wildcards: wildcards.variant if wildcards.variant in BOUNDS else "exact",
        budgets=lambda wildcards: MODELS[wildcards.model].budgets if wildcards.variant == "two-pass" else None,
        needs_toolkit=needs_toolkit(),
        versions=SOLVER_VERSIONS,
    script:
        "../scripts/paper/eap.py"
