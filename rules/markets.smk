rule generate_markets:
    """Draw one batch of a model's true markets. The file 10-20.npz holds markets 10 to 19."""
    input:
        code=SIMULATION + scripts("paper/generate_markets.py"),
        toolkit=branch(needs_toolkit(), TOOLKIT),
        own_code=own_model_code,
        settings=marker("generate_markets"),
    output:
        markets="<results>/markets/{model}/{batch}.npz",
    log:
        "<logs>/markets/{model}/{batch}.log",
    benchmark:
        "<results>/benchmarks/markets/{model}/{batch}.tsv"
    wildcard_constraints:
        model=or_swept(PAPER.models | LEARNING.models),
    localrule: True
    conda:
        "../envs/environment.yaml"
    params:
        seed=config["seed"],
        generator=of_model("generator"),
        parameters=of_model("parameters"),
        max_value=of_model("max_value"),
        noise_widths=of_model("noise_widths"),
        # As in the paper, so that the runs in a cell of Table 1 or Figure 1 are independent.
        fresh_for_each_width=lambda wildcards: wildcards.model in PAPER.unit_demand,
        file=of_model("file"),
        inputs=of_model("inputs"),  # With their checksums, so that editing a data file reruns this rule.
        needs_toolkit=needs_toolkit(),
        versions=own_model_versions,
    script:
        "../scripts/paper/generate_markets.py"
