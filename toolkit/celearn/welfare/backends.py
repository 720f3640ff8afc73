"""The integer program, solved by a general solver: HiGHS, CBC, or any other that PuLP knows.

HiGHS and CBC minimise −welfare / unit, so their objective values and bounds are negative. A `wide` program has so many
bids per constraint that it is not presolved, by `is_wide` in packing.py.
"""

import math
import re
import subprocess
import tempfile
import threading
from contextlib import suppress
from pathlib import Path
from typing import Any

import highspy
import numpy as np

from celearn.support.deadline import Deadline
from celearn.support.interruptible import interruptibly
from celearn.welfare.packing import Search
from noisy_markets.arrays import unit_for
from noisy_markets.errors import InputError, require
from noisy_markets.linear_program import accepted
from noisy_markets.markets import Market
from noisy_markets.welfare.program import FINER, welfare_program

_BUILT_IN = ("auto", "assignment", "subsets", "quantities", "branch", "conflicts", "highs", "cbc")

_CBC_POLL_SECONDS = 0.1
_CBC_TIME_SHARE = 0.9
"""CBC's own time limit, as a share of the time left. The rest is for writing its solution."""
_CBC_ROUNDED_UP = 1 + 1e-5
"""A factor on a bound from CBC's log, which prints only a few digits."""
_CBC_LOG_BOUND = re.compile(r"(?:best possible|Continuous objective value is) (-[\d.e+]+)")
_CBC_LOG_INCUMBENT = re.compile(r"Integer solution of (-[\d.e+]+)")
_CBC_SOLUTION_COLUMN = re.compile(r"c(\d+) +(\S+)")
"""A column's number and its value, in CBC's solution file."""


def check_backend(name: str) -> None:
    """Refuse the name of a solver that is neither built in nor installed."""
    if name in _BUILT_IN:
        return
    import pulp  # It is slow to import, and most solves do not need it.

    is_installed = name in pulp.listSolvers() and pulp.getSolver(name, msg=False).available()
    require(is_installed, f"no solver {name!r} here; choose {', '.join(_BUILT_IN)} or an installed PuLP solver")


def run_highs(search: Search, deadline: Deadline, *, wide: bool) -> None:
    """Run HiGHS in a thread. It reports as it goes, so that nothing is lost if it overruns and is abandoned."""
    unit = _objective_unit(search)
    highs = _load_highs(search, unit, deadline, wide=wide)
    is_abandoned = threading.Event()

    def offer(solution: Any) -> bool:
        return search.offer(np.flatnonzero(np.asarray(solution) > 0.5))

    def tighten(dual_bound: float) -> None:
        if dual_bound < 0:
            search.tighten(-dual_bound * unit)

    def on_incumbent(event: Any) -> None:
        if not is_abandoned.is_set():
            offer(event.data_out.mip_solution)

    def on_poll(event: Any) -> None:
        if is_abandoned.is_set():
            event.interrupt()
        else:
            tighten(event.data_out.mip_dual_bound)

    highs.cbMipImprovingSolution.subscribe(on_incumbent)
    highs.cbMipInterrupt.subscribe(on_poll)
    accepted(interruptibly(highs.run, deadline, is_abandoned.set))

    solution = highs.getSolution()
    if solution.value_valid:
        is_feasible = offer(solution.col_value)
        search.proven = is_feasible and highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    tighten(highs.getInfo().mip_dual_bound)


def _load_highs(search: Search, unit: float, deadline: Deadline, *, wide: bool) -> highspy.Highs:
    """The integer program in HiGHS, with the incumbent as a warm start."""
    options = {"mip_rel_gap": 0.0, "time_limit": deadline.left, "presolve": "off" if wide else "on"}
    # Heuristics find good allocations early, which pays only when the proof may be cut short.
    for heuristic in ("rins", "rens", "root_reduced_cost"):
        options[f"mip_heuristic_run_{heuristic}"] = deadline.is_set
    highs = search.packing.in_highs(unit, integer=True, **options)
    if search.best > 0:
        # Given only some columns, HiGHS would complete them by a smaller search, and report that search's bound.
        start = np.zeros(len(search.packing.bids))
        start[search.incumbents[-1]] = 1.0
        highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
    return highs


def run_cbc(search: Search, deadline: Deadline, *, wide: bool) -> None:
    """Run PuLP's CBC as a child process, which is ended whatever happens. OSError means that it cannot run here."""
    unit = _objective_unit(search)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)  # CBC splits paths at spaces, so it runs in this folder and sees only short names.
        program = search.packing.in_highs(unit, integer=True)
        accepted(program.writeModel(str(folder / "bids.mps")))  # CBC misreads the LP files that HiGHS writes.
        command = _cbc_command("bids.mps", "solution", deadline, wide=wide)
        log_path = folder / "log"
        with log_path.open("w") as log:
            child = subprocess.Popen(command, cwd=folder, stdin=subprocess.DEVNULL, stdout=log, stderr=log)
        try:
            while child.returncode is None:
                with suppress(subprocess.TimeoutExpired):
                    child.wait(_CBC_POLL_SECONDS)
                _read_cbc_log(log_path.read_text(errors="replace"), search, unit)
                if child.returncode is None and deadline.overdue:
                    return
        finally:
            child.kill()
            child.wait()
        _read_cbc_solution((folder / "solution").read_text(), search)


def _cbc_command(model_file: str, solution_file: str, deadline: Deadline, *, wide: bool) -> list[str]:
    import pulp

    command = [pulp.PULP_CBC_CMD.pulp_cbc_path, model_file]
    if wide:
        command += ["-preprocess", "off", "-presolve", "off", "-cuts", "off"]
        command += ["-heur", "on" if deadline.is_set else "off"]
    if deadline.is_set:
        command += ["-timeMode", "elapsed", "-seconds", f"{_CBC_TIME_SHARE * deadline.left:f}"]
    return [*command, "-ratio", "0", "-solve", "-solution", solution_file]


def _read_cbc_log(log: str, search: Search, unit: float) -> None:
    """Take the latest bound from CBC's log. The log names no winners, so its incumbent is only shown as progress."""
    whole_lines = log[: log.rfind("\n")]
    bounds = _CBC_LOG_BOUND.findall(whole_lines)
    if bounds:
        search.tighten(-float(bounds[-1]) * unit * _CBC_ROUNDED_UP)
    incumbents = _CBC_LOG_INCUMBENT.findall(whole_lines)
    if incumbents:
        search.status.best = max(search.best, -float(incumbents[-1]) * unit)


def _read_cbc_solution(text: str, search: Search) -> None:
    """The file has a line with CBC's verdict, and then a line for each column."""
    verdict, _, column_lines = text.partition("\n")
    if "no integer solution" in verdict:
        return
    chosen = [int(column) for column, x in _CBC_SOLUTION_COLUMN.findall(column_lines) if float(x) > 0.5]
    is_feasible = search.offer(np.array(chosen, dtype=np.intp))
    search.proven = is_feasible and verdict.startswith("Optimal")


def run_pulp(market: Market, search: Search, deadline: Deadline, name: str) -> None:
    """Run any other solver of PuLP. Some call a solution optimal within a gap, so no verdict counts as a proof."""
    import pulp

    problem, variables = welfare_program(market, _objective_unit(search))
    options = {"msg": False, "timeLimit": math.ceil(deadline.left) if deadline.is_set else None}
    try:
        solver = pulp.getSolver(name, gapRel=0, **options)
    except TypeError:  # This solver has no option for the gap.
        solver = pulp.getSolver(name, **options)
    try:
        problem.solve(solver)
    except (pulp.PulpError, pulp.PulpSolverError) as error:
        raise InputError(f"the solver {name} failed ({error}); choose another") from error
    if problem.sol_status in (pulp.LpSolutionOptimal, pulp.LpSolutionIntegerFeasible):
        solution = [variable.varValue for variable in variables.values()]
        search.offer(np.flatnonzero([x is not None and x > 0.5 for x in solution]))


def _objective_unit(search: Search) -> float:
    """The amount of money that a solver sees as 1. It is small, since the solvers' tolerances are absolute."""
    return unit_for(search.packing.values) / FINER
