rule table1:
    """Table 1: EA's UM loss on unit-demand markets."""
    input:
        runs="<results>/runs/table1.csv",
        record="<results>/records/runs/table1.json",
        code=TABLE_CODE + scripts("paper/table1.py"),
        settings=marker("table1", keys=PAPER_KEYS),
    output:
        tables=multiext("<results>/tables/table1", ".csv", ".md", ".tex"),
        page=report(
            "<results>/tables/table1.html",
            caption="../report/table1.rst",
            category="Tables",
            labels=with_seed("Table 1"),
        ),
        summary="<results>/summaries/table1.npz",
        record=record("tables/table1"),
    log:
        "<logs>/tables/table1.log",
    localrule: True
    conda:
        "../envs/environment.yaml"
    params:
        truncated=[name for name, is_truncated in by_convention("truncated").items() if is_truncated],
        versions=TABLE_VERSIONS,
    script:
        "../scripts/paper/table1.py"


rule table2:
    """Table 2: the samples of EA and EAP on the value models, the ε that EAP reached, and its UM loss."""
    input:
        runs="<results>/runs/table2.csv",
        record="<results>/records/runs/table2.json",
        code=TABLE_CODE + scripts("paper/table2.py"),
        settings=marker("table2", keys=PAPER_KEYS),
    output:
        tables=multiext("<results>/tables/table2", ".csv", ".md", ".tex"),
        page=report(
            "<results>/tables/table2.html",
            caption="../report/table2.rst",
            category="Tables",
            labels=with_seed("Table 2"),
        ),
        summary="<results>/summaries/table2.npz",
        by_price_rule=multiext("<results>/tables/table2_prices", ".csv", ".md", ".tex"),
        by_price_rule_page=report(
            "<results>/tables/table2_prices.html",
            caption="../report/table2_prices.rst",
            category="Tables",
            labels=with_seed("Table 2, by price rule"),
        ),
        record=record("tables/table2"),
    log:
        "<logs>/tables/table2.log",
    localrule: True
    conda:
        "../envs/environment.yaml"
    params:
        prices=config["prices"]["table2"],
        versions=TABLE_VERSIONS,
    script:
        "../scripts/paper/table2.py"
