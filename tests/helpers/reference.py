"""Slow, obvious versions of what the library does quickly, and the markets to compare them on."""

from collections import Counter
from itertools import combinations, product

import numpy as np
from hypothesis import strategies as st
from scipy.optimize import linprog

from celearn import Market
from celearn.market.units import Units

EMPTY = frozenset()


def subsets(goods):
    return [frozenset(chosen) for size in range(len(goods) + 1) for chosen in combinations(goods, size)]


def every_bundle(market):
    if not market.pairs.has_units:
        return subsets(market.pairs.goods)
    vectors = product(*(range(units + 1) for units in market.supply.values()))
    return [Units(dict(zip(market.supply, vector, strict=True))) for vector in vectors]


def best_within(amounts, bundle):
    """A listed bundle's own amount, or that of its best listed subset."""
    if bundle in amounts:
        return amounts[bundle]
    return max([0.0, *(amount for listed, amount in amounts.items() if Counter(listed) <= Counter(bundle))])


def value(market, buyer, bundle):
    return best_within({listed: amount for who, listed, amount in market.bids() if who == buyer}, bundle)


def allocations(bids, supply=None):
    """Every feasible choice of at most one bid per buyer."""
    by_buyer = {}
    for bid in bids:
        by_buyer.setdefault(bid[0], [None]).append(bid)
    for choice in product(*by_buyer.values()):
        chosen = [bid for bid in choice if bid]
        used = Counter(good for _, bundle, _ in chosen for good in Counter(bundle).elements())
        if all(count <= (supply or {}).get(good, 1) for good, count in used.items()):
            yield chosen


def welfare(bids, supply=None):
    return max(sum(amount for *_, amount in chosen) for chosen in allocations(bids, supply))


def submarket(market, buyer, bundle):
    left = {good: units - Counter(bundle)[good] for good, units in market.supply.items()}
    return welfare([bid for bid in market.bids() if bid[0] != buyer], left)


def um_loss(market, allocation, prices=None, bundle_prices=None):
    """The definition, over every bundle there is."""
    losses = []
    for buyer, held in allocation.items():
        values = {bundle: amount for who, bundle, amount in market.bids() if who == buyer}
        own = {bundle: price for (who, bundle), price in (bundle_prices or {}).items() if who == buyer}

        def utility(bundle, values=values, own=own):
            cost = best_within(own, bundle) if bundle_prices else sum(map(prices.get, Counter(bundle).elements()))
            return best_within(values, bundle) - cost

        losses.append(max(map(utility, every_bundle(market))) - utility(held))
    return max(losses)


def price_objective(market, allocation, rule, caps=None):
    """The optimum of a price rule's full LP: the worst violation, the total slack, the sum of losses or the revenue."""
    goods, buyers, held = market.pairs.goods, list(allocation), {b: Counter(s) for b, s in allocation.items()}
    sold = sum(held.values(), Counter())
    rows = [(buyer, EMPTY, 0.0) for buyer in allocation] + [bid for bid in market.bids() if bid[1]]
    matrix = np.array([[held[b][g] - Counter(bundle)[g] for g in goods] for b, bundle, _ in rows], dtype=float)
    room = np.array([value(market, buyer, allocation[buyer]) - amount for buyer, _, amount in rows])
    limits = [(0, None if sold[good] == market.supply[good] else 0) for good in goods]

    def least(slack, most=None):
        costs, bounds = [0] * len(goods) + [1] * slack.shape[1], limits + [(0, most)] * slack.shape[1]
        payments = [[held[buyer][good] for good in goods] + [0] * slack.shape[1] for buyer in caps or {}]
        terms = np.vstack([np.hstack([matrix, -slack]), *payments])
        return linprog(costs, terms, [*room, *(caps or {}).values()], bounds=bounds).fun

    if rule == "total-slack":
        return least(np.eye(len(rows)))
    worst = least(np.array([[rule != "capped" or bool(bundle)] for _, bundle, _ in rows], dtype=float))
    if rule in ("balanced", "capped"):
        return worst
    by_buyer = np.array([[who == buyer for buyer in buyers] for who, *_ in rows], dtype=float)
    if rule == "losses":
        return least(by_buyer, worst + 1e-10)
    sign, total = 1 if rule == "min" else -1, least(by_buyer, worst + 1e-10) + 1e-10
    costs = [sign * market.supply[good] for good in goods] + [0] * len(buyers)
    matrix = np.vstack([np.hstack([matrix, -by_buyer]), [0] * len(goods) + [1] * len(buyers)])
    return sign * linprog(costs, matrix, [*room, total], bounds=limits + [(0, worst + 1e-10)] * len(buyers)).fun


def coalition_rows(market):
    """For every coalition, who is outside it, and how far it falls short of the best welfare."""
    bids, buyers = list(market.bids()), market.pairs.buyers
    best, coalitions = welfare(bids, market.supply), subsets(buyers)
    outside = np.array([[buyer not in coalition for buyer in buyers] for coalition in coalitions], dtype=float)
    return outside, np.array([best - welfare([b for b in bids if b[0] in c], market.supply) for c in coalitions])


@st.composite
def markets_with_units(draw, *, unit_demand=False):
    """Up to three goods, of which one at least has several units."""
    supply = {"A": draw(st.integers(2, 3))} | draw(st.dictionaries(st.sampled_from("BC"), st.integers(1, 2)))
    if unit_demand:
        bundles = st.sampled_from([Units([good]) for good in supply])
    else:
        bundles = st.fixed_dictionaries({g: st.integers(0, n) for g, n in supply.items()}).map(Units).filter(len)
    amounts = st.integers(0, 4) | st.integers(0, 9000).map(lambda thousandths: thousandths / 1000)
    own = st.dictionaries(bundles, amounts, min_size=1, max_size=3)
    buyers = draw(st.lists(own, min_size=1, max_size=5 if unit_demand else 4))
    return Market.from_bids([(i, *bid) for i, bids in enumerate(buyers) for bid in bids.items()], supply=supply)


@st.composite
def markets(draw, *, unit_demand=False, negative=False, max_buyers=4, max_goods=5):
    """Small markets full of ties and zeros, often with one buyer or more buyers than goods."""
    goods = "ABCDEFG"[: draw(st.integers(1, max_goods))]
    bundles = st.frozensets(st.sampled_from(goods), min_size=1, max_size=1 if unit_demand else None)
    low = -3 if negative else 0
    amounts = st.integers(low, 4) | st.integers(1000 * low, 9000).map(lambda thousandths: thousandths / 1000)
    bids = []
    for buyer in range(draw(st.integers(1, max_buyers))):
        bids += [
            (buyer, bundle, v) for bundle, v in draw(st.dictionaries(bundles, amounts, min_size=1, max_size=4)).items()
        ]
        bids += [(buyer, EMPTY, 0)] * draw(st.booleans())
    bids = draw(st.permutations(bids))
    pairs = Market.from_bids((buyer, bundle, 0) for buyer, bundle, _ in bids).pairs
    return Market(pairs, np.array([float(amount) for *_, amount in bids]))


def no_linear_equilibrium():
    """Three buyers want the three pairs of three goods. Any prices leave someone 10/3 short."""
    return Market.from_bids([("x", {"A", "B"}, 10), ("y", {"B", "C"}, 10), ("z", {"A", "C"}, 10)])


def random_bids(rng, *, buyers, goods, each=3, largest=4):
    pairs = {
        (buyer, frozenset(rng.choice(goods, rng.integers(1, largest + 1), replace=False).tolist())): None
        for buyer in range(buyers)
        for _ in range(each)
    }
    return Market.from_bids((buyer, bundle, len(bundle) * rng.uniform(1, 2)) for buyer, bundle in pairs)
