"""VCG payments, and personalised bundle prices, which make an exact equilibrium in every market.

With P_i(S) = max(0, v_i(S) − u_i), no bundle gives buyer i more than u_i, and its own gives exactly that. The
seller cannot earn more elsewhere just when u is in the core: every rival allocation that leaves the winners L out
must fall short of the best welfare by Σ_{i ∈ L} u_i or more. So least revenue means most Σ u_i there.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from celearn.equilibrium.projection import nearest_of_largest_sum
from celearn.market import NOTHING, Allocation, Market, won
from celearn.market.values import TOLERANCE
from celearn.support.arrays import Bools, Floats
from celearn.support.clock import Deadline, begin
from celearn.welfare.solver import Solver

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
    theirs, ours = (won(values, chosen)[rival != allocation] for chosen in (rival, allocation))
    gain = float(theirs.sum() - ours.sum())
    return gain if abs(gain) > TOLERANCE * (np.abs(theirs).sum() + np.abs(ours).sum()) else 0.0


def payoffs(
    best: Solver, allocation: Allocation, deadline: Deadline, *, vcg: bool = False, find_ties: bool = False
) -> Payoffs:
    """The core point of least revenue nearest to VCG, or with `vcg` that itself, part by part.

    `allocation` must be optimal in the solver's market. If time runs out, a part's winners keep nothing, which is
    in the core; with `vcg` they keep the most that the rivals found so far allow.
    """
    utilities, results = np.zeros(len(allocation)), []
    for part, solver in best.parts:
        results.append(_Rivals(solver, part.inside(allocation), deadline).payoffs(vcg=vcg, find_ties=find_ties))
        utilities[part.buyers] = results[-1].utilities
    in_core, tied = {result.in_core for result in results}, {result.tied for result in results}
    return Payoffs(
        utilities,
        proven=all(result.proven for result in results),
        in_core=False if False in in_core else None if None in in_core else True,
        tied=True if True in tied else None if None in tied else False,
    )


class _UnprovenError(Exception):
    """A search was cut short."""


@dataclass
class _Rivals:
    """Every rival allocation met so far. Each is a row of the core, and a start for the next search."""

    best: Solver
    allocation: Allocation
    deadline: Deadline
    met: dict[bytes, Allocation] = field(default_factory=dict)

    def payoffs(self, *, vcg: bool, find_ties: bool) -> Payoffs:
        market, allocation = self.best.market, self.allocation
        self._meet([np.full(len(allocation), NOTHING), allocation, *self.best.found])
        result = Payoffs(np.zeros(len(allocation)), proven=False, in_core=None if vcg else True, tied=None)
        try:
            if self.best.gap > 0:
                raise _UnprovenError
            if (lowest := self.best.extreme_prices(highest=False)) is not None:
                # Under unit demand, VCG is in the core, and is what buyers pay at the lowest equilibrium prices.
                kept = market.pairs.best_by_buyer(market.values - market.pairs.bundles.costs(lowest), least=0.0)
                result = result._replace(utilities=kept * (allocation != NOTHING), proven=True, in_core=True)
            elif vcg:
                result = result._replace(utilities=self._vcg(), proven=True)
                result = result._replace(in_core=self._holds(result.utilities) and not self._blocked(result.utilities))
            else:
                result = result._replace(utilities=self._nearest(self._vcg()), proven=True)
            return result._replace(tied=self._tied() if find_ties else None)
        except _UnprovenError:
            return result._replace(utilities=self._ceilings()) if vcg and not result.proven else result

    def _vcg(self) -> Floats:
        """Each winner keeps what it adds to the best welfare."""
        market, winners = self.best.market, np.flatnonzero(self.allocation != NOTHING)
        for count, winner in enumerate(winners, start=1):
            self._search(f"VCG payment {count} of {len(winners)}", market.values * (market.pairs.owners != winner))
        return self._ceilings()

    def _nearest(self, vcg: Floats) -> Floats:
        """Add rows until the best point under the rows so far is blocked by no rival."""
        while True:
            count, utilities = len(self.met), nearest_of_largest_sum(vcg, *self._rows())
            if not self._blocked(utilities) or len(self.met) == count:
                return utilities

    def _blocked(self, utilities: Floats) -> bool:
        """One welfare solve, with the prices as values, finds the rival that offers the seller most."""
        rival = self._search(
            f"core payments, {len(self.met)} rivals so far", bundle_prices(self.best.market, utilities)
        )
        offered = self.best.market.values - self.best.market.pairs.spread(utilities)
        return self._beyond_rounding(advantage(offered, rival, self.allocation), rival)

    def _holds(self, utilities: Floats) -> bool:
        offered = self.best.market.values - self.best.market.pairs.spread(utilities)
        return not any(self._beyond_rounding(advantage(offered, r, self.allocation), r) for r in self.met.values())

    def _beyond_rounding(self, gain: float, rival: Allocation) -> bool:
        """Prices are differences of bids, so they carry the bids' rounding."""
        bids = won(self.best.market.values, rival) + won(self.best.market.values, self.allocation)
        return gain > TOLERANCE * float(bids[rival != self.allocation].sum())

    def _tied(self) -> bool:
        """With every winning bid lowered a little, only an allocation that was as good can overtake."""
        values, winning = self.best.market.values.copy(), self.allocation[self.allocation != NOTHING]
        values[winning] *= 1 - _TIE
        if not any(advantage(values, rival, self.allocation) > 0 for rival in self.met.values()):
            self._search("looking for a tie", values)
        return any(advantage(values, rival, self.allocation) > 0 for rival in self.met.values())

    def _search(self, stage: str, values: Floats) -> Allocation:
        if self.deadline.left == 0:
            raise _UnprovenError
        begin(stage)
        met = np.array(list(self.met.values()))
        solver = self.best.again(values, self.deadline, met[won(np.maximum(values, 0.0), met).sum(axis=1).argmax()])
        self._meet(solver.found)
        if solver.gap > 0:
            raise _UnprovenError
        return solver.allocation

    def _meet(self, rivals: list[Allocation]) -> None:
        self.met |= {rival.tobytes(): rival for rival in rivals}

    def _rows(self) -> tuple[Bools, Floats]:
        """For each rival, the buyers that it leaves out, and how far it falls short."""
        met, values = np.array(list(self.met.values())), self.best.market.values
        return met == NOTHING, np.maximum((won(values, self.allocation) - won(values, met)).sum(axis=1), 0.0)

    def _ceilings(self) -> Floats:
        """The most that each buyer may keep: what is lost if a rival does without it."""
        met, values = np.array(list(self.met.values())), self.best.market.values
        ceilings: Floats = (self._rows()[1][:, None] + won(values, met)).min(axis=0)
        return ceilings.clip(min=0.0)
