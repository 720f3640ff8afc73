"""Prices and payments under several wins. Losses, VCG and the core are the real buyer's, and not a single bid's."""

from contextlib import suppress

import numpy as np

from celearn.equilibrium.core import Payoffs, bundle_prices, slightly_lowered
from celearn.equilibrium.projection import nearest_of_largest_sum
from celearn.equilibrium.rules import losses_beyond_rounding, priced_by_part
from celearn.equilibrium.sale import sale
from celearn.equilibrium.solving import PAYMENT_RULES, Outcome, linear_outcome
from celearn.support.deadline import Deadline, OutOfTimeError
from celearn.support.progress import begin
from celearn.terms.wins import WinnerSets
from celearn.welfare.seat_prices import price_range
from celearn.welfare.seats import welfare_without_each
from noisy_markets.alternatives import Alternatives
from noisy_markets.arrays import Bools, Floats, Ints, rounding
from noisy_markets.markets import TOLERANCE


def priced_sets(sets: WinnerSets, winning: Ints, gap: float, rule: str, deadline: Deadline) -> Outcome:
    """The outcome under a rule, in which each buyer's bundle holds the goods of all its winning bids."""
    if rule in PAYMENT_RULES:
        return _with_payments(sets, winning, gap, deadline, vcg=rule == "vcg")
    begin("pricing the goods")
    prices, losses = _seat_prices(sets, winning, rule) if sets.is_seats else _set_prices(sets, winning, rule, deadline)
    market, allocation = sets.as_bundles([], winning)
    costs = market.pairs.bundles.costs(prices)
    rule_met = gap == 0 if sets.is_seats else not deadline.overdue
    return linear_outcome(market, allocation, costs, prices, losses, gap=gap, rule_met=rule_met)


def _seat_prices(sets: WinnerSets, winning: Ints, rule: str) -> tuple[Floats, Floats]:
    """The prices and the losses where every bid is one good. A buyer's best set is then its best few bids."""
    market, goods = sets.market, sets.market.pairs.bundles.sole_goods
    assert goods is not None
    seating = sets.empty_seating(market.values)
    holds = np.zeros_like(seating.holds)
    holds[market.pairs.owners[winning], goods[winning]] = True
    prices = price_range(seating.values, holds, seating.wins, market.pairs.supply).under(rule)
    costs = market.pairs.bundles.costs(prices)
    best = seating.best_utilities(prices)
    losses = best - sets.by_buyer(market.values - costs, winning)
    return prices, np.where(losses > seating.wins * market.tolerance, losses, 0.0)


def _set_prices(sets: WinnerSets, winning: Ints, rule: str, deadline: Deadline) -> tuple[Floats, Floats]:
    """Price the listed sets as bundles, add each buyer's best set at those prices, and repeat while one is new."""
    listed, unlisted = sets.listed_sets()
    market, allocation = sets.as_bundles(listed, winning)
    while True:
        prices = priced_by_part(Alternatives.of(market, allocation), rule, deadline)
        new = sorted({sets.best_set(buyer, prices, deadline) for buyer in unlisted} - {(), *listed})
        if new:
            listed += new
            market, allocation = sets.as_bundles(listed, winning)
        if not new or deadline.overdue:
            return prices, losses_beyond_rounding(market, allocation, market.pairs.bundles.costs(prices))


def _with_payments(sets: WinnerSets, winning: Ints, gap: float, deadline: Deadline, *, vcg: bool) -> Outcome:
    kept = _Rivals(sets, winning, deadline).payoffs(vcg=vcg, is_optimal=gap == 0)
    market, allocation = sets.as_bundles([] if vcg else sets.listed_sets()[0], winning)
    costs = bundle_prices(market, kept.utilities)
    return Outcome(
        **vars(sale(market, allocation, costs, None)),
        losses={} if vcg else dict.fromkeys(market.pairs.buyers, 0.0),
        is_equilibrium=not vcg and gap == 0,
        gap=gap,
        bundle_prices=None if vcg else dict(zip(market.pairs, costs.tolist(), strict=True)),
        least_revenue=None if vcg else kept.proven,
        rule_met=kept.proven,
        in_core=kept.in_core if gap == 0 else None,
        tied=kept.tied,
    )


class _Rivals:
    """Each rival allocation met bounds what the buyers whom it leaves out may keep, as in `equilibrium.core`."""

    def __init__(self, sets: WinnerSets, winning: Ints, deadline: Deadline) -> None:
        self.sets, self.winning, self.deadline = sets, winning, deadline
        self.own = sets.by_buyer(sets.market.values, winning)
        self.rounding = float(rounding(self.own.sum(), TOLERANCE))
        self.left_out: list[Bools] = []
        self.shortfalls: list[float] = []
        self.vcg = self.own.copy()
        """The most that each buyer may keep, by the rivals so far."""

    def payoffs(self, *, vcg: bool, is_optimal: bool) -> Payoffs:
        utilities, proven, in_core, tied = np.zeros(len(self.own)), False, None if vcg else True, None
        with suppress(OutOfTimeError):  # What was found before time ran out stands.
            if is_optimal:
                self._find_vcg()
                if self.sets.is_seats:  # Single goods are substitutes, and then VCG is in the core.
                    utilities, proven, in_core = self.vcg, True, True
                elif vcg:
                    proven = True
                    in_core = not self._blocked(self.vcg)
                else:
                    utilities, proven = self._nearest_to_vcg(), True
                tied = self._tied()
        return Payoffs(self.vcg if vcg else utilities, proven, in_core, tied)

    def _find_vcg(self) -> None:
        market = self.sets.market
        if self.sets.is_seats:
            begin("VCG payments")
            without = welfare_without_each(self.sets.empty_seating(market.values), self.deadline)
            self.vcg = np.clip(self.own.sum() - without, 0.0, self.own)
            if np.isinf(without).any():
                raise OutOfTimeError
            return
        winners = np.flatnonzero(self.own > 0)
        for count, winner in enumerate(winners, start=1):
            begin(f"VCG payment {count} of {len(winners)}")
            self._search(np.where(market.pairs.owners == winner, 0.0, market.values))
            self.vcg[winner] = min(self.shortfalls[-1], self.own[winner])

    def _nearest_to_vcg(self) -> Floats:
        utilities = self.vcg
        while True:
            begin(f"core payments, {len(self.shortfalls)} rivals so far")
            known = {(members.tobytes(), limit) for members, limit in zip(self.left_out, self.shortfalls, strict=True)}
            if not self._blocked(utilities):
                return utilities
            nearest = nearest_of_largest_sum(self.vcg, np.array(self.left_out), np.array(self.shortfalls))
            if (self.left_out[-1].tobytes(), self.shortfalls[-1]) in known and np.array_equal(nearest, utilities):
                return utilities
            utilities = nearest

    def _blocked(self, utilities: Floats) -> bool:
        self._search(self.sets.market.values, utilities)
        return bool(utilities[self.left_out[-1]].sum() > self.shortfalls[-1] + self.rounding)

    def _tied(self) -> bool:

        begin("looking for a tie")
        lowered = slightly_lowered(self.sets.market.values, self.winning)
        rival = self._search(lowered)
        bundles = []
        for winning in (rival, self.winning[lowered[self.winning] > 0]):
            market, allocation = self.sets.as_bundles([], winning)
            bundles.append(list(market.pairs.named(allocation[allocation >= 0])))
        return bundles[0] != bundles[1]

    def _search(self, values: Floats, staying_out: Floats | None = None) -> Ints:
        rival, gap = self.sets.best(values, self.deadline, staying_out)
        if gap > 0 or self.deadline.overdue:
            raise OutOfTimeError
        theirs = self.sets.by_buyer(self.sets.market.values, rival)
        self.left_out.append(theirs == 0)
        self.shortfalls.append(max(float((self.own - theirs).sum()), 0.0))
        return rival
