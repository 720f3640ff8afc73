"""The jobs in the environment that conda makes for them, from a checkout and from a wheel."""

import json
import os
import shutil
import subprocess
import sys

import pytest

from helpers.checkout import ROOT, Checkout

pytestmark = pytest.mark.conda

QUICK = ["--config", "scale=quick"]


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    """Where conda keeps the environment, which takes a minute to make."""
    assert shutil.which("conda"), "put conda on the PATH"
    return tmp_path_factory.mktemp("conda")


@pytest.fixture(scope="module")
def table(tmp_path_factory):
    """Table 1, without conda."""
    checkout = Checkout.create(tmp_path_factory.mktemp("plain"))
    checkout.run("table1", *QUICK, tiny=False)
    return (checkout.path / "results/quick/tables/table1.csv").read_bytes()


def check(results, prefix, table):
    assert (results / "tables" / "table1.csv").read_bytes() == table
    logs = [log.read_text() for log in results.glob("logs/**/*.log") if "settings" not in log.parts]
    assert logs
    assert all(log.startswith(f"Python: {prefix}") for log in logs)
    versions = json.loads((results / "provenance.json").read_text())["results"]["tables/table1"]["versions"]
    assert "pandas" in versions


def test_from_a_checkout(tmp_path, prefix, table):
    Checkout.create(tmp_path).run("table1", "--sdm", "conda", "--conda-prefix", prefix, *QUICK, tiny=False)
    check(tmp_path / "results" / "quick", prefix, table)


def test_a_study_from_a_wheel(tmp_path, prefix, table):
    """The wheel goes into a folder of its own, beside a module that ends any job that starts with it on its path."""
    site, work = tmp_path / "site", tmp_path / "empty"
    install = ["install", "--quiet", "--no-deps", "--target", site, ROOT]
    subprocess.run([sys.executable, "-m", "pip", *install], check=True)
    (site / "sitecustomize.py").write_text(
        f"import sys\nif sys.prefix.startswith({str(prefix)!r}):\n    sys.exit('leaked')\n"
    )
    work.mkdir()
    study = ["--configfile", "examples/study/study.yaml", "--sdm", "conda", "--conda-prefix", prefix, *QUICK]
    for words in (["examples"], ["reproduce", "table1", "learning", *study]):
        environment = os.environ | {"PYTHONPATH": str(site)}
        subprocess.run([sys.executable, "-m", "celearn", *words], cwd=work, env=environment, check=True)
    check(work / "runs" / "mine", prefix, table)
    assert ",flat," in (work / "runs/mine/tables/learning.csv").read_text()
