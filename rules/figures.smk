EPSILONS = config["unit_demand"]["epsilons"]
FIGURE1_FILES = expand(
    "<results>/figures/figure1_{convention}_{epsilon}.{suffix}",
    convention=list(config["conventions"]),
    epsilon=EPSILONS,
    suffix=["pdf", "png"],
)


rule figure1:
    """Figure 1, for every convention and ε, and its numbers."""
    input:
        expand("<results>/tables/figure1.{suffix}", suffix=TABLE_FORMATS),
        FIGURE1_FILES,


rule figure1_table:
    """The numbers of Figure 1: the share of samples that EAP saves over EA on unit-demand markets."""
    input:
        runs="<results>/runs/figure1.csv",
        record="<results>/records/runs/figure1.json",
        code=TABLE_CODE + scripts("paper/figure1_table.py"),
        settings=marker("figure1_table", keys=PAPER_KEYS),
    output:
        tables=multiext("<results>/tables/figure1", ".csv", ".md", ".tex"),
        page=report(
            "<results>/tables/figure1.html",
            caption="../report/figure1.rst",
            category="Tables",
            labels=with_seed("Figure 1"),
        ),
        summary="<results>/summaries/figure1.npz",
        record=record("tables/figure1"),
    log:
        "<logs>/tables/figure1.log",
    localrule: True
    conda:
        "../envs/environment.yaml"
    params:
        versions=TABLE_VERSIONS,
    script:
        "../scripts/paper/figure1_table.py"


rule plot_figure1:
    """Draw Figure 1's heat maps for one convention, at every ε."""
    input:
        summary="<results>/summaries/figure1.npz",
        code=PLOT_CODE + scripts("paper/plot_figure1.py"),
        settings=marker("plot_figure1", keys=PAPER_KEYS),
    output:
        pdf=[f"<results>/figures/figure1_{{convention}}_{epsilon}.pdf" for epsilon in EPSILONS],
        png=[
            report(
                f"<results>/figures/figure1_{{convention}}_{epsilon}.png",
                caption="../report/figure1.rst",
                category="Figures",
                labels=with_seed(f"Figure 1, {{convention}}, ε = {epsilon}"),
            )
            for epsilon in EPSILONS
        ],
        record=record("figures/figure1_{convention}"),
    log:
        "<logs>/figures/figure1_{convention}.log",
    wildcard_constraints:
        convention=one_of(config["conventions"]),
    localrule: True
    conda:
        "../envs/environment.yaml"
    params:
        epsilons=EPSILONS,
        versions=PLOT_VERSIONS,
    script:
        "../scripts/paper/plot_figure1.py"
