rule time_against_peers:
    """Time our solvers and their peers on the same inputs."""
    threads: workflow.cores  # So that nothing else runs meanwhile.
    output:
        OUT + "/summaries/benchmark.npz",
        multiext(OUT + "/tables/benchmark", ".csv", ".md", ".tex"),
        reported(OUT + "/tables/benchmark.html", "benchmark", "Tables", table="benchmark"),
    params:
        settings=sliced(lambda wildcards: benchmark_settings("lsvm", "unit_demand", "repeats", "peer_time_limit")),
        code=CODE["time_against_peers"],
    log:
        OUT + "/logs/tables/benchmark.log",
    conda:
        ENVIRONMENT
    shell:
        RUN


rule measure_scaling:
    """Measure time and memory against size for each welfare solver."""
    threads: workflow.cores
    output:
        OUT + "/summaries/scaling.npz",
        multiext(OUT + "/tables/scaling", ".csv", ".md", ".tex"),
        reported(OUT + "/tables/scaling.html", "scaling", "Tables", table="scaling"),
    params:
        settings=sliced(lambda wildcards: benchmark_settings("series", "time_limit", "repeats")),
        code=CODE["measure_scaling"],
    log:
        OUT + "/logs/tables/scaling.log",
    conda:
        ENVIRONMENT
    shell:
        RUN
