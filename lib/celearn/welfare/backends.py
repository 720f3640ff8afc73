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

from celearn.support.arrays import groups
from celearn.support.clock import Deadline, interruptibly
from celearn.support.errors import require
from celearn.support.lp import unit_for
from celearn.welfare.packing import Packing, Progress

_FINER = 1024
"""Integer solvers prune within about 1e-6, so the objective is scaled further up than an LP's."""
_POLL = 0.1
_CBC_BOUND = re.compile(r"best possible (-[\d.e+]+)|Continuous objective value is (-[\d.e+]+)")
_CBC_BEST = re.compile(r"Integer solution of (-[\d.e+]+)")
_CBC_DIGITS = 1 + 1e-5


def run_highs(packing: Packing, progress: Progress, deadline: Deadline, *, wide: bool) -> None:
    """HiGHS in this process. It reports as it goes, so that nothing is lost if it overruns and is left behind."""
    unit, stopped = unit_for(packing.values) / _FINER, threading.Event()
    # Heuristics find good allocations early, which pays only when the proof may be cut short.
    searches = {f"mip_heuristic_run_{name}": deadline.at < math.inf for name in ("rins", "rens", "root_reduced_cost")}
    options = {"mip_rel_gap": 0.0, "time_limit": deadline.left, "presolve": "off" if wide else "on", **searches}
    highs = packing.in_highs(unit, integer=True, **options)
    if progress.best > 0:
        start = progress.found[-1].astype(np.int32)
        highs.setSolution(len(start), start, np.ones(len(start)))

    def improved(event: Any) -> None:
        if not stopped.is_set():
            progress.offer(np.flatnonzero(np.asarray(event.data_out.mip_solution) > 0.5))

    def polled(event: Any) -> None:
        if stopped.is_set():
            event.interrupt()
        elif (bound := -event.data_out.mip_dual_bound * unit) > 0:
            progress.limit(bound)

    highs.cbMipImprovingSolution.subscribe(improved)
    highs.cbMipInterrupt.subscribe(polled)
    interruptibly(highs.run, deadline, stopped.set)
    if (solution := highs.getSolution()).value_valid:
        fits = progress.offer(np.flatnonzero(np.array(solution.col_value) > 0.5))
        progress.proven = fits and highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    if (bound := -highs.getInfo().mip_dual_bound * unit) > 0:
        progress.limit(bound)


def run_cbc(packing: Packing, progress: Progress, deadline: Deadline, *, wide: bool) -> None:
    """PuLP's CBC as a child process, which is ended whatever happens. OSError means that it cannot run here."""
    import pulp

    unit, hurried = unit_for(packing.values) / _FINER, deadline.at < math.inf
    words = ["-preprocess", "off", "-presolve", "off", "-cuts", "off", "-heur", "on" if hurried else "off"] * wide
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)  # CBC splits paths at spaces, so it runs in the folder and sees only short names.
        _write_lp(packing, unit, folder / "bids.lp")
        words += ["-timeMode", "elapsed", "-seconds", f"{0.9 * deadline.left:f}"] * hurried
        command = [pulp.PULP_CBC_CMD.pulp_cbc_path, "bids.lp", *words, "-ratio", "0", "-solve", "-solution", "best"]
        with (folder / "log").open("w") as log:
            child = subprocess.Popen(command, cwd=folder, stdin=subprocess.DEVNULL, stdout=log, stderr=log)
        try:
            while child.returncode is None:
                with suppress(subprocess.TimeoutExpired):
                    child.wait(_POLL)
                _follow((folder / "log").read_text(errors="replace"), progress, unit)
                if child.returncode is None and deadline.overdue:
                    return
        finally:
            child.kill()
            child.wait()
        verdict, _, columns = (folder / "best").read_text().partition("\n")
    if "no integer solution" not in verdict:
        chosen = [int(column) for column, share in re.findall(r"x(\d+) +(\S+)", columns) if float(share) > 0.5]
        progress.proven = progress.offer(np.array(chosen, dtype=np.intp)) and verdict.startswith("Optimal")


def run_pulp(packing: Packing, progress: Progress, deadline: Deadline, name: str) -> None:
    """Any other solver that PuLP can reach."""
    import pulp

    problem, chosen = packing.in_pulp(unit_for(packing.values) / _FINER)
    problem.solve(
        pulp.getSolver(name, msg=False, gapRel=0, timeLimit=deadline.left if deadline.at < math.inf else None)
    )
    if problem.sol_status in (pulp.LpSolutionOptimal, pulp.LpSolutionIntegerFeasible):
        fits = progress.offer(np.flatnonzero([(variable.varValue or 0) > 0.5 for variable in chosen]))
        progress.proven = fits and problem.sol_status == pulp.LpSolutionOptimal


def check_backend(name: str) -> None:
    """Refuse a solver that is not here."""
    if name not in ("branch", "highs", "cbc"):
        import pulp

        require(
            name in pulp.listSolvers() and pulp.getSolver(name, msg=False).available(),
            f"no solver {name!r} here; choose auto, assignment, subsets, quantities, branch, highs, cbc "
            "or an installed PuLP solver",
        )


def _write_lp(packing: Packing, unit: float, path: Path) -> None:
    names = np.array([f"x{k}\n" for k in range(len(packing.bids))], dtype=object)
    with path.open("w") as file:
        file.write("Minimize\nwelfare:\n")
        file.writelines(f"- {value!r} {x}" for value, x in zip((packing.values / unit).tolist(), names, strict=True))
        file.write("Subject To\n")
        for row in groups(packing.rows):
            terms, several = names[packing.columns[row]], packing.amounts[row] > 1
            terms[several] = [f"{n} {x}" for n, x in zip(packing.amounts[row][several], terms[several], strict=True)]
            file.write(f"r{packing.rows[row[0]]}: {'+ '.join(terms)} <= {packing.capacity[packing.rows[row[0]]]}\n")
        file.write(f"Binaries\n{''.join(names)}End\n")


def _follow(log: str, progress: Progress, unit: float) -> None:
    """Take the bound from CBC's log, rounded up past its digits. Its best value is for show only."""
    for bounds in _CBC_BOUND.findall(log[: log.rfind("\n")])[-1:]:
        progress.limit(-float("".join(bounds)) * unit * _CBC_DIGITS)
    for best in _CBC_BEST.findall(log[: log.rfind("\n")])[-1:]:
        progress.shown.best = max(progress.best, -float(best) * unit)
