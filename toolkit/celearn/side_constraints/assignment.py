"""Assignment: everyone who fits gets one of the goods that they listed, as students get projects or flatmates rooms.

There is no seller, and nobody may walk away. So the numbers are not offers, and all that prices can do is prevent envy.
Those who do not fit have no say in them.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from celearn.market import NOTHING, Allocation, ExtendedPairs
from celearn.market.pairs import rewritten_pairs
from celearn.side_constraints.envy_free import envy_free_prices, maximin_split, without_spare_units
from celearn.side_constraints.rewrite import Rewrite
from celearn.support.deadline import OutOfTimeError
from celearn.welfare.max_flow import with_most_matches
from celearn.welfare.solver import Priced, SolverResult
from noisy_markets.arrays import Bools, Floats, Ints
from noisy_markets.errors import InputError, require
from noisy_markets.markets import as_allocation
from noisy_markets.um_constraints import UMConstraints

_RULES = ("balanced", "min", "total-slack", "bundle", "vcg")
"""The rules that an assignment takes. The first three all give the lowest envy-free prices."""


class EnvyConstraints(UMConstraints):
    """The UM constraints of the assigned buyers alone, without those for walking away."""

    @cached_property
    def gains(self) -> Floats:
        gains = super().gains
        is_of_unassigned_buyer = self.allocation[self.owners] == NOTHING
        gains[is_of_unassigned_buyer] = -np.inf
        gains[len(self.pairs) :] = -np.inf
        return gains


@dataclass(frozen=True)
class AssignmentRewrite(Rewrite):
    """What differs from a sale under `place_all`. `Rewrite` says what each method is for."""

    default_rule = "balanced"
    has_rm_condition = False

    def may_win(self, values: Floats) -> Bools:  # noqa: ARG002
        return self.pairs.sizes > 0  # Any bid for a good, whatever its value.

    def final_winners(self, values: Floats, winning: Ints) -> Ints:  # noqa: ARG002
        return winning

    def tie_scales(self, values: Floats, winning: Ints) -> Floats:
        """One scale serves all bids, since a bid of 0 may win, and a prohibitive cost that loses is no measure."""
        magnitudes = np.abs(values)
        scale = magnitudes[winning].max(initial=0.0)
        if scale == 0:
            scale = magnitudes.min(initial=1.0, where=magnitudes > 0)
        return np.full(len(values), scale)

    def capacities(self, winning: Ints) -> Floats:
        """A buyer may swap its goods, but not take more."""
        return self.pairs.count_by_buyer(winning).astype(float)

    def um_constraints(self, allocation: Allocation, *, offered: Floats, held: Floats) -> UMConstraints:
        return EnvyConstraints(self.pairs, allocation, offered, held)

    def payment_caps(self, values: Floats, allocation: Allocation) -> None:  # noqa: ARG002
        return None

    def mandated_prices(self, best: SolverResult) -> Priced:
        """The lowest envy-free prices or, with a total, its maximin split."""
        total = self.pairs.side_constraints.total
        try:
            lowest = best.extreme_prices(highest=False)
            highest = lowest if total is None else best.extreme_prices(highest=True)
            proven = True
        except OutOfTimeError:
            lowest = highest = best.latest_prices()
            proven = False
        assert lowest is not None and highest is not None  # Every solver of assignments has them.
        if total is None:
            return Priced(lowest, proven)
        plain = best.market
        allocation = as_allocation(plain.pairs, best.winning)
        constraints = EnvyConstraints(plain.pairs, allocation, offered=plain.values, held=plain.values)
        return Priced(maximin_split(constraints, lowest, highest, total), proven)

    def mandated_robust_prices(self, constraints: UMConstraints, estimates: Floats) -> Floats:
        return envy_free_prices(constraints, estimates, self.pairs.side_constraints.total)

    def priced_pairs(self, winning: Ints) -> ExtendedPairs:
        pairs = rewritten_pairs(self.pairs)
        if self.pairs.side_constraints.total is None:
            return pairs
        return without_spare_units(pairs, winning)

    @property
    def assumptions(self) -> list[str]:
        side_constraints = self.pairs.side_constraints
        if side_constraints.wins is None:
            return ["as many as possible are placed, and nobody may walk away, or take a good that they did not list"]
        served = "for as many buyers as possible" if side_constraints.are_ranks else "whoever gets them"
        return [f"as many matches as possible are made, {served}", "the numbers of a buyer's matches add"]

    def check_rule(self, rule: str) -> None:
        side_constraints = self.pairs.side_constraints
        if side_constraints.total is not None:
            require(rule == "balanced", f"a total has its own rule for prices; drop the rule {rule!r}")
        require(
            rule in _RULES,
            f"when everyone is placed nobody may walk away, so the rule {rule!r} has no meaning; "
            "choose min, or a total",
        )
        if side_constraints.wins is not None:
            require(
                side_constraints.total is None,
                "a total is split among people who get one good each; drop the total, or the wins",
            )
            require(rule != "bundle", "an assignment with several wins has no bundle prices; choose min")

    def check_vcg(self, winning: Ints) -> None:
        pairs = self.pairs
        goods_listed = np.bincount(pairs.owners, pairs.sizes, len(pairs.buyers))
        matches_wanted = goods_listed.clip(max=pairs.wins).sum()
        if len(winning) < matches_wanted:
            problem = (
                "not everyone fits" if pairs.side_constraints.wins is None else "not everyone fits with all their wins"
            )
            raise InputError(f"{problem}, and no payment measures what a place costs those who go without; choose min")

    def check_allocation(self, winning: Ints) -> None:
        most = len(with_most_matches(self.pairs, winning))
        require(
            len(winning) == most,
            f"the allocation places {len(winning):,} buyers where {most:,} fit, which place_all forbids; "
            "place that many, as solve does, or drop place_all",
        )

    def check_prices(self, prices: Floats) -> None:
        """A price may be below 0, as when flatmates pay one of them to take the worst room."""

    def check_certifiable(self, *, bundle_prices: bool = False) -> None:
        require(
            self.pairs.side_constraints.wins is None,
            "samples of single bids cannot be certified with several wins; use solve",
        )
        require(not bundle_prices, "placing everyone is certified at linear prices; drop the bundle prices")
