"""Welfare by the paper's integer program."""

import math
import warnings
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from celearn.market import NOTHING, Allocation, Market
from celearn.support.arrays import Floats, Ints
from celearn.support.clock import NEVER, Deadline, OutOfTimeError
from celearn.welfare.backends import check_backend, run_cbc, run_highs, run_pulp
from celearn.welfare.branching import branch_and_bound
from celearn.welfare.packing import Packing, Progress
from celearn.welfare.relaxation import linear_bounds, quick_bound
from celearn.welfare.solver import Solver, is_wide


@dataclass(frozen=True)
class IntegerProgram(Solver):
    """max Σ v_i(S) x_iS over binary x, within each good's supply and with one bid for each buyer.

    `backend` is "branch", which hands over to HiGHS if it gives up, "highs", "cbc" or an installed PuLP solver.
    """

    backend: str = "branch"
    deadline: Deadline = NEVER
    known: Allocation | None = None

    @cached_property
    def allocation(self) -> Allocation:
        return self.found[-1]

    @cached_property
    def found(self) -> list[Allocation]:
        progress, _ = self._search
        allocations = np.full((len(progress.found), len(self.market.pairs.buyers)), NOTHING)
        for allocation, chosen in zip(allocations, progress.found, strict=False):
            allocation[self.market.pairs.owners[progress.packing.bids[chosen]]] = progress.packing.bids[chosen]
        return list(allocations)

    @cached_property
    def gap(self) -> float:
        progress, _ = self._search
        gap = progress.bound - self.welfare
        return 0.0 if progress.proven or gap <= 1e-3 * self.market.tolerance else gap

    def submarkets(self, positions: Ints) -> Floats:
        """Upper bounds only: one integer program per pair is what made the paper's runs take days."""
        return linear_bounds(self.market, positions, self.deadline)

    def again(self, values: Floats, deadline: Deadline, known: Allocation) -> Solver:
        return IntegerProgram(Market(self.market.pairs, values), self._search[1], deadline, known)

    @cached_property
    def _search(self) -> tuple[Progress, str]:
        """What was found, and the backend that it took."""
        check_backend(self.backend)
        packing, backend = Packing.of(self.market), self.backend
        progress, wide = Progress(packing), is_wide(self.market.pairs)
        progress.limit(quick_bound(self.market, packing))
        if self.known is not None:
            progress.offer(np.flatnonzero(np.isin(packing.bids, self.known)))
        if self.deadline.at < math.inf:
            density = packing.values / np.sqrt(self.market.pairs.sizes[packing.bids])
            progress.offer(packing.fit_in_order(np.argsort(-density, kind="stable")))
        progress.proven = len(packing.bids) == 0
        while not progress.proven and self.deadline.left > 0:
            with suppress(OutOfTimeError):
                if backend == "branch":
                    branch_and_bound(packing, progress, self.deadline.share(0.5))
                elif backend == "highs":
                    run_highs(packing, progress, self.deadline, wide=wide)
                elif backend != "cbc":
                    run_pulp(packing, progress, self.deadline, backend)
                elif not _ran_cbc(packing, progress, self.deadline, wide=wide):
                    backend = "highs"
                    continue
            if progress.proven or backend != "branch":
                break
            backend = "highs"
        return progress, backend


def _ran_cbc(packing: Packing, progress: Progress, deadline: Deadline, *, wide: bool) -> bool:
    try:
        run_cbc(packing, progress, deadline, wide=wide)
    except OSError as error:
        warnings.warn(f"CBC could not run ({error}), so HiGHS took over", stacklevel=1)
        return False
    return True
