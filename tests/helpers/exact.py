"""A sale under any terms, worked out by enumeration and in exact fractions. It shares nothing with celearn."""

import itertools
from collections import Counter
from fractions import Fraction
from functools import cached_property

FAR = Fraction(10**16)
"""Further from 0 than any amount in the tests."""


def exactly(number):
    """As it would be typed, so that 0.1 and 0.2 make 0.3."""
    return Fraction(repr(float(number)))


def least(costs, rows):
    """min costs · x over x ≥ 0 with weights · x ≥ bound for each row, or None if there is no such x.

    This is the dual simplex method with Bland's rule. Costs and weights are mappings from any names.
    """
    names = list(dict.fromkeys([*costs, *(name for weights, _ in rows for name in weights)]))
    flipped = {name for name, cost in costs.items() if cost < 0}  # Those stand for FAR − x.

    def line(weights, constant):
        ends = constant + FAR * sum(weights.get(name, 0) for name in flipped)
        return [Fraction(weights.get(name, 0)) * (-1 if name in flipped else 1) for name in names] + [ends]

    table = [line(weights, -bound) for weights, bound in [*rows, *(({name: 1}, 0) for name in flipped)]]
    objective, free = line(costs, 0), list(range(len(names)))
    basic = list(range(len(names), len(names) + len(table)))
    while short := [k for k, row in enumerate(table) if row[-1] < 0]:
        k = min(short, key=basic.__getitem__)
        raising = [j for j in range(len(names)) if table[k][j] > 0]
        if not raising:
            return None
        j = min(raising, key=lambda j: (objective[j] / table[k][j], free[j]))
        pivot = [-entry / table[k][j] for entry in table[k]]
        pivot[j] = 1 / table[k][j]
        for row in [*table[:k], *table[k + 1 :], objective]:
            if weight := row[j]:
                row[j] = 0
                row[:] = [
                    entry + weight * change if change else entry for entry, change in zip(row, pivot, strict=True)
                ]
        table[k], basic[k], free[j] = pivot, free[j], basic[k]
    return objective[-1]


def goods_of(bundle):
    return tuple(sorted(Counter(bundle).elements()))


class Exact:
    """A bundle is a sorted tuple of goods, an allocation has one for each buyer, and more value is better."""

    def __init__(self, bids, supply, reserve=None, wins=None, place_all=False, lower_is_better=False, are_ranks=False):
        self.supply, self.place_all = supply, place_all or lower_is_better
        self.are_ranks = are_ranks
        self.reserve = {good: exactly((reserve or {}).get(good, 0)) for good in supply}
        self.sign = -1 if lower_is_better else 1
        self.bids = {}
        for buyer, bundle, value in bids:
            self.bids.setdefault(buyer, {})[goods_of(bundle)] = self.sign * exactly(value)
        self.wins = {buyer: (wins or {}).get(buyer, 1) for buyer in self.bids}
        self.values = {buyer: self.sets(buyer, own) for buyer, own in self.bids.items()}

    def sets(self, buyer, bids):
        """What the goods of each set of these bids are worth."""
        found = {}
        for size in range(1 + (len(bids) if self.wins[buyer] == "any" else self.wins[buyer])):
            for chosen in itertools.combinations(bids, size):
                goods, worth = goods_of(sum(chosen, ())), sum(map(bids.get, chosen))
                if self.fits(goods):
                    found[goods] = max(found.get(goods, worth), worth)
        return found

    def fits(self, goods):
        return all(goods.count(good) <= units for good, units in self.supply.items())

    def due(self, goods):
        return sum(map(self.reserve.get, goods))

    def allocations(self, values):
        """Every feasible choice of one of its bundles for each buyer."""
        found = [{}]
        for buyer, own in values.items():
            found = [held | {buyer: s} for held in found for s in own if self.fits(sum(held.values(), s))]
        return found

    @cached_property
    def allowed(self):
        """In a placing, only those that hold as many as can fit. With ranks, only those that serve the most too."""
        found = self.allocations(self.values)
        most = max(map(self.placed, found))
        most_served = max(map(self.served, found))
        found = [held for held in found if not self.are_ranks or self.served(held) == most_served]
        return [held for held in found if not self.place_all or self.placed(held) == most]

    def served(self, held):
        return sum(map(bool, held.values()))

    @cached_property
    def most_served(self):
        """Among the best allocations. Outside a placing, a buyer is served only by a bid above 0."""
        best = [held for held in self.allowed if self.surplus(held) == self.best]
        return max(sum(bool(s) and (self.place_all or self.values[b][s] > 0) for b, s in held.items()) for held in best)

    def placed(self, held):
        """In a placing, the number of matches."""
        return sum(map(len, held.values()))

    def wanted(self, buyers):
        """The matches that some buyers would have if nobody competed."""
        return sum(max(map(len, self.values[buyer])) for buyer in buyers)

    def surplus(self, held):
        return sum(self.values[buyer][goods] - self.due(goods) for buyer, goods in held.items())

    @cached_property
    def best(self):
        return max(map(self.surplus, self.allowed))

    def is_tied(self, held):
        """Bids of 0 and those below their reserve never win. To drop a bid that just meets its reserve is no tie."""
        live = {
            buyer: {s: v for s, v in own.items() if self.place_all or (v > 0 and v >= self.due(s))}
            for buyer, own in self.bids.items()
        }
        values = {buyer: self.sets(buyer, own) for buyer, own in live.items()}

        def is_ours_less_some(buyer, goods):
            just_met = {s: v for s, v in live[buyer].items() if v == self.due(s) and not self.place_all}
            return any(goods_of(goods + more) == held[buyer] for more in self.sets(buyer, just_met))

        return any(
            sum(values[buyer][goods] - self.due(goods) for buyer, goods in rival.items()) == self.best
            and (not self.place_all or self.placed(rival) == self.placed(held))
            and not all(itertools.starmap(is_ours_less_some, rival.items()))
            for rival in self.allocations(values)
        )

    def moves(self, held):
        """Each buyer who has a say, another bundle that it may take, and the value that it would gain."""
        for buyer, own in held.items():
            for goods, value in self.values[buyer].items():
                if goods != own and (not self.place_all or len(own) == len(goods)):
                    yield buyer, goods, value - self.values[buyer][own]

    def losses(self, held, cost):
        losses = dict.fromkeys(held, 0)
        for buyer, goods, gain in self.moves(held):
            losses[buyer] = max(losses[buyer], gain - cost(buyer, goods) + cost(buyer, held[buyer]))
        return losses

    def price_rows(self, held, slack, *, any_price=False, widened=0):
        """Nobody gains more than `slack(buyer, goods)`. The unknowns are the sold-out goods' prices above reserve."""
        sold = sum(held.values(), ())
        priced = [good for good, units in self.supply.items() if any_price or sold.count(good) == units]
        return [
            (
                {good: goods.count(good) - held[buyer].count(good) for good in priced} | {slack(buyer, goods): 1},
                gain - self.due(goods) + self.due(held[buyer]) + widened * (bool(goods) + bool(held[buyer])),
            )
            for buyer, goods, gain in self.moves(held)
        ]

    def least_loss(self, held, *, caps=None, **options):
        """With `caps`, among the prices at which each buyer pays at most its cap."""
        rows = self.price_rows(held, lambda *_: "loss", **options)
        sold = sum(held.values(), ())
        for buyer, cap in (caps or {}).items():
            priced = {good: -held[buyer].count(good) for good in held[buyer] if sold.count(good) == self.supply[good]}
            rows.append((priced, min(self.due(held[buyer]) - cap, 0)))
        return least({"loss": 1}, rows)

    def worth(self, held):
        return {buyer: self.values[buyer][goods] for buyer, goods in held.items()}

    def coalition_rows(self, held):
        """For each group of buyers, the others must pay above their reserves what it would offer beyond its own."""
        buyers = [buyer for buyer in held if held[buyer] or not self.place_all]
        offers = {}
        for rival in self.allocations({buyer: self.values[buyer] for buyer in buyers}):
            group = frozenset(buyer for buyer in rival if rival[buyer])
            if self.place_all and self.placed(rival) < self.wanted(group):
                continue
            offer = self.surplus(rival) - self.surplus({buyer: held[buyer] for buyer in group})
            offers[group] = max(offers.get(group, offer), offer)
        return [({buyer: 1 for buyer in buyers if buyer not in group}, offer) for group, offer in offers.items()]

    def vcg(self, held):
        """What each buyer costs the others, above its reserves."""
        payments = {}
        for buyer in held:
            others = self.allocations({other: own for other, own in self.values.items() if other != buyer})
            if self.place_all:
                others = [rival for rival in others if self.placed(rival) == self.wanted(rival)]
            payments[buyer] = max(map(self.surplus, others)) - self.surplus(held) + self.surplus({buyer: held[buyer]})
        return payments
