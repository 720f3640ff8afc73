"""Checks the two conditions of Definition 1 on plain sets and numbers. It shares no logic with the solvers."""

from collections import Counter
from collections.abc import Collection, Hashable, Iterable, Mapping
from dataclasses import dataclass

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import dok_array

from celearn.support.errors import require

_Pair = tuple[Hashable, frozenset[Hashable]]


@dataclass(frozen=True)
class Verdict:
    """What the worst-off buyer (UM) and the seller (RM) would gain by deviating."""

    um_loss: float
    rm_loss: float
    is_equilibrium: bool


def check_equilibrium(
    bids: Iterable[tuple[Hashable, Collection[Hashable], float]],
    allocation: Mapping[Hashable, Collection[Hashable]],
    *,
    prices: Mapping[Hashable, float] | None = None,
    bundle_prices: Mapping[_Pair, float] | None = None,
    tolerance: float = 1e-9,
) -> Verdict:
    """Judge an outcome with linear `prices` or with `bundle_prices`. `tolerance` is relative to the top bid."""
    values = {(buyer, frozenset(bundle)): value for buyer, bundle, value in bids}
    held = {buyer: frozenset(allocation.get(buyer, ())) for buyer in {*allocation, *(b for b, _ in values)}}
    sold = Counter(good for bundle in held.values() for good in bundle)
    require(all(count == 1 for count in sold.values()), "the allocation gives a good to two buyers")
    if bundle_prices:
        costs = {pair: _look_up(bundle_prices, pair) for pair in [*values, *held.items()]}
        rm_loss = _best_revenue(bundle_prices) - sum(costs[pair] for pair in held.items())
    else:
        linear = prices or {}
        costs = {pair: sum(linear.get(good, 0.0) for good in pair[1]) for pair in [*values, *held.items()]}
        rm_loss = sum(price for good, price in linear.items() if good not in sold)
    require(min((bundle_prices or prices or {}).values(), default=0) >= 0, "a price is negative")
    utility = {pair[0]: _look_up(values, pair) - costs[pair] for pair in held.items()}
    gains = [value - costs[pair] - utility[pair[0]] for pair, value in values.items()]
    um_loss = max(0.0, *gains, *(-own for own in utility.values()))
    return Verdict(um_loss, max(rm_loss, 0.0), max(um_loss, rm_loss) <= tolerance * max(map(abs, values.values())))


def _look_up(amounts: Mapping[_Pair, float], pair: _Pair) -> float:
    """A listed bundle's own amount, or that of its best listed subset."""
    if pair in amounts or not pair[1]:
        return amounts.get(pair, 0.0)
    subsets = (amount for (buyer, bundle), amount in amounts.items() if buyer == pair[0] and bundle <= pair[1])
    return max([0.0, *subsets])


def _best_revenue(prices: Mapping[_Pair, float]) -> float:
    offers = [(pair, price) for pair, price in prices.items() if price > 0]
    if not offers:
        return 0.0
    rows: dict[tuple[str, Hashable], int] = {}
    uses = [
        (rows.setdefault(resource, len(rows)), column)
        for column, ((buyer, bundle), _) in enumerate(offers)
        for resource in [("buyer", buyer), *(("good", good) for good in bundle)]
    ]
    matrix = dok_array((len(rows), len(offers)))
    for cell in uses:
        matrix[cell] = 1.0
    top = max(price for _, price in offers)
    result = milp(
        [-1e6 * price / top for _, price in offers],
        integrality=np.ones(len(offers), dtype=int),
        bounds=Bounds(0, 1),
        constraints=LinearConstraint(matrix.tocsr(), ub=1),
        options={"mip_rel_gap": 0},
    )
    assert result.x is not None
    return sum(price for (_, price), chosen in zip(offers, result.x, strict=True) if chosen > 0.5)
