# A sweep's markets, estimates and outcomes come from the same rules as Table 2's. These rules report on them.


wildcard_constraints:
    sweep=one_of(SWEEPS),


rule sweeps:
    """Every sweep of the config: its runs, their rounds, its table and its figure."""
    input:
        expand("<results>/{folder}/sweep_{sweep}.csv", folder=["runs", "rounds"], sweep=list(SWEEPS)),
        expand("<results>/tables/sweep_{sweep}.{suffix}", sweep=list(SWEEPS), suffix=TABLE_FORMATS),
        expand("<results>/figures/sweep_{sweep}.{suffix}", sweep=list(SWEEPS), suffix=["pdf", "png"]),


rule sweep_runs:
    """List a sweep's runs in one CSV file, and their rounds in another."""
    input:
        outcomes=sweep_batches("outcomes"),
        estimates=sweep_batches("estimates"),
        code=TABLE_CODE + scripts("sweeps/sweep_runs.py", "experiments/estimates.py"),
        settings=marker("sweep_runs", keys=PAPER_KEYS),
    output:
        runs="<results>/runs/sweep_{sweep}.csv",
        rounds="<results>/rounds/sweep_{sweep}.csv",
        record="<results>/records/runs/sweep_{sweep}.json",
    log:
        "<logs>/runs/sweep_{sweep}.log",
    localrule: True
    conda:
        "../envs/environment.yaml"
    params:
        sweep=lambda wildcards: SWEEPS[wildcards.sweep],
        folders=of_sweep("outcomes"),
        estimates=of_sweep("estimates"),
        inputs=of_sweep("inputs"),
        versions=TABLE_VERSIONS,
    script:
        "../scripts/sweeps/sweep_runs.py"


rule sweep_table:
    """Each variant's mean samples, submarkets and losses."""
    input:
        runs="<results>/runs/sweep_{sweep}.csv",
        record="<results>/records/runs/sweep_{sweep}.json",
        code=TABLE_CODE + scripts("sweeps/sweep_table.py"),
        settings=marker("sweep_table", after=["sweep_runs"], keys=PAPER_KEYS),
    output:
        tables=multiext("<results>/tables/sweep_{sweep}", ".csv", ".md", ".tex"),
        page=report(
            "<results>/tables/sweep_{sweep}.html",
            caption="../report/sweep.rst",
            category="Tables",
            labels=with_seed("Sweep {sweep}"),
        ),
        summary="<results>/summaries/sweep_{sweep}.npz",
        record=record("tables/sweep_{sweep}"),
    log:
        "<logs>/tables/sweep_{sweep}.log",
    localrule: True
    conda:
        "../envs/environment.yaml"
    params:
        variants=lambda wildcards: records.portable(SWEEPS[wildcards.sweep]["variants"]),
        versions=TABLE_VERSIONS,
    script:
        "../scripts/sweeps/sweep_table.py"


rule plot_sweep:
    """Draw the variants side by side, and their active pairs by round."""
    input:
        summary="<results>/summaries/sweep_{sweep}.npz",
        rounds="<results>/rounds/sweep_{sweep}.csv",
        record="<results>/records/runs/sweep_{sweep}.json",
        code=PLOT_CODE + scripts("sweeps/plot_sweep.py"),
        settings=marker("plot_sweep", after=["sweep_runs"], keys=PAPER_KEYS),
    output:
        pdf="<results>/figures/sweep_{sweep}.pdf",
        png=report(
            "<results>/figures/sweep_{sweep}.png",
            caption="../report/sweep.rst",
            category="Figures",
            labels=with_seed("Sweep {sweep}"),
        ),
        record=record("figures/sweep_{sweep}"),
    log:
        "<logs>/figures/sweep_{sweep}.log",
    localrule: True
    conda:
        "../envs/environment.yaml"
    params:
        versions=PLOT_VERSIONS,
    script:
        "../scripts/sweeps/plot_sweep.py"
