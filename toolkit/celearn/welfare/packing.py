"""Winner determination as a set-packing integer program, and the state of a search for its optimum."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import highspy
import numpy as np

from celearn.market import Market
from celearn.support.progress import Status, current_status
from noisy_markets.arrays import NO_POSITIONS, Floats, Ints
from noisy_markets.linear_program import accepted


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
        """The program of a market. Only bids above 0 can win, so only they get a column."""
        pairs = market.pairs
        bids = np.flatnonzero(market.values > 0)
        columns, goods, units = pairs.bundles.entries(bids)
        # Each bid also takes its buyer's one chance to win.
        columns = np.append(columns, np.arange(len(bids)))
        rows = np.append(goods, len(pairs.goods) + pairs.owners[bids])
        amounts = np.append(units, np.ones_like(bids))
        capacity = np.append(pairs.supply, np.ones(len(pairs.buyers), dtype=np.intp))
        order = np.argsort(columns, kind="stable")
        return cls(bids, market.values[bids], rows[order], columns[order], amounts[order], capacity)

    @cached_property
    def starts(self) -> Ints:
        """Where each column's entries start, and where the last ends."""
        return np.searchsorted(self.columns, np.arange(len(self.bids) + 1))

    @cached_property
    def owners(self) -> Ints:
        """The row of each column's buyer, which is its last entry."""
        return np.asarray(self.rows[self.starts[1:] - 1])

    def columns_of(self, bids: Ints) -> Ints:
        """The columns of those of the market's `bids` that have one."""
        return np.flatnonzero(np.isin(self.bids, bids))

    def take(self, kept: Ints) -> "Packing":
        """Only some columns, which are given in order."""
        entries = np.isin(self.columns, kept)
        columns = np.searchsorted(kept, self.columns[entries])
        return Packing(
            self.bids[kept], self.values[kept], self.rows[entries], columns, self.amounts[entries], self.capacity
        )

    def used(self, chosen: Ints) -> Ints:
        """How much of each resource the columns `chosen` take."""
        counts = np.bincount(chosen, minlength=len(self.bids))[self.columns]
        return np.bincount(self.rows, counts * self.amounts, len(self.capacity)).astype(np.intp)

    def fit_in_order(self, columns: Ints) -> Ints:
        """Greedy packing: each of `columns` that still fits beside those accepted before it."""
        left = self.capacity.copy()
        may_fit = np.ones(len(self.bids), dtype=bool)
        chosen = []
        for count, column in enumerate(columns.tolist()):
            if count % 4096 == 4095:  # Most bids of a long list are soon out; this finds them all at once.
                may_fit[self.columns[self.amounts > left[self.rows]]] = False
                if not may_fit[columns[count:]].any():
                    break
            if may_fit[column]:
                entries = slice(self.starts[column], self.starts[column + 1])
                if (self.amounts[entries] <= left[self.rows[entries]]).all():
                    left[self.rows[entries]] -= self.amounts[entries]
                    chosen.append(column)
        return np.array(chosen, dtype=np.intp)

    def in_highs(self, unit: float, *, integer: bool, **options: Any) -> highspy.Highs:
        """The program or its relaxation, loaded in HiGHS as a minimisation of −values / `unit`."""
        count = len(self.bids)
        highs = highspy.Highs()  # type: ignore[no-untyped-call]
        for option, value in {"output_flag": False, **options}.items():
            accepted(highs.setOptionValue(option, value))
        starts, rows = self.starts[:-1].astype(np.int32), self.rows.astype(np.int32)
        amounts, limits = self.amounts.astype(float), self.capacity.astype(float)
        costs, no_floors = -self.values / unit, np.full(len(limits), -math.inf)
        accepted(highs.addRows(len(limits), no_floors, limits, 0, starts[:0], rows[:0], amounts[:0]))
        accepted(highs.addCols(count, costs, np.zeros(count), np.ones(count), len(rows), starts, rows, amounts))
        if integer:
            accepted(highs.changeColsIntegrality(count, np.arange(count, dtype=np.int32), np.ones(count, np.uint8)))
        return highs


@dataclass
class Search:
    """The incumbents, ever better choices of columns, and a bound. It is `proven` once the last one is optimal."""

    packing: Packing
    incumbents: list[Ints] = field(default_factory=lambda: [NO_POSITIONS])
    best: float = 0.0
    bound: float = math.inf
    proven: bool = False
    shown: Status = field(default_factory=current_status)

    def offer(self, chosen: Ints) -> bool:
        """Keep `chosen` if it is better. Solvers accept slightly infeasible answers, so say whether it fits."""
        fits = bool((self.packing.used(chosen) <= self.packing.capacity).all())
        if not fits:
            chosen = self.packing.fit_in_order(chosen)
        value = float(self.packing.values[chosen].sum())
        if value > self.best:
            self.incumbents.append(chosen)
            self.best = value
        self.shown.best = self.best
        return fits

    def tighten(self, bound: float) -> None:
        """Keep `bound` if it is lower."""
        self.bound = min(self.bound, bound)
        self.shown.best, self.shown.bound = self.best, self.bound
