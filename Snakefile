from snakemake.utils import min_version

min_version("9.27")


include: "rules/common.smk"
include: "rules/jobs.smk"
include: "rules/markets.smk"
include: "rules/elicitation.smk"
include: "rules/equilibria.smk"
include: "rules/artifacts.smk"
include: "rules/benchmark.smk"


report: "report/workflow.rst"


onsuccess:
    gather_records()
    compare_with_expected()


onerror:
    gather_records()


rule all:
    default_target: True
    input:
        [path for name in ("table1", "figure1", "table2", "learning", "demand") for path in artifacts(name)],
        rules.compare_with_paper.output,


rule markets:
    input:
        batches("markets", DESIGN.sources),
        PROVENANCE,


rule estimates:
    input:
        batches("estimates", DESIGN.estimates),
        PROVENANCE,


rule outcomes:
    input:
        batches("outcomes", DESIGN.outcomes),
        PROVENANCE,


rule table1:
    input:
        artifacts("table1"),


rule figure1:
    input:
        artifacts("figure1"),


rule table2:
    input:
        artifacts("table2"),


rule claims:
    input:
        rules.compare_with_paper.output,
        PROVENANCE,


rule check:
    """Fail unless the paper's three tables match those in results/expected."""
    localrule: True
    input:
        tables=[f"<results>/tables/{name}.csv" for name in expected.TABLES],
        provenance=PROVENANCE,
    params:
        job=lambda wildcards: command("check_expected", {"changed": CHANGED}),
    log:
        "<logs>/check.log",
    conda:
        ENVIRONMENT
    shell:
        "{params.job} --tables {input.tables:q} > {log:q} 2>&1"


rule learning:
    input:
        artifacts("learning"),


rule demand:
    input:
        artifacts("demand"),


rule benchmark:
    input:
        artifacts("benchmark"),
        artifacts("scaling"),
