"""Welfare by the paper's integer program, which a sequence of methods works on until one of them proves an optimum."""

import math
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple, Self

import numpy as np

from celearn.market import Allocation
from celearn.market.decimals import spans_widely
from celearn.support.deadline import Deadline, OutOfTimeError
from celearn.welfare.backends import run_cbc, run_highs, run_pulp
from celearn.welfare.bounds import quick_bound, submarket_bounds
from celearn.welfare.branching import branch_and_bound
from celearn.welfare.conflicts import mostly_conflict, search_compatible
from celearn.welfare.local_search import search_locally
from celearn.welfare.packing import Packing, Search, is_wide
from celearn.welfare.solver import AnytimeSolver
from noisy_markets.arrays import Floats, Ints
from noisy_markets.markets import as_allocation

_CBC_MOST_UNITS = 10_000
"""Beside a bid for more units than this, CBC's tolerances can hide one unit."""
_CBC_SLOW_BIDS = 20_000
"""CBC takes seconds on a program of this size."""
_TRIAL_WORK = 1_000_000
"""The work for a trial of branch and bound, in simplex pivots × nonzero entries: a few hundredths of a second."""
_LOADING_SECONDS = 1.2
"""With less time than this, loading the tabu search would take most of it."""
_NEGLIGIBLE_GAP = 1e-3
"""A gap below this share of the market's tolerance counts as 0."""

# The share of the time left that each of these may take. The rest is for the backend that follows.
_TRIAL_SHARE = 0.1
_BRANCH_SHARE = 0.5
_PULP_SHARE = 0.5
_TABU_SHARE = 0.7


class _SearchResult(NamedTuple):
    search: Search
    last_backend: str


@dataclass(frozen=True)
class AnytimeProgram(AnytimeSolver):
    """max Σ v_i(S) x_iS over binary x, within each good's supply and with at most one bid for each buyer.

    A backend that ends without a proof hands its incumbent and its bound over to another:

    | Backend | Method | Hands over to |
    | --- | --- | --- |
    | "branch" | Our branch and bound | "table" if there is one, or else "highs" |
    | "conflicts" | Our search over compatible bids | "highs" |
    | "table" | The dynamic program that `find_table` gives | |
    | "highs" | HiGHS's integer solver | |
    | "cbc" | CBC | "highs", if CBC cannot run |
    | Any other | That solver of PuLP | "branch" |
    """

    backend: str = "branch"
    """The backend to start with. "auto" chooses among the first three."""
    start: Ints | None = None
    """The winning bids of a warm start."""
    find_table: Callable[[], type[AnytimeSolver] | None] = lambda: None
    """It gives the table solver for a hard search, if any. A call can take as long as a whole easy search."""

    @cached_property
    def allocation(self) -> Allocation:
        return as_allocation(self.market.pairs, self.incumbents[-1])

    @cached_property
    def incumbents(self) -> list[Ints]:
        search = self._result.search
        return [search.packing.bids[chosen] for chosen in search.incumbents]

    @cached_property
    def gap(self) -> float:
        search = self._result.search
        gap = search.bound - self.welfare
        if search.proven or gap <= _NEGLIGIBLE_GAP * self.market.tolerance:
            return 0.0
        return gap

    def submarkets(self, positions: Ints) -> Floats:
        """Upper bounds only, since an integer program for each pair is what made the paper's runs take days."""
        return submarket_bounds(self.market, positions, self.deadline)

    def with_values(self, values: Floats, deadline: Deadline, start: Ints) -> Self:
        backend = self._result.last_backend
        return replace(super().with_values(values, deadline, start), backend=backend, start=start)

    @cached_property
    def _result(self) -> _SearchResult:
        """Run one backend after another, until the optimum is proven, or no backend or no time is left."""
        search = self._initial_search()
        backend = self._first_backend(search)
        next_backend: str | None = backend
        while next_backend is not None and not search.proven and self.deadline.left > 0:
            backend = next_backend
            next_backend = self._run(backend, search)
        return _SearchResult(search, backend)

    def _initial_search(self) -> Search:
        """A search with a first bound, and with any incumbent that is cheap to get."""
        packing = Packing.of(self.market)
        search = Search(packing, proven=len(packing.bids) == 0)
        search.tighten(quick_bound(self.market, packing))
        if self.start is not None:
            search.offer(packing.columns_of(self.start))
        if self.deadline.is_set:  # Time may run out before a backend finds anything, so pack greedily by v / √|S|.
            densities = packing.values / np.sqrt(self.market.pairs.sizes[packing.bids])
            search.offer(packing.fit_in_order(np.argsort(-densities, kind="stable")))
        return search

    def _first_backend(self, search: Search) -> str:
        """The backend that was asked for. In place of "auto", or of CBC where it is unreliable, one is chosen."""
        is_beyond_cbc = self.backend == "cbc" and not _suits_cbc(search.packing)
        if self.backend != "auto" and not is_beyond_cbc:
            return self.backend
        if not mostly_conflict(search.packing):
            return "branch"

        # A short trial lets an easy market finish before the conflict search loads Numba.
        pivots = _TRIAL_WORK // len(search.packing.rows)
        with suppress(OutOfTimeError):
            branch_and_bound(search, self.deadline.share(_TRIAL_SHARE), pivots=pivots)
        if search.proven:
            return "branch"
        return "table" if self._has_table() else "conflicts"

    def _run(self, backend: str, search: Search) -> str | None:
        """Let one backend search. Like each `_run_` method, this returns the backend that it hands over to, if any."""
        methods: dict[str, Callable[[Search], str | None]] = {
            "branch": self._run_branch,
            "conflicts": self._run_conflicts,
            "table": self._run_table,
            "highs": self._run_highs,
            "cbc": self._run_cbc,
        }
        method = methods.get(backend, partial(self._run_pulp, backend))
        try:
            return method(search)
        except OutOfTimeError:
            return None

    def _run_branch(self, search: Search) -> str:
        deadline = self.deadline.share(_BRANCH_SHARE)
        improve = partial(self._improve_early, search)
        try:
            branch_and_bound(search, deadline, if_slow=improve, should_stop=self._has_table)
        except OutOfTimeError:  # Only this backend's share of the time is spent.
            return "highs"
        if not search.proven and self._has_table():
            return "table"
        return "highs"

    def _run_conflicts(self, search: Search) -> str:
        with suppress(OutOfTimeError):
            search_compatible(search, self.deadline, if_slow=partial(self._improve_by_tabu_search, search))
        return "highs"

    def _run_table(self, search: Search) -> None:
        table_solver = self.find_table()
        assert table_solver is not None
        winning = table_solver(self.market).winning
        search.offer(search.packing.columns_of(winning))
        search.proven = True

    def _run_highs(self, search: Search) -> None:
        run_highs(search, self.deadline, wide=is_wide(self.market.pairs))

    def _run_cbc(self, search: Search) -> str | None:
        if len(search.packing.bids) > _CBC_SLOW_BIDS:
            self._improve_early(search)
        try:
            run_cbc(search, self.deadline, wide=is_wide(self.market.pairs))
        except OSError as error:
            warnings.warn(f"CBC could not run ({error}), so HiGHS took over", stacklevel=1)
            return "highs"
        return None

    def _run_pulp(self, name: str, search: Search) -> str:
        run_pulp(self.market, search, self.deadline.share(_PULP_SHARE), name)
        return "branch"

    def _improve_by_tabu_search(self, search: Search) -> None:
        search_locally(search, self.deadline.share(_TABU_SHARE))

    def _improve_early(self, search: Search) -> None:
        """Run the tabu search if a good incumbent matters: when there is no warm start, and a time limit may strike."""
        if self.start is None and _LOADING_SECONDS < self.deadline.left < math.inf:
            self._improve_by_tabu_search(search)

    def _has_table(self) -> bool:
        return self.find_table() is not None


def _suits_cbc(packing: Packing) -> bool:
    """Whether CBC's tolerances can hide neither one unit beside very many, nor a small bid beside a huge one."""
    return bool(packing.amounts.max(initial=0) <= _CBC_MOST_UNITS) and not spans_widely(packing.values)
