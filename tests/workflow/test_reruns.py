"""What runs again after an edit, an upgrade or a crash, and what does not."""

import json
import os
import signal
import subprocess
import time

import pytest

from helpers.checkout import Checkout

pytestmark = [pytest.mark.workflow, pytest.mark.xdist_group("finished")]

PLOTS = {"plot_figure1", "plot_learning", "plot_demand", "plot_sweep"}
TABLE1 = {"table1_runs", "table1"}
TABLE2 = {"table2_runs", "table2", "noise_table"}
FIGURE1 = {"figure1_runs", "figure1_table", "plot_figure1"}
STAGES = {"generate_markets", "ea", "eap", "ea_equilibria", "eap_equilibria"}
SWEEPS = {"sweep_runs", "sweep_table", "plot_sweep"}
LEARNING = {"compare_learners", "learning_table", "plot_learning"}
DEMAND = {"demand_markets", "compare_demand", "demand_table", "demand_curves", "plot_demand"}


def test_the_default_target_is_the_paper_and_everything_adds_the_rest(tmp_path):
    checkout = Checkout.create(tmp_path)
    paper = STAGES | TABLE1 | TABLE2 | FIGURE1 | {"compare_with_paper"}
    assert checkout.pending() == paper
    assert checkout.pending("everything") == paper | SWEEPS | LEARNING | DEMAND


def test_touching_what_is_no_script_reruns_nothing(copy):
    for part in ("lib", "toolkit", "scripts/experiments", "rules", "config", "envs", "results/markets"):
        for path in (copy.path / part).rglob("*"):
            path.touch()
    assert "Nothing to be done" in copy.run("everything", "--dry-run")


@pytest.mark.parametrize(
    ("edited", "expected"),
    [
        ("toolkit/celearn/cli/display.py", set()),
        ("scripts/reporting/plots.py", PLOTS),
        ("scripts/paper/plot_figure1.py", {"plot_figure1"}),
        ("scripts/paper/eap_equilibria.py", {"eap_equilibria", "compare_with_paper"} | TABLE2 | SWEEPS),
        ("scripts/learning/harness/scores.py", LEARNING),
        ("config/published/table1.csv", {"compare_with_paper"}),
        (
            "lib/noisy_markets/noise.py",
            STAGES | TABLE1 | TABLE2 | FIGURE1 | SWEEPS | LEARNING | DEMAND | {"compare_with_paper"},
        ),
    ],
)
def test_an_edit_reruns_the_steps_that_use_it(copy, edited, expected):
    copy.append(edited)
    assert copy.pending("everything") == expected


def test_editing_the_toolkit_reruns_nothing_of_the_paper(copy):
    for path in (copy.path / "toolkit").rglob("*.py"):
        copy.append(path)
    assert "Nothing to be done" in copy.run("--dry-run")
    assert copy.pending("everything") == LEARNING | DEMAND


def test_the_papers_targets_and_the_sweeps_need_nothing_of_the_toolkit(finished, tmp_path):
    checkout = Checkout.create(tmp_path)
    (tmp_path / "toolkit" / "celearn" / "__init__.py").write_text("raise ImportError")
    checkout.run("all", "sweeps")
    assert checkout.tables().items() <= finished.tables().items()
    assert len(checkout.tables()) == 7


def test_a_pricing_setting_does_not_repeat_elicitation(copy):
    assert copy.pending("--config", "prices={table1: [balanced]}") & STAGES == {"ea_equilibria"}


def test_touching_a_large_input_reruns_nothing(copy):
    words = ["outcomes", "--config", "value_models={gsvm: {parameters: {regions: 8}}}"]
    copy.run(*words)
    large = copy.path / "results/markets/gsvm/0-2.npz"
    assert large.stat().st_size > 10**6
    large.touch()
    assert "Nothing to be done" in copy.run("--dry-run", *words)


def test_an_upgrade_reruns_what_is_asked_for_and_old_results_keep_their_versions(copy, tmp_path, monkeypatch):
    (upgrade := tmp_path / "site" / "seaborn-99.dist-info").mkdir(parents=True)
    (upgrade / "METADATA").write_text("Metadata-Version: 2.1\nName: seaborn\nVersion: 99\n")
    monkeypatch.setenv("PYTHONPATH", str(upgrade.parent))
    assert copy.pending("everything") == PLOTS
    assert "celearn: scale full, seed 0" in copy.run("figure1")
    made = json.loads((copy.path / "results/provenance.json").read_text())["made_with"]
    seaborn = {name: group["versions"].get("seaborn") for group in made for name in group["results"]}
    assert seaborn["figures/figure1_published"] == "99" != seaborn["figures/learning"]


def test_more_markets_keep_the_finished_batches(copy):
    before = {path: path.stat().st_mtime_ns for path in copy.path.glob("results/*/unit.*/**/*.npz")}
    copy.run("table1", "--config", "unit_demand={markets: 3}")
    assert len(before) == 4
    assert {path: path.stat().st_mtime_ns for path in before} == before
    assert copy.tables()["table1.csv"].endswith(b",6\n")
    assert json.loads((copy.path / "results/provenance.json").read_text())["config"]["unit_demand"]["markets"] == 3


def test_a_truncated_file_is_named_and_made_again_once_deleted(copy, finished):
    batch = copy.path / "results/estimates/gsvm/eap.exact/0-2.npz"
    batch.write_bytes(batch.read_bytes()[:-100])
    assert "results/estimates/gsvm/eap.exact/0-2.npz is truncated" in copy.run("table2", succeeds=False)
    batch.unlink()
    copy.run("table2")
    assert copy.tables() == finished.tables()


def test_stages_run_alone_and_cores_and_batches_change_no_table(finished, tmp_path):
    checkout = Checkout.create(tmp_path)
    settings = [
        "--cores",
        "1",
        "--config",
        "unit_demand={batch_size: 1}",
        "learning={batch_size: 1}",
        "demand={models: {gsvm: {batch_size: 1}}}",
        "value_models={gsvm: {batch_size: 1}}",
    ]
    stages = ["markets", "estimates", "outcomes"]
    for done, stage in enumerate(stages, start=1):
        checkout.run(stage, *settings)
        assert {path.name for path in (tmp_path / "results").iterdir()} == {
            "expected",
            "logs",
            "provenance.json",
            "benchmarks",
            "settings",
            *stages[:done],
        }
    checkout.run("everything", *settings)
    assert checkout.tables() == finished.tables()


def test_a_killed_run_restarts_to_the_same_tables(finished, tmp_path):
    checkout = Checkout.create(tmp_path)
    for sign in ("logs/markets/*/*.log", "estimates/*/*/*.npz", "logs/tables/*.log"):
        with subprocess.Popen(
            checkout.command("everything"), cwd=tmp_path, start_new_session=True, stderr=subprocess.DEVNULL
        ) as run:
            while not any((tmp_path / "results").glob(sign)):
                assert run.poll() is None
                time.sleep(0.005)
            os.killpg(run.pid, signal.SIGKILL)
        assert not (tmp_path / "results" / "provenance.json").exists()
        checkout.run("--unlock")
    checkout.run("everything")
    assert checkout.tables() == finished.tables()
