"""`celearn solve` prints an equilibrium or says why not, and yields to Ctrl-C."""

import os
import re
import signal
import subprocess
import sys

import psutil
import pytest

from celearn import Market, check_equilibrium, read_market, write_market
from helpers.sample_commands import CYCLE, SIMPLE


def test_solve_prints_an_exact_equilibrium(cli, file):
    result = cli("solve", file(SIMPLE), "--prices", "min", "--json").json
    assert result["allocation"] == {"01": ["A", "B"], "NA": []}
    assert result["prices"] == {"A": 0, "B": 7}
    assert (result["welfare"], result["um_loss"], result["is_equilibrium"], result["optimal"]) == (12, 0, True, True)
    text = cli("solve", file(SIMPLE), "--prices", "min").out
    assert text.splitlines()[2].split() == ["01", "A+B", "12.00", "7.00", "5.00"]
    assert "Exact equilibrium" in text


def test_solve_points_to_bundle_prices_which_pass_the_checker(cli, file):
    text = cli("solve", path := file(CYCLE)).out
    assert "Not an exact equilibrium" in text
    assert "would gain 4.5 " in text
    assert "--prices bundle" in text
    result = cli("solve", path, "--prices", "bundle", "--json").json
    prices = {(entry["buyer"], frozenset(entry["bundle"])): entry["price"] for entry in result["bundle_prices"]}
    assert "prices" not in result
    assert check_equilibrium(read_market(path).bids(), result["allocation"], bundle_prices=prices).is_equilibrium


@pytest.mark.slow
@pytest.mark.parametrize("solver", ["branch", "highs", "cbc"])
def test_a_long_solve_shows_its_bound_and_yields_to_ctrl_c(tmp_path, rng, solver):
    bids = [(k, set(rng.choice(120, 6, replace=False).tolist()), rng.uniform(9, 10)) for k in range(3000)]
    write_market(Market.from_bids(bids), path := tmp_path / "hard.csv")
    words = [sys.executable, "-m", "celearn", "solve", path, "--solver", solver]
    with subprocess.Popen(
        words, stderr=subprocess.PIPE, text=True, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    ) as run:
        assert any(re.search(r"finding the best allocation, best \d.*, bound \d", line) for line in run.stderr)
        children = psutil.Process(run.pid).children(recursive=True)
        os.kill(run.pid, signal.SIGINT)
        assert "Traceback" not in run.stderr.read()
    assert run.returncode == 130
    assert len(children) == (1 if solver == "cbc" else 0)
    assert not any(child.is_running() for child in children)
