"""Prices and payments under several wins. Losses, VCG and the core are the real buyer's, and not a single bid's."""

import numpy as np

from celearn.equilibrium.core import Core, slightly_lowered
from celearn.equilibrium.rules import losses_beyond_rounding, priced_by_part
from celearn.equilibrium.solving import PAYMENT_RULES, Outcome, linear_outcome, payment_outcome
from celearn.support.deadline import Deadline, OutOfTimeError
from celearn.support.progress import begin
from celearn.terms.wins import WinnerSets
from celearn.welfare.seat_prices import price_range
from celearn.welfare.seats import welfare_without_each
from noisy_markets.alternatives import Alternatives
from noisy_markets.arrays import Floats, Ints


def priced_sets(sets: WinnerSets, winning: Ints, gap: float, rule: str, deadline: Deadline) -> Outcome:
    """The outcome under a rule, in which each buyer's bundle holds the goods of all its winning bids."""
    if rule in PAYMENT_RULES:
        kept = _SetsCore(sets, winning, deadline).payoffs(vcg=rule == "vcg", find_ties=True, is_optimal=gap == 0)
        market, allocation = sets.as_bundles([] if rule == "vcg" else sets.listed_sets()[0], winning)
        return payment_outcome(market, allocation, kept, gap=gap, vcg=rule == "vcg")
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
    losses = best - market.pairs.sum_by_buyer(market.values - costs, winning)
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


class _SetsCore(Core):
    """A rival leaves a buyer out only if none of its bids wins."""

    def __init__(self, sets: WinnerSets, winning: Ints, deadline: Deadline) -> None:
        super().__init__(sets.market, sets.market.pairs.sum_by_buyer(sets.market.values, winning), deadline)
        self.sets, self.winning = sets, winning

    def search(self, values: Floats, utilities: Floats | None = None) -> Floats:
        return self.remember(self.market.pairs.sum_by_buyer(self.market.values, self._best(values, utilities)))

    def settle_single_goods(self) -> bool:
        if self.sets.is_seats:
            begin("VCG payments")
            without = welfare_without_each(self.sets.empty_seating(self.market.values), self.deadline)
            self.vcg = np.clip(self.own.sum() - without, 0.0, self.own)
            if np.isinf(without).any():
                raise OutOfTimeError
        return self.sets.is_seats

    def is_tied(self) -> bool:
        lowered = slightly_lowered(self.market.values, self.winning)
        bundles = []
        for winning in (self._best(lowered), self.winning[lowered[self.winning] > 0]):
            market, allocation = self.sets.as_bundles([], winning)
            bundles.append(list(market.pairs.named(allocation[allocation >= 0])))
        return bundles[0] != bundles[1]

    def _best(self, values: Floats, staying_out: Floats | None = None) -> Ints:
        winning, gap = self.sets.best(values, self.deadline, staying_out)
        if gap > 0 or self.deadline.overdue:
            raise OutOfTimeError
        return winning
