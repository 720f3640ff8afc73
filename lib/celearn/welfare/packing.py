"""The paper's integer program as arrays, and what any way of searching it reports."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import highspy
import numpy as np

from celearn.market import Market
from celearn.support.arrays import Floats, Ints, groups
from celearn.support.clock import Status, status


@dataclass(frozen=True)
class Packing:
    """max values · x over binary x, where bid `columns[k]` takes `amounts[k]` of resource `rows[k]`.

    The resources are the goods and then the buyers. `bids` are the market's positions of the columns.
    """

    bids: Ints
    values: Floats
    rows: Ints
    columns: Ints
    amounts: Ints
    capacity: Ints

    @classmethod
    def of(cls, market: Market) -> "Packing":
        """Only bids above 0 can win."""
        pairs, bids = market.pairs, np.flatnonzero(market.values > 0)
        which, goods, units = pairs.bundles.entries(bids)
        columns = np.append(which, np.arange(len(bids)))
        order = np.argsort(columns, kind="stable")
        rows, amounts = np.append(goods, len(pairs.goods) + pairs.owners[bids]), np.append(units, np.ones_like(bids))
        capacity = np.append(pairs.supply, np.ones(len(pairs.buyers), dtype=np.intp))
        return cls(bids, market.values[bids], rows[order], columns[order], amounts[order], capacity)

    @cached_property
    def starts(self) -> Ints:
        """Where each column's entries start, and where the last ends."""
        return np.searchsorted(self.columns, np.arange(len(self.bids) + 1))

    def used(self, chosen: Ints) -> Ints:
        """How much of each resource the columns `chosen` take."""
        counts = np.bincount(chosen, minlength=len(self.bids))[self.columns]
        return np.bincount(self.rows, counts * self.amounts, len(self.capacity)).astype(np.intp)

    def fit_in_order(self, columns: Ints) -> Ints:
        """Each of `columns` that still fits beside those accepted before it."""
        left, chosen, waiting = self.capacity.copy(), [], np.ones(len(self.bids), dtype=bool)
        for count, column in enumerate(columns.tolist()):
            if count % 4096 == 4095:  # Most bids of a long list are soon out; this finds them all at once.
                waiting[self.columns[self.amounts > left[self.rows]]] = False
                if not waiting[columns[count:]].any():
                    break
            if waiting[column]:
                own = slice(self.starts[column], self.starts[column + 1])
                if (self.amounts[own] <= left[self.rows[own]]).all():
                    left[self.rows[own]] -= self.amounts[own]
                    chosen.append(column)
        return np.array(chosen, dtype=np.intp)

    def in_highs(self, unit: float, *, integer: bool, **options: Any) -> highspy.Highs:
        """The program or its relaxation, loaded in HiGHS as a minimisation of −values / `unit`."""
        model, count = highspy.HighsLp(), len(self.bids)
        model.num_row_, model.num_col_ = len(self.capacity), count
        model.col_cost_, model.col_lower_, model.col_upper_ = -self.values / unit, np.zeros(count), np.ones(count)
        model.row_lower_, model.row_upper_ = np.full(len(self.capacity), -math.inf), self.capacity.astype(float)
        matrix = model.a_matrix_
        matrix.start_, matrix.index_, matrix.value_ = self.starts.tolist(), self.rows.tolist(), self.amounts.tolist()
        model.integrality_ = [highspy.HighsVarType.kInteger] * count if integer else []
        highs = highspy.Highs()  # type: ignore[no-untyped-call]
        for option, value in {"output_flag": False, **options}.items():
            highs.setOptionValue(option, value)
        highs.passModel(model)
        return highs

    def in_pulp(self, unit: float) -> tuple[Any, list[Any]]:
        """The program as PuLP's problem, and its variables."""
        import pulp

        problem = pulp.LpProblem("welfare", pulp.LpMaximize)
        chosen = [problem.add_variable(f"x{k}", cat=pulp.LpBinary) for k in range(len(self.bids))]
        values = self.values / unit
        problem += pulp.LpAffineExpression(zip(chosen, values.tolist(), strict=True))
        for row in groups(self.rows):
            terms = zip(map(chosen.__getitem__, self.columns[row]), self.amounts[row].tolist(), strict=True)
            problem += pulp.LpAffineExpression(terms) <= int(self.capacity[self.rows[row[0]]])
        return problem, chosen


@dataclass
class Progress:
    """Ever better choices of columns, and a bound on the best. It is `proven` once the last choice is optimal."""

    packing: Packing
    found: list[Ints] = field(default_factory=lambda: [np.array([], dtype=np.intp)])
    best: float = 0.0
    bound: float = math.inf
    proven: bool = False
    shown: Status = field(default_factory=status)

    def offer(self, chosen: Ints) -> bool:
        """Keep `chosen` if it is better. Solvers accept slightly infeasible answers, so say whether it fits."""
        if not (fits := bool((self.packing.used(chosen) <= self.packing.capacity).all())):
            chosen = self.packing.fit_in_order(chosen)
        if (value := float(self.packing.values[chosen].sum())) > self.best:
            self.found.append(chosen)
            self.best = value
        self.limit(self.bound)
        return fits

    def limit(self, bound: float) -> None:
        """Keep `bound` if it is tighter."""
        self.bound = min(self.bound, bound)
        self.shown.best, self.shown.bound = self.best, self.bound
