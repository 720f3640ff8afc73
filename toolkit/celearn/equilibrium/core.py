"""VCG payments, and personalised bundle prices, which make an exact equilibrium in every market.

With P_i(S) = max(0, v_i(S) − u_i), no bundle gives buyer i more than u_i, and its own gives exactly that. The
seller cannot earn more elsewhere just when u is in the core: every rival allocation that leaves the winners L out
must fall short of the best welfare by Σ_{i ∈ L} u_i or more. So least revenue means most Σ u_i there.
"""

from abc import ABC, abstractmethod
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from celearn.market import NOTHING, Allocation, Market, won
from celearn.support.compiled import TimedProgram
from celearn.support.deadline import Deadline, OutOfTimeError
from celearn.support.progress import begin
from celearn.welfare.solver import Solver
from noisy_markets.arrays import Bools, Floats, Ints, rounding, unit_for
from noisy_markets.markets import TOLERANCE

_TIE = 1e-9
"""Allocations within this share of a winning bid count as tied."""
_PRECISION = 1e-11


class Payoffs(NamedTuple):
    """What each buyer keeps. None stands for what was not asked, or what the time limit left open."""

    utilities: Floats
    proven: bool
    in_core: bool | None
    tied: bool | None


def bundle_prices(market: Market, utilities: Floats) -> Floats:
    """The price of every pair when buyers keep `utilities`."""
    return np.maximum(market.values - market.pairs.spread(utilities), 0.0)


def advantage(values: Floats, rival: Allocation, allocation: Allocation) -> float:
    """How much more `rival` is worth than `allocation`; 0 if that is rounding in the bids where they differ."""
    differing = rival != allocation
    theirs, ours = won(values, rival)[differing], won(values, allocation)[differing]
    gain = float(theirs.sum() - ours.sum())
    return gain if abs(gain) > rounding(np.abs(theirs).sum() + np.abs(ours).sum(), TOLERANCE) else 0.0


def slightly_lowered(values: Floats, winning: Ints) -> Floats:
    """With every winning bid lowered a little, only an allocation that was as good can overtake."""
    lowered = values.copy()
    lowered[winning] -= 4 * rounding(lowered[winning], _TIE / 4)
    return lowered


def payoffs(
    best: Solver, allocation: Allocation, deadline: Deadline, *, vcg: bool = False, find_ties: bool = False
) -> Payoffs:
    """`Core.payoffs` of a plain market, part by part. `allocation` must be as good as the solver's."""
    utilities = np.zeros(len(allocation))
    results = []
    for part, solver in best.parts:
        core = _PlainCore(solver, part.inside(allocation), deadline)
        results.append(core.payoffs(vcg=vcg, find_ties=find_ties, is_optimal=solver.gap == 0))
        utilities[part.buyers] = results[-1].utilities
    return Payoffs(
        utilities,
        proven=all(result.proven for result in results),
        in_core=_over_parts([result.in_core for result in results], decisive=False),
        tied=_over_parts([result.tied for result in results], decisive=True),
    )


def _over_parts(findings: list[bool | None], *, decisive: bool) -> bool | None:
    """One part that finds `decisive` settles it for the whole market. Otherwise one open part leaves it open."""
    if decisive in findings:
        return decisive
    if None in findings:
        return None
    return not decisive


class Core(ABC):
    """Constraint generation for the core. An allocation is known by what it is worth to each buyer: ours is `own`."""

    def __init__(self, market: Market, own: Floats, deadline: Deadline) -> None:
        self.market, self.own, self.deadline = market, own, deadline
        self.rivals: dict[bytes, Floats] = {}
        self.ceilings = own
        """The most that each buyer may keep: the welfare lost if the best rival so far does without it."""
        self.remember(np.zeros(len(own)))

    @abstractmethod
    def search(self, values: Floats, utilities: Floats | None = None) -> Floats:
        """Remember and return the best rival at these values, if buyers who win must keep their `utilities`.

        OutOfTimeError means that the search was cut short.
        """

    @abstractmethod
    def settle_single_goods(self) -> bool:
        """If every bid is one good, set `ceilings` to VCG, which is then in the core. Return whether it was so."""

    @abstractmethod
    def is_tied(self) -> bool:
        """Whether another allocation is as good."""

    def payoffs(self, *, vcg: bool, find_ties: bool, is_optimal: bool) -> Payoffs:
        """The core point of least revenue nearest to VCG, or with `vcg` that itself.

        If time runs out before that is found, the winners keep nothing, which is in the core. With `vcg` they keep
        the most that the rivals found so far allow.
        """
        utilities, proven, in_core, tied = np.zeros(len(self.own)), False, None if vcg else True, None
        with suppress(OutOfTimeError):  # What was found before time ran out stands.
            if not is_optimal:
                raise OutOfTimeError
            if self.settle_single_goods():
                utilities, proven, in_core = self.ceilings, True, True
            elif vcg:
                utilities, proven = self._find_vcg(), True
                is_blocked = any(self._blocks(rival, utilities) for rival in self.rivals.values())
                in_core = not (is_blocked or self._finds_blocker(utilities))
            else:
                utilities, proven = self._nearest_to(self._find_vcg()), True
            if find_ties:
                begin("looking for a tie")
                tied = self.is_tied()
        return Payoffs(self.ceilings if vcg and not proven else utilities, proven, in_core, tied)

    def remember(self, rival: Floats) -> Floats:
        """Keep a rival as a constraint, and return it."""
        self.rivals[rival.tobytes()] = rival
        self.ceilings = np.minimum(self.ceilings, max((self.own - rival).sum(), 0.0) + rival)
        return rival

    def _find_vcg(self) -> Floats:
        """Each winner keeps what it adds to the best welfare."""
        winners = np.flatnonzero(self.own > 0)
        for count, winner in enumerate(winners, start=1):
            begin(f"VCG payment {count} of {len(winners)}")
            self.search(np.where(self.market.pairs.owners == winner, 0.0, self.market.values))
        return self.ceilings

    def _nearest_to(self, target: Floats) -> Floats:
        """Add constraints until the best point under those so far is blocked by no coalition."""
        while True:
            rivals = np.array(list(self.rivals.values()))
            utilities = nearest_of_largest_sum(target, rivals == 0, np.maximum((self.own - rivals).sum(axis=1), 0.0))
            if not self._finds_blocker(utilities) or len(self.rivals) == len(rivals):
                return utilities

    def _finds_blocker(self, utilities: Floats) -> bool:
        """One welfare solve finds the coalition that offers the seller most."""
        begin(f"core payments, {len(self.rivals)} rivals so far")
        return self._blocks(self.search(self.market.values, utilities), utilities)

    def _blocks(self, rival: Floats, utilities: Floats) -> bool:
        """Whether a rival offers the seller more, beyond the rounding in the bids where the two differ."""
        gain = (rival - self.own).sum() + utilities[rival == 0].sum()
        return bool(gain > rounding((rival + self.own)[rival != self.own].sum(), TOLERANCE))


class _PlainCore(Core):
    """Each buyer wins one bid. A search starts from the best of the allocations met so far."""

    def __init__(self, best: Solver, allocation: Allocation, deadline: Deadline) -> None:
        super().__init__(best.market, won(best.market.values, allocation), deadline)
        self.best, self.allocation = best, allocation
        self.met: dict[bytes, Allocation] = {}
        self._meet([np.full(len(allocation), NOTHING), allocation, *best.incumbents])

    def search(self, values: Floats, utilities: Floats | None = None) -> Floats:
        if self.deadline.left == 0:
            raise OutOfTimeError
        if utilities is not None:
            values = bundle_prices(Market(self.market.pairs, values), utilities)
        met = np.array(list(self.met.values()))
        solver = self.best.with_values(values, self.deadline, met[won(values.clip(min=0), met).sum(axis=1).argmax()])
        self._meet(solver.incumbents)
        if solver.gap > 0:
            raise OutOfTimeError
        return won(self.market.values, solver.allocation)

    def settle_single_goods(self) -> bool:
        """VCG is what buyers pay at the lowest Walrasian prices."""
        pairs, lowest = self.market.pairs, self.best.extreme_prices(highest=False)
        if lowest is not None:
            kept = pairs.best_by_buyer(self.market.values - pairs.bundles.costs(lowest), least=0.0)
            self.ceilings = np.where(self.allocation == NOTHING, 0.0, kept)
        return lowest is not None

    def is_tied(self) -> bool:
        lowered = slightly_lowered(self.market.values, self.allocation[self.allocation != NOTHING])

        def is_overtaken() -> bool:
            return any(advantage(lowered, rival, self.allocation) > 0 for rival in self.met.values())

        if not is_overtaken():
            self.search(lowered)
        return is_overtaken()

    def _meet(self, allocations: list[Allocation]) -> None:
        for allocation in allocations:
            self.met[allocation.tobytes()] = allocation
            self.remember(won(self.market.values, allocation))


def nearest_of_largest_sum(ceilings: Floats, members: Bools, limits: Floats) -> Floats:
    """Among the u from 0 to `ceilings` with members · u ≤ `limits` and the largest sum, the nearest to `ceilings`.

    This is the quadratic program of Day and Cramton (2012). Its answer is the point of the whole polytope nearest to
    `ceilings` + M, for every M past some finite size. Least distance is non-negative least squares (Lawson and
    Hanson), which is exact where a general method is not.
    """
    binding = members @ ceilings > limits
    free = (ceilings > 0) & members[binding].any(axis=0)
    if not free.any():
        return ceilings
    from scipy.optimize import nnls

    unit = unit_for(ceilings[free])
    size = int(free.sum())
    rows = members[binding][:, free]
    room = limits[binding] / unit
    top = ceilings[free] / unit
    largest_sum = _largest_sum(rows, room, top)
    # The whole polytope, as matrix · u ≤ bounds.
    matrix = np.vstack([rows, np.eye(size), -np.eye(size)])
    bounds = np.concatenate([room, top, np.zeros(size)])
    for pull in top.max() * 8.0 ** np.arange(7):
        scale = 2 * pull * size**0.5
        system = np.vstack([-matrix.T, (matrix @ (top + pull) - bounds) / scale])
        weights, _ = nnls(system, np.eye(size + 1)[-1], maxiter=100 * len(bounds))
        # The rows in use settle the point, and solving for it afresh sheds the rounding that the pull brought in.
        active = weights > 1e-10 * weights.max()
        point = top + np.linalg.lstsq(matrix[active], (bounds - matrix @ top)[active], rcond=1e-10)[0]
        has_largest_sum = point.sum() >= largest_sum - _PRECISION * top.sum()
        is_feasible = (matrix @ point - bounds).max() <= _PRECISION * top.max()
        if has_largest_sum and is_feasible:
            utilities = ceilings.copy()
            utilities[free] = np.clip(point, 0.0, top) * unit
            return utilities
    raise ArithmeticError("the core payments nearest to VCG were not found")


def _largest_sum(members: Bools, limits: Floats, ceilings: Floats) -> float:
    program = TimedProgram()
    program.add_variables(len(ceilings), cost=-1.0, high=ceilings)
    rows, columns = np.nonzero(members)
    program.add_rows(rows, columns, -1.0, -limits)
    return float(program.solve().sum())
