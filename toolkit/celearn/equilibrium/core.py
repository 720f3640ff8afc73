"""VCG payments, and personalised bundle prices, which make an exact equilibrium in every market.

With P_i(S) = max(0, v_i(S) − u_i), no bundle gives buyer i more than u_i, and its own gives exactly that. The
seller cannot earn more elsewhere just when u is in the core: every rival allocation that leaves the winners L out
must fall short of the best welfare by Σ_{i ∈ L} u_i or more. So least revenue means most Σ u_i there.
"""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from celearn.equilibrium.projection import nearest_of_largest_sum
from celearn.market import NOTHING, Allocation, Market, won
from celearn.support.deadline import Deadline
from celearn.support.progress import begin
from celearn.welfare.solver import Solver
from noisy_markets.arrays import Bools, Floats, Ints, rounding
from noisy_markets.markets import TOLERANCE

_TIE = 1e-9
"""Allocations within this share of a winning bid count as tied."""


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
    """The core point of least revenue nearest to VCG, or with `vcg` that itself, part by part.

    `allocation` must be optimal in the solver's market. If time runs out, a part's winners keep nothing, which is
    in the core; with `vcg` they keep the most that the rivals found so far allow.
    """
    utilities = np.zeros(len(allocation))
    results = []
    for part, solver in best.parts:
        result = _Core(solver, part.inside(allocation), deadline).payoffs(vcg=vcg, find_ties=find_ties)
        utilities[part.buyers] = result.utilities
        results.append(result)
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


class _UnprovenError(Exception):
    """A search was cut short."""


@dataclass
class _Core:
    """Constraint generation for the core. Each rival allocation met is a constraint, and a start for a later search."""

    best: Solver
    allocation: Allocation
    deadline: Deadline
    rivals: dict[bytes, Allocation] = field(default_factory=dict)

    def payoffs(self, *, vcg: bool, find_ties: bool) -> Payoffs:
        nobody_wins = np.full(len(self.allocation), NOTHING)
        self._remember([nobody_wins, self.allocation, *self.best.incumbents])
        utilities = np.zeros(len(self.allocation))
        proven = False
        in_core = None if vcg else True
        tied = None
        with suppress(_UnprovenError):  # What was found before time ran out stands.
            if self.best.gap > 0:
                raise _UnprovenError
            lowest_prices = self.best.extreme_prices(highest=False)
            if lowest_prices is not None:
                # Under unit demand, VCG is in the core, and is what buyers pay at the lowest Walrasian prices.
                utilities, proven, in_core = self._utilities_at(lowest_prices), True, True
            elif vcg:
                utilities, proven = self._vcg(), True
                in_core = not (self._blocked_by_known_rival(utilities) or self._blocked(utilities))
            else:
                utilities, proven = self._nearest_to(self._vcg()), True
            if find_ties:
                tied = self._tied()
        if vcg and not proven:
            utilities = self._marginal_contributions()
        return Payoffs(utilities, proven, in_core, tied)

    @property
    def _market(self) -> Market:
        return self.best.market

    def _utilities_at(self, prices: Floats) -> Floats:
        pairs = self._market.pairs
        best = pairs.best_by_buyer(self._market.values - pairs.bundles.costs(prices), least=0.0)
        return np.where(self.allocation == NOTHING, 0.0, best)

    def _vcg(self) -> Floats:
        """Each winner keeps what it adds to the best welfare."""
        winners = np.flatnonzero(self.allocation != NOTHING)
        for count, winner in enumerate(winners, start=1):
            without_winner = np.where(self._market.pairs.owners == winner, 0.0, self._market.values)
            self._search(f"VCG payment {count} of {len(winners)}", without_winner)
        return self._marginal_contributions()

    def _nearest_to(self, vcg: Floats) -> Floats:
        """Add constraints until the best point under those so far is blocked by no coalition."""
        while True:
            known = len(self.rivals)
            utilities = nearest_of_largest_sum(vcg, *self._constraints())
            if not self._blocked(utilities) or len(self.rivals) == known:
                return utilities

    def _blocked(self, utilities: Floats) -> bool:
        """One welfare solve, with the prices as values, finds the coalition that offers the seller most."""
        stage = f"core payments, {len(self.rivals)} rivals so far"
        rival = self._search(stage, bundle_prices(self._market, utilities))
        return self._any_blocks([rival], utilities)

    def _blocked_by_known_rival(self, utilities: Floats) -> bool:
        return self._any_blocks(self.rivals.values(), utilities)

    def _any_blocks(self, rivals: Iterable[Allocation], utilities: Floats) -> bool:
        values = self._market.values
        offers = values - self._market.pairs.spread(utilities)
        for rival in rivals:
            # Offers are differences of bids, so they carry the bids' rounding.
            bids = won(values, rival) + won(values, self.allocation)
            if advantage(offers, rival, self.allocation) > rounding(bids[rival != self.allocation].sum(), TOLERANCE):
                return True
        return False

    def _tied(self) -> bool:
        lowered = slightly_lowered(self._market.values, self.allocation[self.allocation != NOTHING])

        def overtaken() -> bool:
            return any(advantage(lowered, rival, self.allocation) > 0 for rival in self.rivals.values())

        if not overtaken():
            self._search("looking for a tie", lowered)
        return overtaken()

    def _search(self, stage: str, values: Floats) -> Allocation:
        """The best allocation at these values. The search starts from the best rival so far."""
        if self.deadline.left == 0:
            raise _UnprovenError
        begin(stage)
        rivals = np.array(list(self.rivals.values()))
        worth = won(np.maximum(values, 0.0), rivals).sum(axis=1)
        solver = self.best.with_values(values, self.deadline, rivals[worth.argmax()])
        self._remember(solver.incumbents)
        if solver.gap > 0:
            raise _UnprovenError
        return solver.allocation

    def _remember(self, rivals: list[Allocation]) -> None:
        self.rivals |= {rival.tobytes(): rival for rival in rivals}

    def _constraints(self) -> tuple[Bools, Floats]:
        """For each rival, the buyers that it leaves out, and how far it falls short of the best welfare."""
        rivals = np.array(list(self.rivals.values()))
        values = self._market.values
        shortfalls = (won(values, self.allocation) - won(values, rivals)).sum(axis=1)
        return rivals == NOTHING, np.maximum(shortfalls, 0.0)

    def _marginal_contributions(self) -> Floats:
        """The most that each buyer may keep: the welfare lost if the best known rival does without it."""
        rivals = np.array(list(self.rivals.values()))
        _, shortfalls = self._constraints()
        losses_without: Floats = shortfalls[:, None] + won(self._market.values, rivals)
        return np.asarray(losses_without.min(axis=0).clip(min=0.0))
