"""The rewrite of a sale with side constraints into a plain market, and what those constraints say about its outcome.

A plain market has no reserves, and in it more is better. The solvers and the pricing programs take only such markets.
It keeps any capacities (`wins`) and may be an assignment. `Pairs.is_plain` asks more: that the paper's rules hold.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from celearn.market import Allocation, ExtendedPairs, Market, won
from celearn.market.lottery import Lottery
from celearn.market.pairs import rewritten_pairs
from celearn.welfare.solver import Priced, SolverResult
from noisy_markets.arrays import Bools, Floats, Ints
from noisy_markets.errors import require
from noisy_markets.um_constraints import UMConstraints

ONLY_LISTED = "a bundle that is not listed is worth no more than the best listed bundle inside it"
_ROUNDING = 2.0**-50


@dataclass(frozen=True)
class Rewrite:
    """In the plain market, a value is the user's number less the bundle's reserve, and a rank or a cost is negated.

    These are the rules of a sale. `AssignmentRewrite` overrides those that differ, so some methods here do nothing.
    """

    pairs: ExtendedPairs

    default_rule: ClassVar[str] = "capped"
    has_rm_condition: ClassVar[bool] = True
    """Whether the seller must maximise revenue (Definition 1). The UM loss then bounds the welfare gap (Theorem 3)."""

    # From the user's numbers to the plain market.

    @property
    def reserve(self) -> Floats:
        """The reserve of each good. A price for the user is the plain market's price plus this."""
        if self.pairs.side_constraints.reserve is None:
            return np.zeros(len(self.pairs.goods))
        return self.pairs.side_constraints.reserve

    @cached_property
    def bundle_reserves(self) -> Floats:
        """The reserve of each pair's bundle."""
        if not self.reserve.any():
            return np.zeros(len(self.pairs))
        return self.pairs.bundles.costs(self.reserve)

    def values(self, numbers: Floats) -> Floats:
        """The plain market's value for each of the user's numbers."""
        values = -numbers if self.pairs.side_constraints.lower_is_better else numbers
        if self.pairs.side_constraints.reserve is not None:
            values = values - self.bundle_reserves
            equals_reserve = np.abs(values) <= _ROUNDING * self.bundle_reserves  # As 0.3 meets 0.1 + 0.2.
            values[equals_reserve] = 0.0
        return values

    def bounds(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        """The plain market's lower and upper bounds, given those on the user's numbers."""
        if self.pairs.side_constraints.lower_is_better:
            return self.values(upper), self.values(lower)
        return self.values(lower), self.values(upper)

    def market(self, numbers: Floats) -> Market:
        """The plain market."""
        return Market(rewritten_pairs(self.pairs), self.values(numbers))

    # Who wins. Here `values` are those of the plain market.

    def may_win(self, values: Floats) -> Bools:
        """The bids that offer something above their reserve, or exactly meet a reserve above 0."""
        if self.pairs.side_constraints.reserve is None:
            return values > 0
        return np.where(self.bundle_reserves > 0, values >= 0, values > 0)

    def final_winners(self, values: Floats, winning: Ints) -> Ints:
        """A solver is indifferent to a value of 0. But a bid of 0 loses, and one that just meets its reserve wins.

        Such bids are added in the lottery's order, for as long as they fit.
        """
        pairs = self.pairs
        if pairs.side_constraints.reserve is None and (values[winning] > 0).all():
            return winning
        may_win = self.may_win(values)
        winning = winning[may_win[winning]]
        units_left = pairs.unsold(winning)
        capacity_left = pairs.wins - pairs.count_by_buyer(winning)

        sold_out_goods_wanted = pairs.bundles.costs(np.where(units_left == 0, 1.0, 0.0))
        is_candidate = may_win & (values == 0) & (capacity_left[pairs.owners] > 0) & (sold_out_goods_wanted == 0)
        is_candidate[winning] = False
        candidates = np.flatnonzero(is_candidate)
        if len(candidates) > 1:
            lottery = Lottery(Market(pairs, values + self.bundle_reserves))
            candidates = lottery.in_order(candidates)

        is_added = np.zeros(len(pairs), dtype=bool)
        for position in candidates.tolist():
            buyer = pairs.owners[position]
            _, goods, units = pairs.bundles.entries(np.array([position]))
            if capacity_left[buyer] > 0 and (units <= units_left[goods]).all():
                is_added[position] = True
                capacity_left[buyer] -= 1
                units_left[goods] -= units
        return np.append(winning, np.flatnonzero(is_added))

    def tie_scales(self, values: Floats, winning: Ints) -> Floats:  # noqa: ARG002
        """For each bid, the magnitude to which the tolerance for a tie is relative."""
        return np.asarray(np.abs(values) + self.bundle_reserves)

    # What prices must satisfy.

    def capacities(self, winning: Ints) -> Floats:  # noqa: ARG002
        """How many of its bids each buyer could choose, in place of those that it has among `winning`."""
        return self.pairs.wins

    def um_constraints(self, allocation: Allocation, *, offered: Floats, held: Floats) -> UMConstraints:
        """The UM condition, when each buyer's own bundle is valued by `held` and any other by `offered`."""
        return UMConstraints(self.pairs, allocation, offered, held)

    def payment_caps(self, values: Floats, allocation: Allocation) -> Floats | None:
        """The most that each buyer may pay in the plain market, which is the value of its bundle. None is no cap."""
        return won(values, allocation).clip(min=0)

    def mandated_prices(self, best: SolverResult) -> Priced | None:  # noqa: ARG002
        """The plain market's prices, if the side constraints leave no choice of rule."""
        return None

    def mandated_robust_prices(self, constraints: UMConstraints, estimates: Floats) -> Floats | None:  # noqa: ARG002
        """The same where values are known only within bounds, and `constraints` are the worst case."""
        return None

    def priced_pairs(self, winning: Ints) -> ExtendedPairs:  # noqa: ARG002
        """The plain market's pairs, with the supply that decides which goods may have a price above 0."""
        return rewritten_pairs(self.pairs)

    # What is assumed, and what is refused.

    @property
    def assumptions(self) -> list[str]:
        """What a result takes for granted about the bundles without a bid, and about the seller."""
        if self.pairs.side_constraints.wins is None:
            clauses = [ONLY_LISTED]
        else:
            clauses = ["the values of a buyer's winning bids add, and goods beyond its bids add nothing"]
        if self.pairs.side_constraints.reserve is not None:
            clauses.append("an unsold unit is worth its reserve to the seller, which counts in any gap")
        return clauses

    def check_rule(self, rule: str) -> None:
        """Refuse a price rule that has no meaning here. In a sale, every rule has one."""

    def check_vcg(self, winning: Ints) -> None:
        """Refuse an allocation that has no VCG payments. In a sale, every one has."""

    def check_allocation(self, winning: Ints) -> None:
        """Refuse a feasible allocation that the side constraints forbid. A sale forbids none."""

    def check_prices(self, prices: Floats) -> None:
        """Refuse linear prices that the side constraints forbid."""
        require(prices.min(initial=0) >= 0, "prices must be finite and at least 0")

    def check_certifiable(self, *, bundle_prices: bool = False) -> None:  # noqa: ARG002
        """Refuse what samples cannot certify. A certificate over pairs cannot speak for sets of them."""
        require(
            self.pairs.side_constraints.wins is None,
            "samples of single bids cannot be certified with several wins; "
            "list each set as a bundle, or use learn_from_demand in Python",
        )
