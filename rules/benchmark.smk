rule time_against_peers:
    """Time our solvers and their peers on the same inputs."""
    threads: 1024  # Snakemake lowers this to all the cores there are, so nothing else runs meanwhile.
    output:
        summary="<results>/summaries/benchmark.npz",
        tables=[f"<results>/tables/benchmark.{suffix}" for suffix in ("csv", "md", "tex")],
        html=reported("<results>/tables/benchmark.html", "result", "Tables", table="benchmark"),
    params:
        script=script("time_against_peers.py"),
        settings=lambda wildcards: as_json(
            benchmark_settings("delta", "schedule", "lsvm", "unit_demand", "auctions", "courses", "hard_auctions", "peer_time_limit")
            | {"batch_size": CONFIG["unit_demand"]["batch_size"]}
        ),
        topic="benchmark",
        one_thread=ONE_THREAD,
    log:
        "<logs>/tables/benchmark.log",
    conda:
        ENVIRONMENT
    shell:
        "{params.one_thread} python {params.script} --files {output:q} --settings {params.settings:q} > {log:q} 2>&1"


rule measure_scaling:
    """Measure time and memory against size for each welfare solver."""
    threads: 1024
    output:
        summary="<results>/summaries/scaling.npz",
        tables=[f"<results>/tables/scaling.{suffix}" for suffix in ("csv", "md", "tex")],
        html=reported("<results>/tables/scaling.html", "result", "Tables", table="scaling"),
    params:
        script=script("measure_scaling.py"),
        settings=lambda wildcards: as_json(benchmark_settings("series", "time_limit")),
        topic="scaling",
        one_thread=ONE_THREAD,
    log:
        "<logs>/tables/scaling.log",
    conda:
        ENVIRONMENT
    shell:
        "{params.one_thread} python {params.script} --files {output:q} --settings {params.settings:q} > {log:q} 2>&1"
