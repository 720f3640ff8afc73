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
    """Algorithm 1 on one batch of markets. A variant is a radius (Figure 1), a bound (Table 2), or from a sweep."""
    input:
        markets="<results>/markets/{model}/{batch}.npz",
        code=SIMULATION + scripts("paper/eap.py"),
        toolkit=branch(eap_needs_toolkit, TOOLKIT),
        own_code=own_variant_code("eap_functions"),
        settings=marker("eap", after=["generate_markets"]),
    output:
        estimates="<results>/estimates/{model}/eap.{variant}/{batch}.npz",
    log:
        "<logs>/estimates/{model}/eap.{variant}/{batch}.log",
    benchmark:
        "<results>/benchmarks/estimates/{model}/eap.{variant}/{batch}.tsv"
    wildcard_constraints:
        model=or_swept(PAPER.models),
        variant=r"[\w.-]+",
    conda:
        "../envs/environment.yaml"
    params:
        seed=config["seed"],
        delta=config["delta"],
        literal_draws=config["literal_draws"],
        epsilons=of_model("epsilons"),
        max_value=of_model("max_value"),
        schedule=of_variant("schedule"),
        delta_split=of_variant("delta_split"),
        radius=of_variant("radius"),
        bound=of_variant("bound"),
        budgets=of_variant("budgets"),
        noise=of_variant("noise"),
        inputs=of_variant("inputs"),
        timed=of_variant("timed"),
        needs_toolkit=needs_toolkit(),
        versions=own_variant_versions("eap_functions"),
    script:
        "../scripts/paper/eap.py"
