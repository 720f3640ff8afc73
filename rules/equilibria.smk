# `marker` gives an empty file named by a hash of a step's settings, so that other settings rerun it. See markers.smk.
# `sampled_empty` lists the ways to price: with the empty bundle at its sample mean (True), or at 0 (False).


rule ea_equilibria:
    """Solve each true and estimated unit-demand market, and measure each equilibrium's UM loss in the other market."""
    input:
        markets="<results>/markets/{model}/{batch}.npz",
        estimates="<results>/estimates/{model}/ea/{batch}.npz",
        code=SIMULATION + scripts("paper/ea_equilibria.py"),
        toolkit=branch(needs_toolkit(config["prices"]["table1"]), TOOLKIT),
        settings=marker("ea_equilibria", after=["generate_markets", "ea"]),
    output:
        outcomes="<results>/outcomes/{model}/ea/{batch}.npz",
    log:
        "<logs>/outcomes/{model}/ea/{batch}.log",
    benchmark:
        "<results>/benchmarks/outcomes/{model}/ea/{batch}.tsv"
    wildcard_constraints:
        model=one_of(PAPER.unit_demand),
    conda:
        "../envs/environment.yaml"
    params:
        prices=config["prices"]["table1"],
        losses=sorted(set(TABLE1_LOSSES.values())),
        needs_toolkit=needs_toolkit(config["prices"]["table1"]),
        versions=SOLVER_VERSIONS,
    script:
        "../scripts/paper/ea_equilibria.py"


rule eap_equilibria:
    """Solve the value models' markets that EAP estimated, price each optimum, and judge it against the truth."""
    input:
        markets="<results>/markets/{model}/{batch}.npz",
        estimates=estimates_of_variant,
        code=SIMULATION + scripts("paper/eap_equilibria.py"),
        toolkit=branch(prices_need_toolkit, TOOLKIT),
        own_code=own_variant_code("prices"),
        settings=marker("eap_equilibria", after=["generate_markets", "eap"]),
    output:
        outcomes="<results>/outcomes/{model}/eap.{variant}/{batch}.npz",
    log:
        "<logs>/outcomes/{model}/eap.{variant}/{batch}.log",
    benchmark:
        "<results>/benchmarks/outcomes/{model}/eap.{variant}/{batch}.tsv"
    wildcard_constraints:
        model=or_swept(PAPER.value_models),
        variant=r"[\w.-]+",
    conda:
        "../envs/environment.yaml"
    params:
        prices=of_variant("prices"),
        price_inputs=of_variant("price_inputs"),
        sampled_empty=of_variant("sampled_empty"),
        needs_toolkit=prices_need_toolkit,
        versions=own_variant_versions("prices"),
    script:
        "../scripts/paper/eap_equilibria.py"
