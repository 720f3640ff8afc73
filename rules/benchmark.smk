rule time_against_peers:
    """Time our solvers and their peers on the same inputs."""
    threads: 1024  # Snakemake lowers this to all the cores there are, so nothing else runs meanwhile.
    output:
        "<results>/summaries/benchmark.npz",
        multiext("<results>/tables/benchmark", ".csv", ".md", ".tex"),
        reported("<results>/tables/benchmark.html", "result", "Tables", table="benchmark"),
    params:
        settings=sliced(lambda wildcards: benchmark_settings("lsvm", "unit_demand", "repeats", "peer_time_limit")),
        topic="benchmark",
        script="time_against_peers",
        code=CODE["time_against_peers"],
    log:
        "<logs>/tables/benchmark.log",
    conda:
        ENVIRONMENT
    shell:
        RUN


rule measure_scaling:
    """Measure time and memory against size for each welfare solver."""
    threads: 1024
    output:
        "<results>/summaries/scaling.npz",
        multiext("<results>/tables/scaling", ".csv", ".md", ".tex"),
        reported("<results>/tables/scaling.html", "result", "Tables", table="scaling"),
    params:
        settings=sliced(lambda wildcards: benchmark_settings("series", "time_limit", "repeats")),
        topic="scaling",
        script="measure_scaling",
        code=CODE["measure_scaling"],
    log:
        "<logs>/tables/scaling.log",
    conda:
        ENVIRONMENT
    shell:
        RUN
