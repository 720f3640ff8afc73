"""A linear program that grows by rows and restarts from its last basis, on HiGHS."""

import math
from typing import NamedTuple

import highspy
import numpy as np
from numpy.typing import ArrayLike

from noisy_markets.arrays import Floats, Ints

_FEASIBILITY = 1e-9


class _Attempt(NamedTuple):
    """Settings for one run of HiGHS."""

    tolerance: float
    presolve: str


_ATTEMPTS = (
    _Attempt(_FEASIBILITY, "off"),
    _Attempt(_FEASIBILITY, "off"),  # The same again, as a failed attempt drops the basis, which may have been stale.
    _Attempt(4 * _FEASIBILITY, "off"),  # Looser tolerances allow for rounding.
    _Attempt(16 * _FEASIBILITY, "off"),
    _Attempt(64 * _FEASIBILITY, "off"),
    _Attempt(256 * _FEASIBILITY, "on"),  # Presolve helps with a badly scaled program.
    _Attempt(1024 * _FEASIBILITY, "on"),
)


def accepted(status: highspy.HighsStatus) -> None:
    """Raise an error if HiGHS refused a call. HiGHS itself only returns a status, and goes on."""
    if status == highspy.HighsStatus.kError:
        raise ArithmeticError("HiGHS refused a program or a setting")


class LinearProgram:
    """Minimise cost · x subject to rows A x ≥ b and bounds on x."""

    def __init__(self) -> None:
        self._highs = highspy.Highs()  # type: ignore[no-untyped-call]
        self._highs.setOptionValue("output_flag", False)
        self._highs.setOptionValue("dual_feasibility_tolerance", _FEASIBILITY)

    def add_variables(self, count: int, *, cost: ArrayLike = 0.0, low: float = 0.0, high: ArrayLike = math.inf) -> Ints:
        """Add `count` variables and return their columns."""
        columns = np.arange(count) + self._highs.getNumCol()
        accepted(self._highs.addVars(count, np.full(count, low), np.full(count, high, dtype=float)))
        self.set_costs(columns, cost)
        return columns

    def add_rows(self, rows: Ints, columns: Ints, coefficients: ArrayLike, bounds: Floats) -> None:
        """Add rows from their nonzero entries; `rows` counts from 0 among the new ones."""
        order = np.argsort(rows, kind="stable")
        starts = np.searchsorted(rows[order], np.arange(len(bounds))).astype(np.int32)
        entries = np.full(len(rows), coefficients, dtype=float)[order]
        indices = columns[order].astype(np.int32)
        upper = np.full(len(bounds), math.inf)
        accepted(self._highs.addRows(len(bounds), bounds, upper, len(rows), starts, indices, entries))

    def set_costs(self, columns: Ints, costs: ArrayLike) -> None:
        """Change the objective."""
        amounts = np.full(len(columns), costs, dtype=float)
        accepted(self._highs.changeColsCost(len(columns), columns.astype(np.int32), amounts))

    def solve(self) -> Floats:
        """An optimal x. Callers pose only feasible, bounded programs."""
        for attempt in _ATTEMPTS:
            self._highs.setOptionValue("primal_feasibility_tolerance", attempt.tolerance)
            self._highs.setOptionValue("presolve", attempt.presolve)
            self._run()
            status = self._highs.getModelStatus()
            if status in (highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kModelEmpty):
                return np.array(self._highs.getSolution().col_value)
            self._highs.clearSolver()
        raise ArithmeticError(f"HiGHS ended a linear program with {status}")

    def _run(self) -> None:
        """Run HiGHS once. A subclass may add a time limit here."""
        self._highs.run()
