"""Checks the two conditions of Definition 1 on plain sets and numbers. It shares no logic with the solvers."""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from celearn.support.errors import InputError, require

_Goods = frozenset[tuple[Hashable, int]]
"""Each good of a bundle with its units."""
_Amounts = dict[Hashable, dict[_Goods, float]]
"""By buyer and bundle."""
_Gain = tuple[float, float]
"""What a deviation gains, and the size of the numbers compared."""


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
    bundle_prices: Mapping[Any, float] | None = None,
    tolerance: float = 1e-9,
    supply: Mapping[Hashable, int] | None = None,
) -> Verdict:
    """Judge an outcome with linear `prices`, or with `bundle_prices` by (buyer, bundle).

    `tolerance` is relative to the values and prices in each comparison. A good not in `supply` has one unit.
    """
    require(0 <= tolerance < 1, f"the tolerance must be from 0 to below 1, not {tolerance}")
    require(not (prices and bundle_prices), "give prices or bundle_prices, not both")
    stock = defaultdict(lambda: 1, supply or {})
    several = any(units > 1 for units in stock.values())
    values = _table(bids, "value", several=several)
    personal = _table(((*pair, price) for pair, price in (bundle_prices or {}).items()), "price", several=several)
    linear = {good: _finite(price, f"the price of {good!r}") for good, price in (prices or {}).items()}
    require(min((bundle_prices or linear).values(), default=0) >= 0, "a price is negative")
    held = {buyer: _goods(allocation.get(buyer, ()), several=several) for buyer in {*allocation, *values, *personal}}
    sold = Counter[Hashable]()
    for bundle in held.values():
        sold.update(dict(bundle))
    require(
        all(count <= stock[good] for good, count in sold.items()),
        "the allocation gives a good to two buyers, or more units than there are; correct it, or pass `supply`",
    )

    def cost(buyer: Hashable, bundle: _Goods) -> float:
        if personal:
            return _look_up(personal[buyer], bundle)
        return sum(linear.get(good, 0.0) * units for good, units in bundle)

    buyers = []
    for buyer, own in held.items():
        worth, paid = _look_up(values[buyer], own), cost(buyer, own)
        for other in {frozenset(), *values[buyer], *personal.get(buyer, ())}:
            value, price = _look_up(values[buyer], other), cost(buyer, other)
            buyers.append((value - price - (worth - paid), max(abs(value), price, abs(worth), paid)))
    seller = list(_resales(personal, values, held, stock) if personal else _leftovers(linear, values, sold, stock))
    return Verdict(
        max([0.0, *(gain for gain, _ in buyers)]),
        sum(max(gain, 0.0) for gain, _ in seller),
        all(gain <= tolerance * size for gain, size in buyers + seller),
    )


def _finite(number: Any, what: str) -> float:
    try:
        if math.isfinite(number):
            return float(number)
    except (TypeError, OverflowError):
        pass
    raise InputError(f"{what} is {number!r}; it must be a finite number")


def _goods(bundle: Collection[Hashable], *, several: bool) -> _Goods:
    require(not isinstance(bundle, str), f"a bundle is a set of goods, not the text {bundle!r}")
    units = Counter(bundle if several or isinstance(bundle, Mapping) else set(bundle))
    require(all(count >= 0 and count % 1 == 0 for count in units.values()), "units must be whole numbers from 0 up")
    return frozenset((+units).items())


def _table(rows: Iterable[tuple[Any, ...]], kind: str, *, several: bool) -> _Amounts:
    table: _Amounts = defaultdict(dict)
    for buyer, bundle, number in rows:
        amount = _finite(number, f"a {kind} of buyer {buyer!r}")
        if table[buyer].setdefault(_goods(bundle, several=several), amount) != amount:
            raise InputError(f"buyer {buyer!r} lists the bundle {bundle!r} twice, with two {kind}s; keep one")
    return table


def _look_up(amounts: Mapping[_Goods, float], bundle: _Goods) -> float:
    """A listed bundle's own amount, or that of its best listed subset."""
    if bundle in amounts or not bundle:
        return amounts.get(bundle, 0.0)
    units = dict(bundle)
    return max([0.0, *(x for part, x in amounts.items() if all(n <= units.get(good, 0) for good, n in part))])


def _leftovers(
    prices: Mapping[Hashable, float], values: _Amounts, sold: Counter[Hashable], stock: Mapping[Hashable, int]
) -> Iterator[_Gain]:
    """At linear prices, the seller would sell whatever is left and has a price."""
    for good, price in prices.items():
        if price > 0 and sold[good] < stock[good]:
            bids = (x for own in values.values() for bundle, x in own.items() if x > 0 and good in dict(bundle))
            yield price * (stock[good] - sold[good]), min(bids, default=0.0)


def _resales(
    prices: _Amounts, values: _Amounts, held: Mapping[Hashable, _Goods], stock: Mapping[Hashable, int]
) -> Iterator[_Gain]:
    """The seller's best other sale in each group of offers that compete, so that no large price hides a small one."""
    paid = {buyer: _look_up(prices.get(buyer, {}), own) for buyer, own in held.items()}
    offers = [(buyer, bundle, price) for buyer, own in prices.items() for bundle, price in own.items() if price > 0]
    offers += [(buyer, own, paid[buyer]) for buyer, own in held.items() if paid[buyer] > 0]
    rows: dict[tuple[str, Hashable], int] = {}
    uses = [
        (units, rows.setdefault(resource, len(rows)), column)
        for column, (buyer, bundle, _) in enumerate(offers)
        for resource, units in [(("buyer", buyer), 1), *((("good", good), units) for good, units in bundle)]
    ]
    if not uses:
        return
    amounts, resources, columns = np.array(uses, dtype=int).T
    matrix = coo_array((amounts.astype(float), (resources, columns))).tocsr()
    limits = np.array([stock[name] if kind == "good" else 1 for kind, name in rows])
    count, labels = connected_components(matrix @ matrix.T, directed=False)
    for group in range(count):
        members = np.unique(columns[labels[resources] == group])
        asked = np.array([offers[k][2] for k in members])
        within = LinearConstraint(matrix[labels == group][:, members], ub=limits[labels == group])
        # HiGHS stops within 1e-6, so even the smallest price must stand well above that.
        costs = -asked * min(1e6 / np.median(asked), 1e12 / asked.max())
        whole = np.ones(len(costs), dtype=int)
        result = milp(costs, integrality=whole, bounds=Bounds(0, 1), constraints=within, options={"mip_rel_gap": 0})
        assert result.x is not None
        rival = {offers[k][0]: offers[k][1:] for k in members[result.x > 0.5]}
        gain = size = 0.0
        for buyer in {offers[k][0] for k in members}:
            bundle, price = rival.get(buyer, (frozenset(), 0.0))
            if bundle != held[buyer]:
                gain += price - paid[buyer]
                size += max(price, paid[buyer], *(_look_up(values[buyer], b) for b in (bundle, held[buyer])))
        yield gain, size
