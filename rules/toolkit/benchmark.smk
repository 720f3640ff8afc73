TIMED_CODE = SIMULATION + TOOLKIT + scripts("benchmark/*.py", "paper/eap.py")
ALL_CORES = 1024  # Snakemake lowers this to the cores there are, so nothing else runs meanwhile.


rule benchmark:
    """Our solvers' times against their peers', and how they grow."""
    input:
        expand("<results>/tables/{name}.{suffix}", name=["benchmark", "scaling"], suffix=TABLE_FORMATS),
        multiext("<results>/figures/scaling", ".pdf", ".png"),


rule time_against_peers:
    """Time our solvers and their peers on the same inputs. It precedes the scaling, so a lack of OR-Tools shows early."""
    input:
        code=TIMED_CODE + TABLE_CODE,
        settings=marker("time_against_peers"),
    output:
        tables=multiext("<results>/tables/benchmark", ".csv", ".md", ".tex"),
        page=report(
            "<results>/tables/benchmark.html",
            caption="../../report/benchmark.rst",
            category="Tables",
            labels=with_seed("Against peers"),
        ),
        summary="<results>/summaries/benchmark.npz",
        record=record("tables/benchmark"),
    log:
        "<logs>/tables/benchmark.log",
    priority: 2
    conda:
        "../../envs/benchmark.yaml"
    threads: ALL_CORES
    params:
        seed=config["seed"],
        delta=config["delta"],
        schedule=config["schedule"],
        batch_size=config["unit_demand"]["batch_size"],
        tasks={key: value for key, value in config["benchmark"].items() if key not in ("series", "time_limit")},
        versions=SOLVER_VERSIONS | versions(["ortools"]),
    script:
        "../../scripts/benchmark/time_against_peers.py"


rule measure_scaling:
    """Measure each welfare solver's time and memory as markets grow."""
    input:
        code=TIMED_CODE + TABLE_CODE,
        settings=marker("measure_scaling"),
    output:
        tables=multiext("<results>/tables/scaling", ".csv", ".md", ".tex"),
        page=report(
            "<results>/tables/scaling.html",
            caption="../../report/scaling.rst",
            category="Tables",
            labels=with_seed("Scaling"),
        ),
        summary="<results>/summaries/scaling.npz",
        record=record("tables/scaling"),
    log:
        "<logs>/tables/scaling.log",
    conda:
        "../../envs/environment.yaml"
    threads: ALL_CORES
    params:
        seed=config["seed"],
        series=config["benchmark"]["series"],
        repeats=config["benchmark"]["repeats"],
        time_limit=config["benchmark"]["time_limit"],
        versions=SOLVER_VERSIONS,
    script:
        "../../scripts/benchmark/measure_scaling.py"


rule plot_scaling:
    """Draw time and memory against size."""
    input:
        summary="<results>/summaries/scaling.npz",
        code=PLOT_CODE + scripts("benchmark/plot_scaling.py"),
        settings=marker("plot_scaling", after=["measure_scaling"]),
    output:
        pdf="<results>/figures/scaling.pdf",
        png=report(
            "<results>/figures/scaling.png",
            caption="../../report/scaling.rst",
            category="Figures",
            labels=with_seed("Scaling"),
        ),
        record=record("figures/scaling"),
    log:
        "<logs>/figures/scaling.log",
    localrule: True
    conda:
        "../../envs/environment.yaml"
    params:
        versions=PLOT_VERSIONS,
    script:
        "../../scripts/benchmark/plot_scaling.py"
