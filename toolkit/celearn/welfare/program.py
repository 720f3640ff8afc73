"""Welfare by the paper's integer program, and upper bounds from relaxing it, which need no search."""

import math
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Self

import numpy as np

from celearn.market import Allocation, Market
from celearn.market.decimals import spans_widely
from celearn.support.compiled import TimedProgram
from celearn.support.deadline import Deadline, OutOfTimeError
from celearn.welfare.backends import run_cbc, run_highs, run_pulp
from celearn.welfare.branching import branch_and_bound
from celearn.welfare.conflicts import mostly_conflict, search_compatible
from celearn.welfare.local_search import search_locally
from celearn.welfare.packing import Packing, Search
from celearn.welfare.solver import AnytimeSolver, is_wide
from noisy_markets.arrays import Floats, Ints, unit_for
from noisy_markets.markets import as_allocation
from noisy_markets.welfare.relaxed import best_each

_CBC_UNITS = 10_000
_BRIEF_WORK = 1_000_000
"""Pivots times entries: a few hundredths of a second."""
_SLOW_BIDS = 20_000
"""CBC takes seconds on a program of this size."""
_LOADING_SECONDS = 1.2
"""With less time than this, loading the local search would take most of it."""
_RESOLVE_LIMIT = 2_000
"""Past this many bids, re-solving the LP for each submarket costs more than the pruning it adds."""


@dataclass(frozen=True)
class AnytimeProgram(AnytimeSolver):
    """max Σ v_i(S) x_iS over binary x, within each good's supply and with one bid for each buyer.

    `backend` is "branch" or "conflicts", which hand over to HiGHS if they give up, "highs", "cbc" or an installed PuLP
    solver, whose allocation "branch" then proves optimal or improves. "auto" chooses between the first two.
    If a short try of "branch" proves nothing, the table solver that `find_table` gives, if any, takes over as "table".
    """

    backend: str = "branch"
    start: Ints | None = None
    find_table: Callable[[], type[AnytimeSolver] | None] = lambda: None

    @cached_property
    def allocation(self) -> Allocation:
        return as_allocation(self.market.pairs, self.incumbents[-1])

    @cached_property
    def incumbents(self) -> list[Ints]:
        search, _ = self._search
        return [search.packing.bids[chosen] for chosen in search.incumbents]

    @cached_property
    def gap(self) -> float:
        search, _ = self._search
        gap = search.bound - self.welfare
        return 0.0 if search.proven or gap <= 1e-3 * self.market.tolerance else gap

    def submarkets(self, positions: Ints) -> Floats:
        """Upper bounds only: one integer program per pair is what made the paper's runs take days.

        They come from the dual of the LP relaxation, solved again for each pair while that is cheap. Any prices bound
        welfare by the worth of the supply plus the best utilities, whatever the solver's tolerance.
        """
        market, pairs, packing = self.market, self.market.pairs, Packing.of(self.market)
        unit = unit_for(market.values)
        dual = TimedProgram(self.deadline)
        resources = dual.add_variables(len(packing.capacity), cost=packing.capacity)
        dual.add_rows(packing.columns, packing.rows, packing.amounts, packing.values / unit)

        def dual_prices() -> Floats:
            return unit * np.maximum(dual.solve()[: len(pairs.goods)], 0.0)

        prices = np.zeros(len(pairs.goods))
        with suppress(OutOfTimeError):
            prices = dual_prices()
        costs = pairs.bundles.costs(prices)
        utilities = pairs.best_by_buyer(market.values - costs, least=0.0)
        bounds: Floats = prices @ pairs.supply + utilities.sum() - (costs + utilities[pairs.owners])[positions]
        if len(packing.bids) > _RESOLVE_LIMIT:
            return bounds
        with suppress(OutOfTimeError):
            for k, position in enumerate(positions):
                goods_left = pairs.unsold(np.array([position]))
                buyers_left = np.arange(len(pairs.buyers)) != pairs.owners[position]
                dual.set_costs(resources, np.append(goods_left, buyers_left))
                prices = dual_prices()
                surpluses = market.values - pairs.bundles.costs(prices)
                bounds[k] = prices @ goods_left + best_each(market, surpluses, position)
        return bounds

    def with_values(self, values: Floats, deadline: Deadline, start: Ints) -> Self:
        _, backend = self._search
        return replace(super().with_values(values, deadline, start), backend=backend, start=start)

    @cached_property
    def _search(self) -> tuple[Search, str]:
        """What was found, and the backend that it took."""
        packing = Packing.of(self.market)
        search = Search(packing, proven=len(packing.bids) == 0)
        search.tighten(quick_bound(self.market, packing))
        if self.start is not None:
            search.offer(packing.columns_of(self.start))
        if self.deadline.is_set:  # Time may run out before a backend finds anything.
            density = packing.values / np.sqrt(self.market.pairs.sizes[packing.bids])
            search.offer(packing.fit_in_order(np.argsort(-density, kind="stable")))
        backend: str | None = self._opening(search)
        last = str(backend)
        while backend is not None and not search.proven and self.deadline.left > 0:
            last = backend
            backend = self._run(backend, search)
        return search, last

    def _opening(self, search: Search) -> str:
        """The backend to start with. An easy market gets the chance to end before Numba loads."""
        is_beyond_cbc = self.backend == "cbc" and not _suits_cbc(search.packing)
        if self.backend != "auto" and not is_beyond_cbc:
            return self.backend
        if not mostly_conflict(search.packing):
            return "branch"
        with suppress(OutOfTimeError):
            branch_and_bound(search, self.deadline.share(0.1), pivots=_BRIEF_WORK // len(search.packing.rows))
        if search.proven:
            return "branch"
        return "table" if self._has_table() else "conflicts"

    def _has_table(self) -> bool:
        """Ask only in a hard search, since finding out can take as long as an easy one."""
        return self.find_table() is not None

    def _solve_by_table(self, search: Search) -> None:
        table = self.find_table()
        assert table is not None
        winning = table(self.market).winning
        search.offer(search.packing.columns_of(winning))
        search.proven = True

    def _improve_early(self, search: Search) -> None:
        """A good allocation early matters where a first search may be cut short."""
        if self.start is None and _LOADING_SECONDS < self.deadline.left < math.inf:
            search_locally(search, self.deadline.share(0.7))

    def _run(self, backend: str, search: Search) -> str | None:
        """Let one backend search, and name the one that takes over if it proves nothing."""
        wide = is_wide(self.market.pairs)
        with suppress(OutOfTimeError):
            if backend == "branch":
                improve = partial(self._improve_early, search)
                branch_and_bound(search, self.deadline.share(0.5), if_slow=improve, should_stop=self._has_table)
                if not search.proven and self._has_table():
                    return "table"
            elif backend == "table":
                self._solve_by_table(search)
            elif backend == "conflicts":
                search_compatible(search, self.deadline, lambda: search_locally(search, self.deadline.share(0.7)))
            elif backend == "highs":
                run_highs(search, self.deadline, wide=wide)
            elif backend == "cbc":
                if len(search.packing.bids) > _SLOW_BIDS:
                    self._improve_early(search)
                try:
                    run_cbc(search, self.deadline, wide=wide)
                except OSError as error:
                    warnings.warn(f"CBC could not run ({error}), so HiGHS took over", stacklevel=1)
                    return "highs"
            else:
                run_pulp(self.market, search, self.deadline.share(0.5), backend)
                return "branch"
        return "highs" if backend in ("branch", "conflicts") else None


def _suits_cbc(packing: Packing) -> bool:
    """Its tolerances would hide one unit beside very many, or a small bid beside a huge one."""
    return bool(packing.amounts.max(initial=0) <= _CBC_UNITS) and not spans_widely(packing.values)


def quick_bound(market: Market, packing: Packing) -> float:
    """The lesser of every buyer winning its best bid, and every unit selling at its best price per unit."""
    pairs = market.pairs
    per_unit = packing.values / pairs.sizes[packing.bids]
    best_rates = np.zeros(len(packing.capacity))
    np.maximum.at(best_rates, packing.rows, per_unit[packing.columns])
    by_good = best_rates[: len(pairs.goods)] @ pairs.supply
    return float(min(by_good, pairs.best_by_buyer(market.values, least=0.0).sum()))
