"""Slow, obvious versions of what the library does quickly, and the markets to compare them on."""

from itertools import combinations, product

import numpy as np
from hypothesis import strategies as st
from scipy.optimize import linprog

from celearn import Market

EMPTY = frozenset()


def subsets(goods):
    return [frozenset(chosen) for size in range(len(goods) + 1) for chosen in combinations(goods, size)]


def value(market, buyer, bundle):
    """A listed bundle's own value, or that of its best listed subset."""
    own = {listed: amount for who, listed, amount in market.bids() if who == buyer}
    return own.get(bundle, max([0.0, *(amount for listed, amount in own.items() if listed <= bundle)]))


def allocations(bids):
    """Every feasible choice of at most one bid per buyer."""
    by_buyer = {}
    for bid in bids:
        by_buyer.setdefault(bid[0], [None]).append(bid)
    for choice in product(*by_buyer.values()):
        chosen = [bid for bid in choice if bid]
        goods = [good for _, bundle, _ in chosen for good in bundle]
        if len(goods) == len(set(goods)):
            yield chosen


def welfare(bids):
    return max(sum(amount for *_, amount in chosen) for chosen in allocations(bids))


def submarket(market, buyer, bundle):
    return welfare([bid for bid in market.bids() if bid[0] != buyer and not bid[1] & bundle])


def um_loss(market, allocation, prices):
    """The definition, over all 2^m bundles."""

    def utility(buyer, bundle):
        return value(market, buyer, bundle) - sum(prices[good] for good in bundle)

    return max(utility(b, other) - utility(b, allocation[b]) for b in allocation for other in subsets(list(prices)))


def price_objective(market, allocation, rule):
    """The optimum of a price rule's full LP: the worst violation, the total slack or the revenue."""
    goods, sold = market.pairs.goods, EMPTY.union(*allocation.values())
    rows = {(buyer, EMPTY): 0.0 for buyer in allocation} | {(buyer, bundle): v for buyer, bundle, v in market.bids()}
    matrix = np.array([[(g in allocation[b]) - (g in bundle) for g in goods] for b, bundle in rows], dtype=float)
    room = np.array([value(market, buyer, allocation[buyer]) - amount for (buyer, _), amount in rows.items()])
    limits = [(0, None if good in sold else 0) for good in goods]
    slack = np.eye(len(rows)) if rule == "total-slack" else np.ones((len(rows), 1))
    costs = [0] * len(goods) + [1] * slack.shape[1]
    least = linprog(costs, np.hstack([matrix, -slack]), room, bounds=limits + [(0, None)] * slack.shape[1]).fun
    if rule in ("balanced", "total-slack"):
        return least
    sign = 1 if rule == "min" else -1
    return sign * linprog([sign] * len(goods), matrix, room + least + 1e-10, bounds=limits).fun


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
