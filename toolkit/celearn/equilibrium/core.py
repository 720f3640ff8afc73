"""VCG payments, personalised bundle prices, which make an exact equilibrium in every market, and ties that affect them.

With P_i(S) = max(0, v_i(S) − u_i), no bundle gives buyer i more than u_i, and its own gives exactly that. The
seller cannot earn more elsewhere just when u is in the core: every rival allocation that leaves the winners L out
must fall short of the best welfare by Σ_{i ∈ L} u_i or more. So least revenue means most Σ u_i there.
"""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from celearn.equilibrium.projection import shortest_step
from celearn.market.decimals import narrowed
from celearn.market.parts import parts
from celearn.support.compiled import TimedProgram
from celearn.support.deadline import Deadline, OutOfTimeError
from celearn.support.progress import begin
from celearn.terms.rewrite import Rewrite
from celearn.welfare.solver import SolverResult, bundle_prices
from noisy_markets.arrays import NO_POSITIONS, Bools, Floats, Ints, rounding, unit_for
from noisy_markets.markets import TOLERANCE
from noisy_markets.seeds import stream

_CORRECTIONS = 4
_TIE = 1e-9
"""Allocations within this share of a bid count as tied."""


class Payoffs(NamedTuple):
    """What each buyer keeps, whether that follows the rule, and whether it is in the core; None if that is open."""

    utilities: Floats
    proven: bool
    in_core: bool | None


def payoffs(best: SolverResult, winning: Ints, deadline: Deadline, *, vcg: bool = False) -> Payoffs:
    """The core point of least revenue nearest to VCG, or with `vcg` that itself, for the bids at `winning`.

    In a part of the market where time runs out first, the winners keep nothing, which is in the core if they are the
    best. With `vcg` they keep the most that the rivals found so far allow. In a placing, they pay nothing.
    """
    begin("VCG payments")
    utilities, by_part = np.zeros(len(best.market.pairs.buyers)), []
    for part, found, own in best.by_part(winning):
        by_part.append(_Core(found, own, deadline).payoffs(vcg=vcg))
        utilities[part.buyers] = by_part[-1].utilities
    _, proven, in_core = zip(*by_part, strict=True)
    return Payoffs(utilities, all(proven), in_core=None if None in in_core else all(in_core))


class _Core:
    """Constraint generation for the core. A rival is known by what it is worth to each buyer, as ours is by `own`."""

    def __init__(self, best: SolverResult, winning: Ints, deadline: Deadline) -> None:
        self.best, self.winning, self.market, self.deadline = best, winning, best.market, deadline
        self.own = self.market.pairs.sum_by_buyer(self.market.values, winning)
        self.rivals: dict[bytes, Floats] = {}
        self.met: list[Ints] = []
        """The winning bids of each rival."""
        self.ceilings = self.own
        """The most that each buyer may keep: the welfare lost if the best rival so far does without it."""
        self._remember([NO_POSITIONS, winning, *best.incumbents])

    def payoffs(self, *, vcg: bool) -> Payoffs:
        is_optimal = self.best.gap_above(self.winning) == 0
        is_placing = self.market.pairs.terms.place_all  # Then a utility may be below 0.
        with suppress(OutOfTimeError):  # What was found before time ran out stands.
            quick = self.best.vcg_utilities(self.deadline) if is_optimal else None
            if quick is not None:  # Where every bid is one good, VCG is in the core.
                return Payoffs(np.clip(quick, -np.inf if is_placing else 0.0, self.own), True, True)
            if is_optimal and vcg:
                return Payoffs(self._find_vcg(), True, self._is_in_core(self.ceilings))
            if is_optimal:
                return Payoffs(self._nearest_to(self._find_vcg()), True, True)
        if is_placing:
            return Payoffs(self.own, False, None)
        if vcg:
            return Payoffs(self.ceilings, False, None)
        return Payoffs(np.zeros(len(self.own)), False, True if is_optimal else None)

    def _is_in_core(self, utilities: Floats) -> bool | None:
        with suppress(OutOfTimeError):
            is_blocked = any(self._blocks(rival, utilities) for rival in self.rivals.values())
            return not (is_blocked or self._finds_blocker(utilities))
        return None

    def _find_vcg(self) -> Floats:
        """Each winner keeps what it adds to the best welfare."""
        winners = np.flatnonzero(self.own > 0)
        for count, winner in enumerate(winners, start=1):
            begin(f"VCG payment {count} of {len(winners)}")
            values = np.where(self.market.pairs.owners == winner, 0.0, self.market.values)
            self._finish(self.best.with_values(values, self.deadline, self._start(values)))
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
        start = self._start(bundle_prices(self.market, utilities))
        return self._blocks(self._finish(self.best.best_coalition(utilities, self.deadline, start)), utilities)

    def _blocks(self, rival: Floats, utilities: Floats) -> bool:
        """Whether a rival offers the seller more, beyond the rounding in the bids where the two differ."""
        gain = (rival - self.own).sum() + utilities[rival == 0].sum()
        return bool(gain > rounding((rival + self.own)[rival != self.own].sum(), TOLERANCE))

    def _start(self, values: Floats) -> Ints:
        """The rival so far that is best at these values. No further search starts once time is up."""
        self.deadline.check()
        return max(self.met, key=lambda winning: values[winning].clip(min=0).sum())

    def _finish(self, search: SolverResult) -> Floats:
        """Remember what a search met, and return its best rival. OutOfTimeError means that it was cut short."""
        self._remember(search.incumbents)
        if search.gap > 0:
            raise OutOfTimeError
        return self.market.pairs.sum_by_buyer(self.market.values, search.winning)

    def _remember(self, allocations: list[Ints]) -> None:
        for winning in allocations:
            rival = self.market.pairs.sum_by_buyer(self.market.values, winning)
            if rival.tobytes() not in self.rivals:
                self.met.append(winning)
                self.rivals[rival.tobytes()] = rival
                self.ceilings = np.minimum(self.ceilings, max((self.own - rival).sum(), 0.0) + rival)


def nearest_of_largest_sum(ceilings: Floats, members: Bools, limits: Floats) -> Floats:
    """Among the u from 0 to `ceilings` with members · u ≤ `limits` and the largest sum, the nearest to `ceilings`.

    This is the quadratic program of Day and Cramton (2012). It is posed in what the buyers give up of their ceilings.
    """
    excess = members @ ceilings - limits
    free = (ceilings > 0) & members[excess > 0].any(axis=0)
    if not free.any():
        return ceilings
    rows, excess, size = members[excess > 0][:, free], excess[excess > 0], int(free.sum())
    most = np.minimum(ceilings[free], excess.max())
    program, unit = TimedProgram(), unit_for(most)
    program.add_variables(size, cost=1.0, high=most / unit)
    which, buyers = np.nonzero(rows)
    program.add_rows(which, buyers, 1.0, np.minimum(excess, rows @ most) / unit)
    # The points of the least sum are those with matrix · given_up ≥ bounds.
    matrix = np.vstack([rows, np.eye(size), -np.eye(size), -np.ones(size)])
    bounds = np.concatenate([excess, np.zeros(size), -most, [-program.solve().sum() * unit]])
    slack, given_up = rounding(ceilings[free].sum(), TOLERANCE), np.zeros(size)
    for _ in range(_CORRECTIONS):  # A step that is large may overlook a row that is small.
        short = bounds - matrix @ given_up
        if short.max() <= 2 * slack:
            utilities = ceilings.copy()
            utilities[free] -= given_up.clip(0.0, most)
            return utilities
        found = shortest_step(matrix, (short - slack) / (short.max() * size))
        if found is not None:  # The rows in use settle the step, and solving for it afresh sheds the slack.
            given_up += np.linalg.lstsq(matrix[found[1]], short[found[1]], rcond=1e-10)[0]
    raise ArithmeticError("the core payments nearest to VCG were not found")


def is_tied(rewrite: Rewrite, best: SolverResult, winning: Ints, deadline: Deadline) -> bool | None:
    """With every other bid raised a little, only an allocation that was as good can overtake. None if time runs out."""
    pairs = best.market.pairs
    values = narrowed(best.market.values, terms=pairs.most_winning)  # Or a huge bid would make all small ones tie.
    sizes, may_win = np.abs(values) + rewrite.reserves, rewrite.may_win(values)
    if pairs.terms.place_all:  # A bid of 0 may win, and a prohibitive cost that does not is no measure.
        sizes[:] = sizes[winning].max(initial=0.0) or sizes.min(initial=1.0, where=sizes > 0)
    steps = rounding(sizes, _TIE)
    for part in parts(pairs):  # A solver overlooks what is rounding beside the largest bid.
        steps[part.positions] += 2 * rounding(sizes[part.positions].max(), TOLERANCE)
    raised = steps.copy()
    raised[winning] = 0.0
    nudges = [raised]
    if rewrite.pairs.terms.wins is not None:
        # Other bids for the same goods are no tie, but can hide one. A nudge by the goods alone is the same for both.
        rng = stream(0, "ties")
        weights = rng.uniform(1, 2, len(pairs.buyers))[pairs.owners]
        by_goods = steps.max() * weights * pairs.bundles.costs(rng.uniform(1, 2, len(pairs.goods)))
        nudges += [by_goods, -by_goods]
    for nudge in nudges:
        rival = best.with_values(values + nudge * may_win, deadline, winning)
        if deadline.left == 0 or rival.gap > 0:
            return None
        if np.isin(rival.winning[may_win[rival.winning]], winning).all() and nudge is raised:
            return False
        if rewrite.pairs.holdings(rewrite.settled(values, rival.winning)) != rewrite.pairs.holdings(winning):
            return True
    return False
