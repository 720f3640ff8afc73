"""The package as others install it: in a new environment, outside the checkout."""

import json
import os
import shutil
import subprocess
import sys

import pytest

from helpers.checkout import ROOT

pytestmark = pytest.mark.wheel


def test_an_installed_wheel_reproduces_in_an_empty_folder(tmp_path):
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    (work := tmp_path / "empty").mkdir()
    python, celearn = tmp_path / "env" / "bin" / "python", tmp_path / "env" / "bin" / "celearn"

    def run(*words):
        done = subprocess.run(words, cwd=work, env=environment, capture_output=True, text=True, check=False)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    run(sys.executable, "-m", "pip", "wheel", "--no-deps", "--wheel-dir", tmp_path, ROOT)
    run(sys.executable, "-m", "venv", tmp_path / "env")
    run(python, "-m", "pip", "install", "--constraint", ROOT / "envs" / "requirements.txt", *tmp_path.glob("*.whl"))
    run(celearn, "reproduce", "--config", "scale=quick")
    assert "| agrees " in (work / "results" / "quick" / "comparison.md").read_text()
    run(celearn, "reproduce", "--report", "report.html", "--config", "scale=quick")
    run(celearn, "examples")
    assert json.loads(run(celearn, "solve", "examples/bids.csv", "--json"))["welfare"] == 147

    example = "examples/sweep/sweep.yaml"
    run(celearn, "reproduce", "sweeps", "--configfile", example, "--config", "sweeps={mine: {markets: 2}}")
    assert "\nlsvm,1.25,own," in (work / "runs/sweep/tables/sweep_mine.csv").read_text()
    assert "| halved†" in (work / "runs/sweep/tables/sweep_mine.md").read_text()

    shutil.copytree(work / "examples" / "study", work, dirs_exist_ok=True)
    run(celearn, "reproduce", "learning", "--configfile", "study.yaml", "--config", "scale=quick")
    assert "\ncorridor,mine.py:coin,flat," in (work / "runs/mine/tables/learning.csv").read_text()
    assert '"flat": "Seven each"' in (work / "runs/mine/records/figures/learning.json").read_text()
    assert "certified_scale" in run(celearn, "show", "runs/mine/learning/learning.corridor/gaussian/0-2.npz")

    run(python, "-m", "pip", "install", "--force-reinstall", "--no-deps", f"git+{ROOT.as_uri()}")
    run(celearn, "reproduce", "table1", "--config", "scale=quick", "seed=1")
    assert json.loads((work / "results" / "quick" / "provenance.json").read_text())["seed"] == 1
    assert json.loads(run(celearn, "solve", ROOT / "examples" / "bids.csv", "--json"))["welfare"] == 147
    assert list((tmp_path / "env").glob("lib/*/site-packages/celearn/packaged/results/expected/table1.csv"))
