"""Compiled loops: when Numba loads, and what happens to its cache."""

import os
import shutil
import subprocess
import sys

import pytest

from helpers.checkout import ROOT
from helpers.new_process import in_a_new_process


def test_a_small_market_does_not_import_numba():
    code = "import sys, celearn.cli; celearn.cli.main(['solve', 'examples/bids.csv']); sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True).returncode == 0


@pytest.mark.slow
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


@pytest.mark.slow
def test_without_the_compiler_the_loops_run_as_python(tmp_path):
    done = solve_by_conflicts(tmp_path, NUMBA_DISABLE_JIT="1")
    assert "Welfare 147.00" in done.stdout
    assert "NUMBA_DISABLE_JIT" in done.stderr
    assert "overflow" not in done.stderr


@pytest.mark.slow
def test_a_damaged_cache_is_made_afresh(tmp_path):
    solve_by_conflicts(tmp_path)
    first_code, _ = sorted(tmp_path.rglob("*.nbc"))  # The solver has two loops, each with its code and its index.
    _, second_index = sorted(tmp_path.rglob("*.nbi"))
    first_code.write_bytes(b"")
    second_index.write_bytes(b"")
    mended, again = solve_by_conflicts(tmp_path), solve_by_conflicts(tmp_path)
    assert "Welfare 147.00" in mended.stdout
    assert ("compiling" in mended.stderr, "compiling" in again.stderr) == (True, False)


@pytest.mark.slow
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


def test_a_class_and_a_large_rent_load_no_compiled_code():
    code = (
        "bids = [(i, {j}, rng.integers(9)) for i in range(200) for j in range(10)];"
        "solve(Market.from_bids(bids, supply=dict.fromkeys(range(10), 35), wins=2, lower_is_better=True));"
        "solve(Market.from_matrix(rng.random((400, 400))), total=300);"
        "sys.exit('numba' in sys.modules)"
    )
    assert in_a_new_process(code).wait() == 0
