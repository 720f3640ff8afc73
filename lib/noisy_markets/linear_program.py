"""A linear program that grows by rows and restarts from its last basis, on HiGHS."""

import math

import highspy
import numpy as np
from numpy.typing import ArrayLike

from noisy_markets.arrays import Floats, Ints

_FEASIBILITY = 1e-9


class LinearProgram:
    """Minimise cost · x subject to rows A x ≥ b and bounds on x."""

    def __init__(self) -> None:
        self._highs = highspy.Highs()  # type: ignore[no-untyped-call]
        self._highs.setOptionValue("output_flag", False)
        self._highs.setOptionValue("presolve", "off")
        self._highs.setOptionValue("primal_feasibility_tolerance", _FEASIBILITY)
        self._highs.setOptionValue("dual_feasibility_tolerance", _FEASIBILITY)

    def add_variables(self, count: int, *, cost: float = 0.0, low: float = 0.0, high: ArrayLike = math.inf) -> Ints:
        """Add `count` variables and return their columns."""
        columns = np.arange(count) + self._highs.getNumCol()
        self._highs.addVars(count, np.full(count, low), np.full(count, high, dtype=float))
        self.set_costs(columns, cost)
        return columns

    def add_rows(self, rows: Ints, columns: Ints, coefficients: ArrayLike, bounds: Floats) -> None:
        """Add rows from their nonzero entries; `rows` counts from 0 among the new ones."""
        order = np.argsort(rows, kind="stable")
        starts = np.searchsorted(rows[order], np.arange(len(bounds))).astype(np.int32)
        entries = np.full(len(rows), coefficients, dtype=float)[order]
        upper = np.full(len(bounds), math.inf)
        self._highs.addRows(len(bounds), bounds, upper, len(rows), starts, columns[order].astype(np.int32), entries)

    def set_costs(self, columns: Ints, costs: ArrayLike) -> None:
        """Change the objective."""
        self._highs.changeColsCost(len(columns), columns.astype(np.int32), np.full(len(columns), costs, dtype=float))

    def solve(self) -> Floats:
        """An optimal x. Callers pose only feasible, bounded programs."""
        self._run()
        if not self._solved():
            self._highs.clearSolver()  # A stale basis can stall the simplex method.
            self._run()
        if not self._solved():
            raise ArithmeticError(f"HiGHS ended a linear program with {self._highs.getModelStatus()}")
        return np.array(self._highs.getSolution().col_value)

    def _run(self) -> None:
        self._highs.run()

    def _solved(self) -> bool:
        status = self._highs.getModelStatus()
        return status in (highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kModelEmpty)
