"""The solvers that run under Numba, against brute force and independent solvers."""

import os
import shutil
import subprocess
import sys

import numpy as np
import pytest

from benchmark.auctions import hard_auction
from celearn import Market, read_market
from celearn.support.deadline import NEVER
from celearn.welfare import choose_solver, conflicts, fastest, local_search
from celearn.welfare.packing import Packing, Search
from helpers.checkout import ROOT


def auction(rng, units):
    supply = {good: int(rng.integers(1, units + 1)) for good in range(6)}
    bids = {}
    for _ in range(rng.integers(1, 13)):
        goods = np.unique(rng.integers(6, size=rng.integers(1, 4))).tolist()
        bundle = tuple((good, int(rng.integers(1, supply[good] + 1))) for good in goods)
        bids[int(rng.integers(8)), bundle] = float(rng.integers(9))
    return Market.from_bids([(buyer, dict(bundle), value) for (buyer, bundle), value in bids.items()], supply=supply)


def brute_force(market):
    packing = Packing.of(market)
    needs = np.zeros((len(packing.bids), len(packing.capacity)))
    needs[packing.columns, packing.rows] = packing.amounts
    subsets = (np.arange(2 ** len(needs))[:, None] >> np.arange(len(needs))) & 1
    return (subsets @ packing.values)[(subsets @ needs <= packing.capacity).all(axis=1)].max()


def test_the_search_over_compatible_bids_is_exact(rng):
    for _ in range(150):
        market = auction(rng, units=1)
        solver = choose_solver(market, "conflicts")
        assert (solver.welfare, solver.gap) == (brute_force(market), 0)
        assert market.pairs.unsold(solver.allocation).min() >= 0


def test_it_agrees_with_highs_past_one_word_of_bids(rng):
    market = hard_auction(rng, goods=40, bids=140)
    assert choose_solver(market, "conflicts").welfare == pytest.approx(choose_solver(market, "highs").welfare)


def test_its_bound_is_true_when_it_is_cut_short(rng, monkeypatch):
    market = hard_auction(rng, goods=600, bids=600)
    assert conflicts.mostly_conflict(Packing.of(market))
    best = choose_solver(market)
    assert best.gap == 0
    monkeypatch.setattr(conflicts, "_MOST_CALLS", 1)
    search = Search(Packing.of(market))
    conflicts.search_compatible(search, NEVER, lambda: None)
    assert not search.proven
    assert search.best <= best.welfare + 1e-9 <= search.bound < np.inf


@pytest.mark.parametrize("units", [1, 3])
def test_the_local_search_finds_the_optimum_of_small_markets(rng, monkeypatch, units):
    monkeypatch.setattr(local_search, "_EFFORT", 0)
    for _ in range(60):
        market = auction(rng, units)
        search = Search(Packing.of(market))
        if market.values.any():
            local_search.search_locally(search, NEVER)
        assert search.best == brute_force(market)


@pytest.mark.parametrize("name", ["slow-vcg.csv", "slow-vcg-units.csv"])
def test_auto_counts_repeated_solves(name):
    pairs = read_market(ROOT / "tests" / "cases" / name).pairs
    assert fastest(pairs, solves=20) == "branch" != fastest(pairs)


def test_a_small_market_does_not_import_numba():
    code = "import sys, celearn.cli; celearn.cli.main(['solve', 'examples/bids.csv']); sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True).returncode == 0


def test_parallel_first_runs_say_that_they_compile_and_need_no_cache(tmp_path):
    """Where a cache folder would go there is a file, which stops even root."""
    shutil.copytree(ROOT / "toolkit", tmp_path / "toolkit", ignore=shutil.ignore_patterns("__pycache__"))
    blocked = tmp_path / "toolkit" / "celearn" / "welfare" / "__pycache__"
    blocked.touch()
    command = [sys.executable, "-m", "celearn", "solve", ROOT / "examples" / "bids.csv", "--solver", "conflicts"]
    runs = []
    for cache in (blocked, tmp_path / "cache", tmp_path / "cache"):
        settings = {"PYTHONPATH": str(tmp_path / "toolkit"), "XDG_CACHE_HOME": str(cache), "NUMBA_CACHE_DIR": ""}
        runs.append(
            subprocess.Popen(
                command, env=os.environ | settings, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
            )
        )
    outputs = [run.communicate()[0] for run in runs]
    assert all("Welfare 147.00" in output for output in outputs)
    assert "compiling" in outputs[0]


def solve_by_conflicts(cache, *flags, **settings):
    command = [sys.executable, "-m", "celearn", "solve", ROOT / "examples" / "bids.csv", "--solver", "conflicts"]
    settings["NUMBA_CACHE_DIR"] = str(cache)
    return subprocess.run([*command, *flags], env=os.environ | settings, capture_output=True, text=True, check=True)


def test_without_the_compiler_the_loops_run_as_python(tmp_path):
    done = solve_by_conflicts(tmp_path, NUMBA_DISABLE_JIT="1")
    assert "Welfare 147.00" in done.stdout
    assert "NUMBA_DISABLE_JIT" in done.stderr
    assert "overflow" not in done.stderr


def test_a_damaged_cache_is_made_afresh(tmp_path):
    solve_by_conflicts(tmp_path)
    for damaged in (*tmp_path.rglob("*_advance*.nbc"), *tmp_path.rglob("*_mark_conflicts*.nbi")):
        damaged.write_bytes(b"")
    mended, again = solve_by_conflicts(tmp_path), solve_by_conflicts(tmp_path)
    assert "Welfare 147.00" in mended.stdout
    assert ("compiling" in mended.stderr, "compiling" in again.stderr) == (True, False)


def test_a_compile_that_outlasts_the_time_limit_still_fills_the_cache(tmp_path):
    """The clock stands still until the compile begins, and is then far past the limit."""
    code = (
        "import sys, types, celearn.cli, celearn.support.deadline as deadline, celearn.support.compiled as compiled;"
        "deadline.time = types.SimpleNamespace(monotonic=lambda: 1e18 * compiled.COMPILING.locked());"
        "sys.exit(celearn.cli.main())"
    )
    words = ["solve", ROOT / "examples" / "bids.csv", "--solver", "conflicts", "--time-limit", "5"]
    settings = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    subprocess.run([sys.executable, "-c", code, *words], env=settings, capture_output=True, check=True)
    assert list(tmp_path.rglob("*.nbc"))
