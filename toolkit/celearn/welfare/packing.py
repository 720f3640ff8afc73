"""Winner determination as a set-packing integer program, and the state of a search for its optimum."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import highspy
import numpy as np

from celearn.market import ExtendedPairs, Market
from celearn.support.progress import Status, current_status
from noisy_markets.arrays import NO_POSITIONS, Floats, Ints
from noisy_markets.linear_program import accepted

_WIDE_BIDS_PER_ROW = 100
_GREEDY_BATCH = 4096
"""Greedy packing filters the remaining columns once in this many."""


def is_wide(pairs: ExtendedPairs) -> bool:
    """Whether the integer program has so many bids per constraint that presolving it costs more than it saves."""
    return len(pairs) > _WIDE_BIDS_PER_ROW * (len(pairs.goods) + len(pairs.buyers))


@dataclass(frozen=True)
class Packing:
    """The program max values · x subject to A x ≤ capacity, over binary x.

    A has a column for each bid, and a row for each *resource*. The resources are the goods and then the buyers, since
    each buyer wins at most one bid. A is sparse: its k-th entry is A[rows[k], columns[k]] = amounts[k]. The entries are
    sorted by column.
    """

    bids: Ints
    """The market's position of each column's bid."""
    values: Floats
    rows: Ints
    columns: Ints
    amounts: Ints
    capacity: Ints

    @classmethod
    def of(cls, market: Market) -> "Packing":
        """The program of a market. Only bids above 0 can win, so only those get a column."""
        pairs = market.pairs
        bids = np.flatnonzero(market.values > 0)
        good_columns, good_rows, units = pairs.bundles.entries(bids)
        buyer_rows = len(pairs.goods) + pairs.owners[bids]

        columns = np.append(good_columns, np.arange(len(bids)))
        rows = np.append(good_rows, buyer_rows)
        amounts = np.append(units, np.ones_like(bids))
        capacity = np.append(pairs.supply, np.ones(len(pairs.buyers), dtype=np.intp))
        order = np.argsort(columns, kind="stable")
        return cls(bids, market.values[bids], rows[order], columns[order], amounts[order], capacity)

    @cached_property
    def starts(self) -> Ints:
        """The entries of column j are those from `starts[j]` to before `starts[j + 1]`."""
        return np.searchsorted(self.columns, np.arange(len(self.bids) + 1))

    @cached_property
    def owners(self) -> Ints:
        """The row of each column's buyer, which is the column's last entry."""
        return np.asarray(self.rows[self.starts[1:] - 1])

    def columns_of(self, bids: Ints) -> Ints:
        """The columns of those of the market's `bids` that have one."""
        return np.flatnonzero(np.isin(self.bids, bids))

    def take(self, kept: Ints) -> "Packing":
        """The program with only the columns `kept`, which must be in rising order."""
        is_kept_entry = np.isin(self.columns, kept)
        return Packing(
            bids=self.bids[kept],
            values=self.values[kept],
            rows=self.rows[is_kept_entry],
            columns=np.searchsorted(kept, self.columns[is_kept_entry]),
            amounts=self.amounts[is_kept_entry],
            capacity=self.capacity,
        )

    def used(self, chosen: Ints) -> Ints:
        """A x: how much of each resource the `chosen` columns take."""
        x = np.bincount(chosen, minlength=len(self.bids))
        return np.bincount(self.rows, x[self.columns] * self.amounts, len(self.capacity)).astype(np.intp)

    def columns_exceeding(self, left: Ints) -> Ints:
        """The columns that need more of some resource than is `left`. A column may be listed more than once."""
        return self.columns[self.amounts > left[self.rows]]

    def fit_in_order(self, columns: Ints) -> Ints:
        """Greedy packing: each of `columns` that still fits beside those accepted before it."""
        left = self.capacity.copy()
        may_fit = np.ones(len(self.bids), dtype=bool)
        chosen = []
        for index, column in enumerate(columns.tolist()):
            if (index + 1) % _GREEDY_BATCH == 0:  # Most of a long list soon cannot fit, and NumPy finds those at once.
                may_fit[self.columns_exceeding(left)] = False
                if not may_fit[columns[index:]].any():
                    break
            if may_fit[column]:
                entries = slice(self.starts[column], self.starts[column + 1])
                if (self.amounts[entries] <= left[self.rows[entries]]).all():
                    left[self.rows[entries]] -= self.amounts[entries]
                    chosen.append(column)
        return np.array(chosen, dtype=np.intp)

    def in_highs(self, unit: float, *, integer: bool, **options: Any) -> highspy.Highs:
        """The program or its linear relaxation, loaded in HiGHS as a minimisation of −values / `unit`."""
        highs = highspy.Highs()  # type: ignore[no-untyped-call]
        for option, value in {"output_flag": False, **options}.items():
            accepted(highs.setOptionValue(option, value))

        # The rows are added with their bounds alone. The entries come with the columns.
        row_count = len(self.capacity)
        row_lower = np.full(row_count, -math.inf)
        row_upper = self.capacity.astype(float)
        no_indices = np.empty(0, dtype=np.int32)
        accepted(highs.addRows(row_count, row_lower, row_upper, 0, no_indices, no_indices, np.empty(0)))

        count = len(self.bids)
        costs = -self.values / unit
        starts = self.starts[:-1].astype(np.int32)
        rows = self.rows.astype(np.int32)
        amounts = self.amounts.astype(float)
        accepted(highs.addCols(count, costs, np.zeros(count), np.ones(count), len(rows), starts, rows, amounts))
        if integer:
            accepted(highs.changeColsIntegrality(count, np.arange(count, dtype=np.int32), np.ones(count, np.uint8)))
        return highs


@dataclass
class Search:
    """The state of a search for a program's optimum. Several methods may work on it in turn."""

    packing: Packing
    incumbents: list[Ints] = field(default_factory=lambda: [NO_POSITIONS])
    """The columns of each solution that was the best so far. The last is the best."""
    best: float = 0.0
    """The welfare of the last incumbent."""
    bound: float = math.inf
    """An upper bound on the optimum."""
    proven: bool = False
    """Whether the last incumbent is proven optimal."""
    status: Status = field(default_factory=current_status)
    """The progress line. It is kept here, since HiGHS reports from another thread."""

    def offer(self, chosen: Ints) -> bool:
        """Keep the `chosen` columns if they beat the incumbent, and say whether they were feasible.

        General solvers accept solutions that are slightly infeasible. Such a solution is first repaired greedily.
        """
        is_feasible = bool((self.packing.used(chosen) <= self.packing.capacity).all())
        if not is_feasible:
            chosen = self.packing.fit_in_order(chosen)
        welfare = float(self.packing.values[chosen].sum())
        if welfare > self.best:
            self.incumbents.append(chosen)
            self.best = welfare
        self.status.best = self.best
        return is_feasible

    def tighten(self, bound: float) -> None:
        """Keep this upper bound if it is the lowest so far."""
        self.bound = min(self.bound, bound)
        self.status.best = self.best
        self.status.bound = self.bound
