"""The integer program in the hands of a general solver: HiGHS, CBC or any that PuLP knows."""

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

from celearn.support.compiled import interruptibly
from celearn.support.deadline import Deadline
from celearn.welfare.packing import Search
from noisy_markets.arrays import unit_for
from noisy_markets.errors import InputError, require
from noisy_markets.linear_program import accepted
from noisy_markets.markets import Market
from noisy_markets.welfare.program import FINER, welfare_program

_BUILT_IN = ("auto", "assignment", "subsets", "quantities", "branch", "conflicts", "highs", "cbc")
_POLL = 0.1
_CBC_BOUND = re.compile(r"(?:best possible|Continuous objective value is) (-[\d.e+]+)")
_CBC_BEST = re.compile(r"Integer solution of (-[\d.e+]+)")
_CBC_DIGITS = 1 + 1e-5


def run_highs(search: Search, deadline: Deadline, *, wide: bool) -> None:
    """HiGHS in this process. It reports as it goes, so that nothing is lost if it overruns and is left behind."""
    packing = search.packing
    unit = unit_for(packing.values) / FINER
    options = {"mip_rel_gap": 0.0, "time_limit": deadline.left, "presolve": "off" if wide else "on"}
    # Heuristics find good allocations early, which pays only when the proof may be cut short.
    for heuristic in ("rins", "rens", "root_reduced_cost"):
        options[f"mip_heuristic_run_{heuristic}"] = deadline.is_set
    highs = packing.in_highs(unit, integer=True, **options)
    if search.best > 0:
        # Given only some columns, HiGHS would complete them by a smaller search, and report that search's bound.
        start = np.zeros(len(packing.bids))
        start[search.incumbents[-1]] = 1.0
        highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
    stopped = threading.Event()

    def take_bound(dual_bound: float) -> None:
        if dual_bound < 0:
            search.tighten(-dual_bound * unit)

    def on_solution(event: Any) -> None:
        if not stopped.is_set():
            search.offer(np.flatnonzero(np.asarray(event.data_out.mip_solution) > 0.5))

    def on_poll(event: Any) -> None:
        if stopped.is_set():
            event.interrupt()
        else:
            take_bound(event.data_out.mip_dual_bound)

    highs.cbMipImprovingSolution.subscribe(on_solution)
    highs.cbMipInterrupt.subscribe(on_poll)
    accepted(interruptibly(highs.run, deadline, stopped.set))
    solution = highs.getSolution()
    if solution.value_valid:
        fits = search.offer(np.flatnonzero(np.array(solution.col_value) > 0.5))
        search.proven = fits and highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    take_bound(highs.getInfo().mip_dual_bound)


def run_cbc(search: Search, deadline: Deadline, *, wide: bool) -> None:
    """PuLP's CBC as a child process, which is ended whatever happens. OSError means that it cannot run here."""
    unit = unit_for(search.packing.values) / FINER
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)  # CBC splits paths at spaces, so it runs in the folder and sees only short names.
        program = search.packing.in_highs(unit, integer=True)
        accepted(program.writeModel(str(folder / "bids.mps")))  # CBC misreads the LP files that HiGHS writes.
        command = _cbc_command(deadline, wide=wide)
        with (folder / "log").open("w") as log:
            child = subprocess.Popen(command, cwd=folder, stdin=subprocess.DEVNULL, stdout=log, stderr=log)
        try:
            while child.returncode is None:
                with suppress(subprocess.TimeoutExpired):
                    child.wait(_POLL)
                _follow((folder / "log").read_text(errors="replace"), search, unit)
                if child.returncode is None and deadline.overdue:
                    return
        finally:
            child.kill()
            child.wait()
        verdict, _, columns = (folder / "best").read_text().partition("\n")
    if "no integer solution" not in verdict:
        chosen = [int(column) for column, share in re.findall(r"c(\d+) +(\S+)", columns) if float(share) > 0.5]
        search.proven = search.offer(np.array(chosen, dtype=np.intp)) and verdict.startswith("Optimal")


def _cbc_command(deadline: Deadline, *, wide: bool) -> list[str]:
    import pulp

    command = [pulp.PULP_CBC_CMD.pulp_cbc_path, "bids.mps"]
    if wide:
        command += ["-preprocess", "off", "-presolve", "off", "-cuts", "off"]
        command += ["-heur", "on" if deadline.is_set else "off"]
    if deadline.is_set:
        command += ["-timeMode", "elapsed", "-seconds", f"{0.9 * deadline.left:f}"]
    return [*command, "-ratio", "0", "-solve", "-solution", "best"]


def run_pulp(market: Market, search: Search, deadline: Deadline, name: str) -> None:
    """Any other solver that PuLP can reach. Some call a solution optimal within a gap, so none counts as a proof."""
    import pulp

    problem, chosen = welfare_program(market, unit_for(search.packing.values) / FINER)
    options = {"msg": False, "timeLimit": math.ceil(deadline.left) if deadline.is_set else None}
    try:
        solver = pulp.getSolver(name, gapRel=0, **options)
    except TypeError:  # It takes no gap.
        solver = pulp.getSolver(name, **options)
    try:
        problem.solve(solver)
    except (pulp.PulpError, pulp.PulpSolverError) as error:
        raise InputError(f"the solver {name} failed ({error}); choose another") from error
    if problem.sol_status in (pulp.LpSolutionOptimal, pulp.LpSolutionIntegerFeasible):
        search.offer(np.flatnonzero([(variable.varValue or 0) > 0.5 for variable in chosen.values()]))


def check_backend(name: str) -> None:
    """Refuse a solver that is not here."""
    if name not in _BUILT_IN:
        import pulp

        is_installed = name in pulp.listSolvers() and pulp.getSolver(name, msg=False).available()
        require(is_installed, f"no solver {name!r} here; choose {', '.join(_BUILT_IN)} or an installed PuLP solver")


def _follow(log: str, search: Search, unit: float) -> None:
    """Take the bound from CBC's log, rounded up past its digits. Its best value is for show only."""
    whole_lines = log[: log.rfind("\n")]
    bounds = _CBC_BOUND.findall(whole_lines)
    if bounds:
        search.tighten(-float(bounds[-1]) * unit * _CBC_DIGITS)
    values = _CBC_BEST.findall(whole_lines)
    if values:
        search.shown.best = max(search.best, -float(values[-1]) * unit)
