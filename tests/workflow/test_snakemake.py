"""What a user of Snakemake expects of any workflow."""

import json
import re
import shutil
import subprocess
import sys
from itertools import pairwise

import pandas as pd
import pytest
import yaml

from helpers.checkout import ROOT, TINY, Checkout

RULE_FILES = [ROOT / "Snakefile", *sorted((ROOT / "rules").rglob("*.smk"))]


def test_no_private_interface_of_snakemake_is_used():
    text = "\n".join(path.read_text() for path in [*RULE_FILES, *(ROOT / "scripts").rglob("*.py")])
    assert set(re.findall(r"(?<!/)\bworkflow\.(\w+)", text)) <= {"basedir", "current_basedir", "configfiles"}
    assert set(re.findall(r"(?:from|import) (snakemake[\w.]*)", text)) == {"snakemake.utils", "snakemake.exceptions"}


def test_each_script_has_a_rule_that_names_it():
    named = [
        (path.parent / script).resolve()
        for path in RULE_FILES
        for script in re.findall(r'script:\n +"(.*)"', path.read_text())
    ]
    scripts = [path for path in (ROOT / "scripts").rglob("*.py") if '__name__ == "__main__"' in path.read_text()]
    assert sorted(named) == sorted(scripts)


def test_each_rule_has_its_script_among_its_inputs():
    rules = [rule for path in RULE_FILES for rule in path.read_text().split("\nrule ") if "marker(" in rule]
    missing = []
    for rule in rules:
        for script in re.findall(r'script:\n +"[./]*scripts/(.*)"', rule):
            if f'scripts("{script}"' not in rule:
                missing.append(script)
    assert missing == ["benchmark/time_against_peers.py", "benchmark/measure_scaling.py"]  # They list the whole folder.


@pytest.mark.workflow
@pytest.mark.xdist_group("finished")
class TestOnAFinishedRun:
    def test_the_rule_graph_is_the_papers_experiments(self, finished):
        graph = finished.run("table1", "figure1", "table2", "--rulegraph")
        names = dict(re.findall(r'(\d+)\[label = "(\w+)"', graph))
        edges = {(names[a], names[b]) for a, b in re.findall(r"(\d+) -> (\d+)", graph) if names[a] != "settings"}
        chains = [
            "generate_markets ea ea_equilibria table1_runs table1",
            "generate_markets eap eap_equilibria table2_runs table2",
            "eap figure1_runs figure1_table plot_figure1 figure1",
            "generate_markets ea_equilibria",
            "generate_markets eap_equilibria",
            "figure1_table figure1",
        ]
        assert edges == {edge for chain in chains for edge in pairwise(chain.split())}

    @pytest.mark.parametrize("edited", ["scripts/paper/eap.py", "lib/noisy_markets/noise.py"])
    def test_touch_accepts_the_results_after_an_edit(self, copy, edited):
        copy.append(edited, "# A comment.\n")
        assert "eap" in copy.pending()
        copy.run("--touch")
        assert "Nothing to be done" in copy.run("--dry-run")

    def test_list_changes_shows_what_an_edited_script_made(self, copy):
        assert "results/" not in copy.run("--list-changes", "code")
        copy.append("scripts/paper/table2.py")
        changed = re.findall(r"^results/\S*?(\w+)\.\w+$", copy.run("--list-changes", "code"), re.M)
        assert set(changed) == {"table2", "table2_prices"}

    @pytest.mark.parametrize(
        "name",
        [
            "markets/nowhere/0-2.npz",
            "estimates/gsvm/eap.guess/0-2.npz",
            "outcomes/gsvm/ea/0-2.npz",
            "learning/learning.small/gaussian/0-2.npz",
            "demand/demand.lsvm/both/0-2.npz",
            "figures/figure1_printed_0.2.png",
            "tables/table3.csv",
        ],
    )
    def test_a_file_that_is_not_configured_is_refused_plainly(self, finished, name):
        said = finished.run(f"results/{name}", "--dry-run", succeeds=False)
        assert "No rule to produce" in said or "the config has no runs for" in said
        assert "KeyError" not in said

    def test_a_batch_of_no_markets_is_refused(self, copy):
        assert "5-2.npz would hold no market" in copy.run("results/markets/gsvm/5-2.npz", succeeds=False)

    def test_a_printed_command_runs_and_so_does_a_kept_script(self, copy, finished):
        """Snakemake prints no command for `script:`, but it can keep the copy of the script that it ran."""
        said = copy.run("table1", "--forceall", "--printshellcmds", "--skip-script-cleanup")
        commands = set(re.findall(r"^Shell command: (.*)", said, re.M)) - {"None"}
        assert commands
        for command in commands:
            subprocess.run(command, shell=True, cwd=copy.path, check=True)
        (copy.path / "results/tables/table1.csv").unlink()
        [script] = copy.path.glob(".snakemake/scripts/*.table1.py")
        subprocess.run([sys.executable, script], cwd=copy.path, check=True)
        assert copy.tables() == finished.tables()

    def test_the_report_shows_each_rules_script(self, copy):
        copy.run("--report", "report.html")
        page = (copy.path / "report.html").read_text()
        assert "run_eap" in page
        assert "pooled_mean" in page

    def test_the_manuals_rule_plots_the_runs_with_a_key_of_the_section_user(self, finished, tmp_path):
        copy = Checkout(shutil.copytree(finished.path, tmp_path / "plain"))  # Snakemake's `run:` trips over a $.
        [rule] = re.findall(r"```snakemake\n(.*?)```", (ROOT / "docs" / "rules.md").read_text(), re.S)
        copy.append("Snakefile", f"\n{rule}")
        pictures = set()
        for bins in (2, 3):
            said = copy.run("loss_histogram", "--config", f"user={{bins: {bins}}}")
            assert "1 of 1 steps" in said
            pictures.add((copy.path / "results" / "figures" / "loss_histogram.png").read_bytes())
        assert len(pictures) == 2

    def test_a_setting_that_is_changed_in_a_rule_acts_and_is_recorded(self, copy, finished):
        path = copy.path / "rules" / "elicitation.smk"
        path.write_text(path.read_text().replace('schedule=of_variant("schedule")', "schedule=[1]"))
        shutil.rmtree(copy.path / ".snakemake")
        assert copy.pending("table1") == set()
        copy.run("table2")
        table = pd.read_csv(copy.path / "results/tables/table2.csv")
        assert list(table["eap_millions"]) == list(table["ea_millions"])
        record = json.loads((copy.path / "results/provenance.json").read_text())["results"]["tables/table2"]
        assert record["settings"]["estimates/gsvm/eap.exact"]["schedule"] == [1]
        assert copy.tables()["table1.csv"] == finished.tables()["table1.csv"]

    def test_an_importing_workflow_can_override_a_param(self, finished, tmp_path):
        imported = (
            f'module paper:\n    snakefile: "{finished.path}/Snakefile"\n'
            f"    config: {yaml.safe_load(TINY.read_text())!r}\n\nuse rule * from paper\n\n"
        )
        override = "use rule eap from paper with:\n    params:\n        schedule=[1],\n"
        importer = Checkout(tmp_path)
        (tmp_path / "Snakefile").write_text(imported)
        importer.run("table2", "--cores", "2", tiny=False)
        shutil.rmtree(tmp_path / ".snakemake")
        (tmp_path / "Snakefile").write_text(imported + override)
        importer.run("table2", "--cores", "2", tiny=False)
        table = pd.read_csv(tmp_path / "results/tables/table2.csv")
        assert list(table["eap_millions"]) == list(table["ea_millions"])

    @pytest.mark.parametrize(
        ("directive", "folder"),
        [("", "results"), ('prefix: "paper"', "paper/results"), ('pathvars:\n        results="out"', "out")],
    )
    def test_another_workflow_can_import_this_one(self, finished, tmp_path, directive, folder):
        (tmp_path / "celearn").symlink_to(finished.path)
        (tmp_path / "Snakefile").write_text(
            f'module paper:\n    snakefile: "celearn/Snakefile"\n    config: {yaml.safe_load(TINY.read_text())!r}\n'
            f"    {directive}\n\nuse rule * from paper as paper_*\n\nonsuccess:\n    paper.onsuccess()\n\n"
            "rule mine:\n    input:\n        rules.paper_table1_runs.output.runs,\n"
        )
        importer = Checkout(tmp_path)
        importer.run("mine", "--cores", "2", tiny=False)
        assert (tmp_path / folder / "runs" / "table1.csv").exists()
        importer.run("paper_table1", "--cores", "2", tiny=False)
        assert (tmp_path / folder / "tables" / "table1.csv").read_bytes() == finished.tables()["table1.csv"]
        assert json.loads((tmp_path / folder / "provenance.json").read_text())["results"]["tables/table1"]["seed"] == 0
        assert "Nothing to be done" in importer.run("paper_table1", "--cores", "2", tiny=False)
