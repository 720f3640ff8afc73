from pathlib import Path

from snakemake.utils import min_version

min_version("9.27")

ROOT = Path(str(workflow.current_basedir))  # Under `module`, workflow.basedir is the importer's folder.


configfile: str(ROOT / "config" / "config.yaml")


if config.get("scale") == "quick":

    configfile: str(ROOT / "config" / "quick.yaml")


report: "report/workflow.rst"


include: "rules/config.smk"
include: "rules/common.smk"
include: "rules/markers.smk"
include: "rules/settings.smk"
include: "rules/provenance.smk"
# The paper, step by step.
include: "rules/markets.smk"
include: "rules/elicitation.smk"
include: "rules/equilibria.smk"
include: "rules/runs.smk"
include: "rules/tables.smk"
include: "rules/figures.smk"
include: "rules/comparison.smk"
# Variants of the paper's EAP.
include: "rules/sweeps.smk"
# The toolkit's experiments.
include: "rules/toolkit/common.smk"
include: "rules/toolkit/learning.smk"
include: "rules/toolkit/demand.smk"
include: "rules/toolkit/benchmark.smk"


rule all:
    """The paper: its two tables, its figure, the runs behind them, and the comparison."""
    default_target: True
    input:
        expand("<results>/runs/{name}.csv", name=["table1", "figure1", "table2"]),
        expand("<results>/tables/{name}.{suffix}", name=["table1", "figure1", "table2"], suffix=TABLE_FORMATS),
        FIGURE1_FILES,
        COMPARISON_FILES,


rule everything:
    """The paper, the sweeps, and the experiments `learning` and `demand`."""
    input:
        rules.all.input,
        rules.sweeps.input,
        rules.learning.input,
        rules.demand.input,


rule markets:
    """The true markets of the paper, `learning` and `demand`."""
    input:
        batches("markets", MODELS),


rule estimates:
    """EA's and EAP's estimates."""
    input:
        batches("estimates", dict(PAPER.table1 + PAPER.figure1 + PAPER.table2 + PAPER.noise)),


rule outcomes:
    """The equilibria of the estimated markets."""
    input:
        batches("outcomes", dict(PAPER.table1 + PAPER.table2 + PAPER.noise)),


onstart:
    say(f"scale {config['scale']}, seed {config['seed']}, writing to {results_folder()}/")
    (results_folder() / "provenance.json").unlink(missing_ok=True)  # A killed run must not leave an outdated one.


onsuccess:
    write_provenance()
    compare_new_tables_with_expected()


onerror:
    write_provenance()
