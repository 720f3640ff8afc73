# Snakemake sets these to a rule's `threads`, which here is every core.
ONE_THREAD = " ".join(f"{library}_NUM_THREADS=1" for library in ("OMP", "GOTO", "OPENBLAS", "MKL", "NUMEXPR"))


rule time_against_peers:
    """Time our solvers and their peers on the same inputs."""
    threads: 1024  # Snakemake lowers this to all the cores there are, so nothing else runs meanwhile.
    input:
        require_or_tools,
        redo_misfit("tables/benchmark"),
    output:
        summary="<results>/summaries/benchmark.npz",
        tables=[f"<results>/tables/benchmark.{suffix}" for suffix in ("csv", "md", "tex")],
        html=reported("<results>/tables/benchmark.html", "result", "Tables", "tables/benchmark", table="benchmark"),
        record="<results>/records/tables/benchmark.json",
    params:
        job=job("tables/benchmark"),
        topic="benchmark",
        one_thread=ONE_THREAD,
    log:
        "<logs>/tables/benchmark.log",
    conda:
        str(ROOT / "envs" / "benchmark.yaml")
    shell:
        "{params.one_thread} {params.job} --files {output.summary:q} {output.tables:q} {output.html:q} > {log:q} 2>&1"


rule measure_scaling:
    """Measure time and memory against size for each welfare solver."""
    threads: 1024
    input:
        redo_misfit("tables/scaling"),
    output:
        summary="<results>/summaries/scaling.npz",
        tables=[f"<results>/tables/scaling.{suffix}" for suffix in ("csv", "md", "tex")],
        html=reported("<results>/tables/scaling.html", "result", "Tables", "tables/scaling", table="scaling"),
        record="<results>/records/tables/scaling.json",
    params:
        job=job("tables/scaling"),
        topic="scaling",
        one_thread=ONE_THREAD,
    log:
        "<logs>/tables/scaling.log",
    conda:
        ENVIRONMENT
    shell:
        "{params.one_thread} {params.job} --files {output.summary:q} {output.tables:q} {output.html:q} > {log:q} 2>&1"
