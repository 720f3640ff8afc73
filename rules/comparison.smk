from paper import expected

COMPARISON_FILES = ["<results>/comparison.md", "<results>/comparison.html", "<results>/tables/claims.csv"]


rule claims:
    """The comparison with the paper's figures and claims."""
    input:
        COMPARISON_FILES,


rule noise_table:
    """The value models at their usual noise and at a larger one, for one of the paper's claims."""
    input:
        outcomes=batches("outcomes", dict(PAPER.noise)),
        code=TABLE_CODE + scripts("paper/noise_table.py"),
        settings=marker("noise_table", keys=PAPER_KEYS),
    output:
        tables=multiext("<results>/tables/noise", ".csv", ".md", ".tex"),
        page=report(
            "<results>/tables/noise.html",
            caption="../report/noise.rst",
            category="Tables",
            labels=with_seed("Larger noise"),
        ),
        summary="<results>/summaries/noise.npz",
        record=record("tables/noise"),
    log:
        "<logs>/tables/noise.log",
    localrule: True
    conda:
        "../envs/environment.yaml"
    params:
        folders=PAPER.noise,
        markets=market_counts(dict(PAPER.noise)),
        prices=config["prices"]["table2"][0],
        versions=TABLE_VERSIONS,
    script:
        "../scripts/paper/noise_table.py"


rule compare_with_paper:
    """Judge each published figure and claim against ours."""
    input:
        ours=expand("<results>/summaries/{name}.npz", name=["table1", "figure1", "table2", "noise"]),
        published=watched((ROOT / "config" / "published").glob("*.csv")),
        code=TABLE_CODE + scripts("paper/compare_with_paper.py", "paper/claims.py", "paper/comparison.py"),
        settings=marker("compare_with_paper", keys=PAPER_KEYS),
    output:
        claims="<results>/tables/claims.csv",
        markdown="<results>/comparison.md",
        page=report(
            "<results>/comparison.html",
            caption="../report/comparison.rst",
            category="Comparison with the paper",
            labels=with_seed("Comparison"),
        ),
        record=record("comparison"),
    log:
        "<logs>/comparison.log",
    localrule: True
    conda:
        "../envs/environment.yaml"
    params:
        convention=config["comparison"]["convention"],
        relative=config["comparison"]["relative"],
        points=config["comparison"]["points"],
        scale=config["scale"],
        truncated=by_convention("truncated", False).get(config["comparison"]["convention"], False),
        versions=TABLE_VERSIONS,
    script:
        "../scripts/paper/compare_with_paper.py"


rule check:
    """Fail unless the paper's three tables match those in results/expected."""
    input:
        tables=expand("<results>/tables/{name}.csv", name=expected.TABLES),
    log:
        "<logs>/check.log",
    localrule: True
    conda:
        "../envs/environment.yaml"
    params:
        changed=CHANGED_SETTINGS,
    script:
        "../scripts/paper/check_expected.py"
