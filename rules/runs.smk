# PAPER.table1, PAPER.figure1 and PAPER.table2 list (folder, labels) pairs, such as ("gsvm/eap.exact", {"model": "gsvm",
# ...}). Table 2 has one for each value model, pruning and convention. Conventions share folders, so `dict` drops repeats.


rule table1_runs:
    """List Table 1's runs in one CSV file, each with the loss that its convention counts."""
    input:
        outcomes=batches("outcomes", dict(PAPER.table1)),
        code=TABLE_CODE + scripts("paper/table1_runs.py"),
        settings=marker("table1_runs", keys=PAPER_KEYS),
    output:
        runs="<results>/runs/table1.csv",
        record="<results>/records/runs/table1.json",
    log:
        "<logs>/runs/table1.log",
    localrule: True
    conda:
        "../envs/environment.yaml"
    params:
        folders=PAPER.table1,
        markets=market_counts(dict(PAPER.table1)),
        loss_by_convention=TABLE1_LOSSES,
        versions=TABLE_VERSIONS,
    script:
        "../scripts/paper/table1_runs.py"


rule figure1_runs:
    """List Figure 1's runs in one CSV file, each with the share of samples that EAP saved."""
    input:
        estimates=batches("estimates", dict(PAPER.figure1)),
        code=TABLE_CODE + scripts("paper/figure1_runs.py"),
        settings=marker("figure1_runs", keys=PAPER_KEYS),
    output:
        runs="<results>/runs/figure1.csv",
        record="<results>/records/runs/figure1.json",
    log:
        "<logs>/runs/figure1.log",
    localrule: True
    conda:
        "../envs/environment.yaml"
    params:
        folders=PAPER.figure1,
        markets=market_counts(dict(PAPER.figure1)),
        versions=TABLE_VERSIONS,
    script:
        "../scripts/paper/figure1_runs.py"


rule table2_runs:
    """List Table 2's runs in one CSV file, each with the samples that its convention counts."""
    input:
        outcomes=batches("outcomes", dict(PAPER.table2)),
        code=TABLE_CODE + scripts("paper/table2_runs.py"),
        settings=marker("table2_runs", keys=PAPER_KEYS),
    output:
        runs="<results>/runs/table2.csv",
        record="<results>/records/runs/table2.json",
    log:
        "<logs>/runs/table2.log",
    localrule: True
    conda:
        "../envs/environment.yaml"
    params:
        folders=PAPER.table2,
        markets=market_counts(dict(PAPER.table2)),
        prices=config["prices"]["table2"],
        every_draw=by_convention("every_draw"),
        sampled_empty=by_convention("sampled_empty", False),
        versions=TABLE_VERSIONS,
    script:
        "../scripts/paper/table2_runs.py"
