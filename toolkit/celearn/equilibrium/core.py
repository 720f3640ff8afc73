"""The buyers' utilities under VCG, and at the point of the core that has the least revenue and is nearest to VCG.

The bundle prices P_i(S) = max(0, v_i(S) − u_i) give buyer i the utility u_i for its own bundle, and no more for any
other. They are an equilibrium just when u is in the core: every allocation that leaves the winners L out must fall
short of the best welfare by Σ_{i ∈ L} u_i or more. If its shortfall is less, its buyers are a blocking coalition, which
could offer the seller more. So the least revenue means the most Σ u_i in the core.

The core's constraints are generated one blocking coalition at a time (Day and Raghavan 2007).
"""

from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from celearn.equilibrium.projection import nearest_of_largest_sum
from celearn.support.deadline import Deadline, OutOfTimeError
from celearn.support.progress import begin
from celearn.welfare.solver import SolverResult, bundle_prices
from noisy_markets.arrays import NO_POSITIONS, Floats, Ints, rounding
from noisy_markets.markets import TOLERANCE


class Payoffs(NamedTuple):
    """Each buyer's utility, whether those are proven to follow the rule, and whether they are in the core."""

    utilities: Floats
    proven: bool
    in_core: bool | None
    """None if time ran out before that was known."""


def vcg_payoffs(best: SolverResult, winning: Ints, deadline: Deadline) -> Payoffs:
    """Each buyer keeps what it adds to the best welfare.

    A part of the market is unproven if time runs out there, or if `winning` is not proven optimal there. Its buyers
    then keep the most that the allocations met so far allow. In an assignment they keep their whole value instead.
    """
    return _by_part(best, winning, deadline, _Coalitions.vcg_payoffs)


def core_payoffs(best: SolverResult, winning: Ints, deadline: Deadline) -> Payoffs:
    """The core point of least revenue that is nearest to VCG.

    A part of the market is unproven if time runs out there, or if `winning` is not proven optimal there. Its winners
    then pay their full bids and keep nothing. In an assignment it is the reverse: they pay nothing.
    """
    return _by_part(best, winning, deadline, _Coalitions.core_payoffs)


def _by_part(
    best: SolverResult, winning: Ints, deadline: Deadline, rule: "Callable[[_Coalitions], Payoffs]"
) -> Payoffs:
    """Apply a rule to each independent part of the market, and join the results."""
    begin("VCG payments")
    utilities = np.zeros(len(best.market.pairs.buyers))
    results = []
    for part, part_best, part_winning in best.by_part(winning):
        result = rule(_Coalitions(part_best, part_winning, deadline))
        utilities[part.buyers] = result.utilities
        results.append(result)
    proven = all(result.proven for result in results)
    verdicts = [result.in_core for result in results]
    return Payoffs(utilities, proven, in_core=None if None in verdicts else all(verdicts))


class _Coalitions:
    """The allocations met so far in one part of a market. Each is a coalition that might block the reported one.

    A coalition is known by its `values_won`: what its allocation is worth to each buyer.
    """

    def __init__(self, best: SolverResult, winning: Ints, deadline: Deadline) -> None:
        self.best = best
        self.market = best.market
        self.deadline = deadline
        self.is_optimal = best.gap_above(winning) == 0
        self.own_values = self._values_won_by(winning)
        """Each buyer's value won in the reported allocation."""
        self.coalitions: dict[bytes, Floats] = {}
        """The values won in each coalition, under their bytes as a key."""
        self.allocations: list[Ints] = []
        """The winning bids of each."""
        self.vcg_bounds = self.own_values
        """The welfare lost if the best coalition so far does without each buyer. `_remember` lowers it towards VCG."""
        self._remember([NO_POSITIONS, winning, *best.incumbents])

    def vcg_payoffs(self) -> Payoffs:
        if self.is_optimal:
            with suppress(OutOfTimeError):
                return self._payoffs_from_solver() or self._exact_vcg_payoffs()
        return self._unproven_payoffs(self.vcg_bounds, in_core=None)

    def core_payoffs(self) -> Payoffs:
        if self.is_optimal:
            with suppress(OutOfTimeError):
                return self._payoffs_from_solver() or self._exact_core_payoffs()
        # No coalition can outbid optimal winners who pay their full bids.
        return self._unproven_payoffs(np.zeros(len(self.own_values)), in_core=True if self.is_optimal else None)

    def _payoffs_from_solver(self) -> Payoffs | None:
        """The solver's own VCG utilities, or None. It has them only if every bid is for one good.

        VCG is then in the core, so they serve both rules.
        """
        utilities = self.best.vcg_utilities(self.deadline)
        if utilities is None:
            return None
        return Payoffs(np.clip(utilities, self.market.pairs.outside_option, self.own_values), proven=True, in_core=True)

    def _exact_vcg_payoffs(self) -> Payoffs:
        utilities = self._vcg_utilities()
        return Payoffs(utilities, proven=True, in_core=self._is_in_core(utilities))

    def _exact_core_payoffs(self) -> Payoffs:
        utilities = self._core_point_nearest_to(self._vcg_utilities())
        return Payoffs(utilities, proven=True, in_core=True)

    def _unproven_payoffs(self, utilities: Floats, in_core: bool | None) -> Payoffs:
        if self.market.pairs.outside_option == -np.inf:  # Buyers who cannot walk away are charged nothing unproven.
            return Payoffs(self.own_values, proven=False, in_core=None)
        return Payoffs(utilities, proven=False, in_core=in_core)

    def _vcg_utilities(self) -> Floats:
        """Solve the market without each winner in turn, which makes that winner's entry in `vcg_bounds` exact."""
        winners = np.flatnonzero(self.own_values > 0)
        for count, winner in enumerate(winners, start=1):
            begin(f"VCG payment {count} of {len(winners)}")
            values = np.where(self.market.pairs.owners == winner, 0.0, self.market.values)
            result = self.best.with_values(values, self.deadline, self._warm_start(values))
            self._record(result)  # This lowers `vcg_bounds`.
        return self.vcg_bounds

    def _core_point_nearest_to(self, vcg_utilities: Floats) -> Floats:
        """Add constraints until no coalition blocks the best point under those so far."""
        while True:
            values_won = np.array(list(self.coalitions.values()))
            is_left_out = values_won == 0
            shortfalls = np.maximum((self.own_values - values_won).sum(axis=1), 0.0)
            utilities = nearest_of_largest_sum(vcg_utilities, is_left_out, shortfalls)
            if not self._blocks(self._strongest_coalition(utilities), utilities):
                return utilities
            if len(self.coalitions) == len(values_won):  # It was known already, so only rounding makes it block.
                return utilities

    def _is_in_core(self, utilities: Floats) -> bool | None:
        if any(self._blocks(values_won, utilities) for values_won in self.coalitions.values()):
            return False
        try:
            return not self._blocks(self._strongest_coalition(utilities), utilities)
        except OutOfTimeError:
            return None

    def _strongest_coalition(self, utilities: Floats) -> Floats:
        """The values won in the coalition that offers the seller most, which one welfare solve finds."""
        begin(f"core payments, {len(self.coalitions)} coalitions so far")
        start = self._warm_start(bundle_prices(self.market, utilities))
        result = self.best.best_coalition(utilities, self.deadline, start)
        self._record(result)
        return self._values_won_by(result.winning)

    def _blocks(self, values_won: Floats, utilities: Floats) -> bool:
        """Whether a coalition offers the seller more, beyond the rounding in the bids where the allocations differ."""
        extra_revenue = (values_won - self.own_values).sum() + utilities[values_won == 0].sum()
        differs = values_won != self.own_values
        return bool(extra_revenue > rounding((values_won + self.own_values)[differs].sum(), TOLERANCE))

    def _warm_start(self, values: Floats) -> Ints:
        """The allocation so far that is best at these values. No further search starts once time is up."""
        self.deadline.check()
        return max(self.allocations, key=lambda winning: values[winning].clip(min=0).sum())

    def _record(self, result: SolverResult) -> None:
        """Remember every allocation that a search met. Then raise OutOfTimeError if it was cut short."""
        self._remember(result.incumbents)
        if result.gap > 0:
            raise OutOfTimeError

    def _remember(self, allocations: list[Ints]) -> None:
        """Add the coalitions that are new, and lower `vcg_bounds` by each."""
        for winning in allocations:
            values_won = self._values_won_by(winning)
            if values_won.tobytes() in self.coalitions:
                continue
            self.allocations.append(winning)
            self.coalitions[values_won.tobytes()] = values_won
            shortfall = max((self.own_values - values_won).sum(), 0.0)
            self.vcg_bounds = np.minimum(self.vcg_bounds, shortfall + values_won)

    def _values_won_by(self, winning: Ints) -> Floats:
        return self.market.pairs.sum_by_buyer(self.market.values, winning)
