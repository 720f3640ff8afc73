"""Checks the two conditions of Definition 1 on plain sets and numbers.

It shares no logic with the solvers, or with the rewrites of the terms of sale.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Hashable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from celearn.market import ExtendedPairs
from celearn.market.naming import index_pairs
from celearn.market.side_constraints import Reserve, Wins, with_side_constraints
from celearn.market.values import checked_market
from noisy_markets.errors import InputError, require
from noisy_markets.markets import Market

Goods = frozenset[tuple[Hashable, int]]
"""Each good of a bundle with its units."""
_MOST_SETS = 4096
_Amounts = dict[Hashable, dict[Goods, float]]
"""By buyer and bundle."""
_Stock = Mapping[Hashable, int]
_Prices = Mapping[Hashable, float]
Bids = Iterable[tuple[Hashable, Collection[Hashable], float]]


@dataclass(frozen=True)
class _NamedTerms:
    """The goods that have a reserve, and the buyers who may win several bids."""

    reserve: dict[Hashable, float] = field(default_factory=dict)
    wins: dict[Hashable, float] = field(default_factory=dict)
    place_all: bool = False
    lower_is_better: bool = False

    @classmethod
    def of(cls, pairs: ExtendedPairs) -> "_NamedTerms":
        """The terms of a market."""
        terms = pairs.side_constraints
        reserve = {} if terms.reserve is None else dict(zip(pairs.goods, terms.reserve.tolist(), strict=True))
        wins = {} if terms.wins is None else dict(zip(pairs.buyers, terms.wins.tolist(), strict=True))
        several = {buyer: limit for buyer, limit in wins.items() if limit > 1}
        return cls(reserve, several, terms.place_all, terms.lower_is_better)


class _Gain(NamedTuple):
    """What a deviation gains, and the size of the numbers compared."""

    amount: float
    size: float


class _Offer(NamedTuple):
    buyer: Hashable
    bundle: Goods
    price: float


@dataclass(frozen=True)
class Verdict:
    """What `check_equilibrium` found. A verdict is true only for an equilibrium, so `assert verdict` works.

    Attributes:
        um_loss: The most utility that any buyer would gain by taking another bundle, or none.
        rm_loss: The revenue that the seller would gain by selling otherwise.
        is_equilibrium: Whether both gains are within the tolerance.
    """

    um_loss: float
    rm_loss: float
    is_equilibrium: bool

    def __bool__(self) -> bool:
        return self.is_equilibrium


def check_equilibrium(
    bids: Bids | Market,
    allocation: Mapping[Any, Collection[Hashable]],
    *,
    prices: Mapping[Any, float] | None = None,
    bundle_prices: Mapping[Any, float] | None = None,
    tolerance: float = 1e-9,
    supply: Mapping[Any, int] | None = None,
    reserve: Reserve = None,
    wins: Wins = None,
) -> Verdict:
    """Check whether an outcome is a competitive (Walrasian) equilibrium, by code that the solvers do not use.

    Args:
        bids: Each (buyer, bundle, value), or a market, which brings its own supply and terms. If it places
            everyone, only envy among those placed is checked, as the gain from swapping goods one for one. The loss
            is then infinite if anyone holds a good that they did not list, or has a win left beside a spare unit.
        allocation: Each buyer's bundle. A buyer who is left out gets nothing.
        prices: The price of each good. A good that is left out costs 0.
        bundle_prices: The price of each (buyer, bundle), in place of `prices`. A buyer with several wins may then
            have at most 4,096 sets of bids.
        tolerance: The gain that counts as rounding, as a share of the values and prices compared.
        supply: The units of each good that has more than one.
        reserve, wins: Terms of sale for a list of bids, as in `Market.from_bids`.

    Returns:
        A `Verdict`.

    Example:
        >>> bids = [("Ana", {"attic"}, 50), ("Ben", {"attic"}, 30)]
        >>> celearn.check_equilibrium(bids, {"Ana": {"attic"}}, prices={"attic": 20})
        Verdict(um_loss=10.0, rm_loss=0.0, is_equilibrium=False)
    """
    require(0 <= tolerance < 1, f"the tolerance must be from 0 to below 1, not {tolerance}")
    require(not (prices and bundle_prices), "give prices or bundle_prices, not both")
    terms = _NamedTerms()
    if isinstance(bids, Market):
        market = checked_market(bids)
        bids, supply = market.bids(), supply or market.supply
        terms = _NamedTerms.of(with_side_constraints(market.pairs, reserve, wins))
    elif reserve is not None or wins is not None:
        bids = list(bids)
        pairs = index_pairs(((buyer, bundle) for buyer, bundle, _ in bids), supply=supply)
        terms = _NamedTerms.of(with_side_constraints(pairs, reserve, wins))
    require(not (bundle_prices and terms.place_all and terms.wins), "this placing has several wins; give `prices`")
    stock = defaultdict(lambda: 1, supply or {})
    values = _table(bids, "value", stock, sign=-1 if terms.lower_is_better else 1)
    personal = _table(((*pair, price) for pair, price in (bundle_prices or {}).items()), "price", stock)
    linear = {good: _finite(price, f"the price of {good!r}") for good, price in (prices or {}).items()}
    require(min((bundle_prices or linear).values(), default=0) >= 0 or terms.place_all, "a price is negative")
    held = {buyer: _goods(allocation.get(buyer, ()), stock) for buyer in {*allocation, *values, *personal}}
    sold = _units_sold(held.values(), stock)

    def cost(buyer: Hashable, bundle: Goods) -> float:
        return _look_up(personal[buyer], bundle) if bundle_prices else _total(linear, bundle)

    buyer_gains = []
    for buyer, bundle in held.items():
        limit = terms.wins.get(buyer, 1)
        if terms.place_all:
            offers = {listed: (value, cost(buyer, listed)) for listed, value in values[buyer].items() if listed}
            has_spare = {listed for listed in offers if all(sold[good] < stock[good] for good, _ in listed)}
            buyer_gains.append(_by_swapping(offers, bundle, limit, has_spare))
            continue
        if limit > 1:
            values[buyer] = _sets_as_bundles(values[buyer], limit, stock, bundle, None if bundle_prices else linear)
        worth, paid = _look_up(values[buyer], bundle), cost(buyer, bundle)
        for other in {frozenset(), *values[buyer], *personal[buyer]}:
            value, price = _look_up(values[buyer], other), cost(buyer, other)
            buyer_gains.append(_Gain(value - price - (worth - paid), max(abs(value), price, abs(worth), paid)))
    if terms.place_all:
        seller_gains = []
    elif bundle_prices:
        paid_for = {buyer: {**personal[buyer], bundle: cost(buyer, bundle)} for buyer, bundle in held.items()}
        above = {
            buyer: {bundle: price - _total(terms.reserve, bundle) for bundle, price in own.items()}
            for buyer, own in paid_for.items()
        }
        seller_gains = list(_other_sales(above, values, held, stock))
    else:
        seller_gains = list(_leftovers(linear, terms.reserve, values, sold, stock))
    return Verdict(
        um_loss=max([0.0, *(gain.amount for gain in buyer_gains)]),
        rm_loss=math.fsum(max(gain.amount, 0.0) for gain in seller_gains),
        is_equilibrium=all(gain.amount <= tolerance * gain.size for gain in buyer_gains + seller_gains),
    )


def _finite(number: Any, what: str) -> float:
    with suppress(TypeError, OverflowError):
        if math.isfinite(number):
            return float(number)
    raise InputError(f"{what} is {number!r}; it must be a finite number")


def _goods(bundle: Collection[Hashable], stock: _Stock) -> Goods:
    """In a list, each mention of a good is one unit."""
    require(not isinstance(bundle, str), f"a bundle is a set of goods, not the text {bundle!r}")
    units = Counter(bundle)
    for good, count in units.items():
        require(count >= 0 and count % 1 == 0, "units must be whole numbers from 0 up")
        if count > stock[good]:
            raise InputError(
                f"a bundle holds {count} units of {good!r}, of {stock[good]}; correct it, or pass `supply`"
            )
    return frozenset((good, count) for good, count in units.items() if count)


def _units_sold(bundles: Iterable[Goods], stock: _Stock) -> Counter[Hashable]:
    sold = Counter[Hashable]()
    for bundle in bundles:
        sold.update(dict(bundle))
    require(
        all(count <= stock[good] for good, count in sold.items()),
        "the allocation gives a good to two buyers, or more units than there are; correct it, or pass `supply`",
    )
    return sold


def _table(rows: Iterable[tuple[Any, ...]], kind: str, stock: _Stock, sign: int = 1) -> _Amounts:
    table: _Amounts = defaultdict(dict)
    for buyer, bundle, number in rows:
        amount = sign * _finite(number, f"a {kind} of buyer {buyer!r}")
        if table[buyer].setdefault(_goods(bundle, stock), amount) != amount:
            raise InputError(f"buyer {buyer!r} lists the bundle {bundle!r} twice, with two {kind}s; keep one")
    return table


def _total(prices: _Prices, bundle: Goods) -> float:
    """What a bundle comes to at prices, or reserves, per good."""
    return sum(prices.get(good, 0.0) * units for good, units in bundle)


def _look_up(amounts: Mapping[Goods, float], bundle: Goods) -> float:
    """A listed bundle's own amount, or that of its best listed subset."""
    if bundle in amounts or not bundle:
        return amounts.get(bundle, 0.0)
    units = dict(bundle)
    best = 0.0
    for subset, amount in amounts.items():
        if all(count <= units.get(good, 0) for good, count in subset):
            best = max(best, amount)
    return best


def _by_swapping(offers: Mapping[Goods, tuple[float, float]], held: Goods, wins: float, has_spare: set[Goods]) -> _Gain:
    """In a placing, what a buyer gains by swapping goods one for one. `offers` has each one's value and price."""
    own = {frozenset({unit}) for unit in held}
    if not own <= offers.keys() or len(own) > wins or (len(own) < wins and has_spare - own):
        return _Gain(math.inf, 0.0)
    worst_first = sorted(offers, key=lambda good: offers[good][0] - offers[good][1])
    given, taken = [good for good in worst_first if good in own], [good for good in worst_first if good not in own]
    amount = size = 0.0
    for old, new in zip(given, reversed(taken), strict=False):
        (worth, paid), (value, price) = offers[old], offers[new]
        if value - price > worth - paid:
            amount, size = amount + value - price - (worth - paid), max(size, *map(abs, (worth, paid, value, price)))
    return _Gain(amount, size)


def _leftovers(
    prices: _Prices, reserve: _Prices, values: _Amounts, sold: Counter[Hashable], stock: _Stock
) -> Iterator[_Gain]:
    """At linear prices, the seller would sell what is left and priced above its reserve, and keep what is below."""
    for good in {*prices, *reserve}:
        margin = prices.get(good, 0.0) - reserve.get(good, 0.0)
        if margin < 0:
            yield _Gain(-margin * sold[good], reserve[good])
        elif margin > 0 and sold[good] < stock[good]:
            bids = [value for bids in values.values() for bundle, value in bids.items() if good in dict(bundle)]
            least_bid = min((value for value in bids if value > 0), default=0.0)
            yield _Gain(margin * (stock[good] - sold[good]), least_bid)


def _other_sales(prices: _Amounts, values: _Amounts, held: Mapping[Hashable, Goods], stock: _Stock) -> Iterator[_Gain]:
    """The seller's best other sale in each group of offers that compete, so that no large price hides a small one."""
    paid = {buyer: _look_up(prices[buyer], bundle) for buyer, bundle in held.items()}
    offers = [_Offer(buyer, bundle, price) for buyer in prices for bundle, price in prices[buyer].items()]
    offers += [_Offer(buyer, bundle, paid[buyer]) for buyer, bundle in held.items()]
    offers = [offer for offer in offers if offer.price > 0]
    bidding = {offer.buyer for offer in offers}
    for buyer in paid.keys() - bidding:  # A sale below the reserve loses money whatever else is sold.
        yield _Gain(-paid[buyer], _look_up(values[buyer], held[buyer]))
    for group, accepted in _best_packings(offers, stock):
        instead = {offer.buyer: offer for offer in accepted}
        amount = size = 0.0
        for buyer in {offer.buyer for offer in group}:
            _, bundle, price = instead.get(buyer, _Offer(buyer, frozenset(), 0.0))
            if bundle != held[buyer]:
                amount += price - paid[buyer]
                size += max(price, paid[buyer], _look_up(values[buyer], bundle), _look_up(values[buyer], held[buyer]))
        yield _Gain(amount, size)


def _best_packings(offers: list[_Offer], stock: _Stock) -> Iterator[tuple[list[_Offer], list[_Offer]]]:
    """Each group of offers that compete, and those of them that fit together and earn most."""
    from scipy.optimize import Bounds, LinearConstraint, milp
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    if not offers:
        return
    row_of: dict[tuple[str, Hashable], int] = {}
    entries = []
    for column, offer in enumerate(offers):
        entries.append((1, row_of.setdefault(("buyer", offer.buyer), len(row_of)), column))
        for good, units in offer.bundle:
            entries.append((units, row_of.setdefault(("good", good), len(row_of)), column))
    amounts, rows, columns = np.array(entries, dtype=int).T
    matrix = coo_array((amounts.astype(float), (rows, columns))).tocsr()
    limits = np.array([stock[name] if kind == "good" else 1 for kind, name in row_of])
    count, labels = connected_components(matrix @ matrix.T, directed=False)
    for group in range(count):
        members = np.unique(columns[labels[rows] == group])
        asked = np.array([offers[k].price for k in members])
        within = LinearConstraint(matrix[labels == group][:, members], ub=limits[labels == group])
        # HiGHS stops within 1e-6, so even the smallest price must stand well above that.
        costs = -asked * min(1e6 / np.median(asked), 1e12 / asked.max())
        whole = np.ones(len(costs), dtype=int)
        result = milp(costs, integrality=whole, bounds=Bounds(0, 1), constraints=within, options={"mip_rel_gap": 0})
        assert result.x is not None
        yield [offers[k] for k in members], [offers[k] for k in members[result.x > 0.5]]


def _sets_as_bundles(
    bids: Mapping[Goods, float], wins: float, stock: _Stock, held: Goods, prices: _Prices | None
) -> dict[Goods, float]:
    """One buyer's value for the goods of each set of its bids. At `prices`, only its own and its best set matter."""
    if prices is not None:
        utilities = {bid: value - _total(prices, bid) for bid, value in bids.items()}
        best = _best_set(utilities, wins, stock)
        found = {_union(best): sum(bids[bid] for bid in best)}
        return found | {held: sum(bids[bid] for bid in _best_set(bids, wins, Counter(dict(held))))}
    sets: list[list[Goods]] = [[]]
    for bid in bids:
        larger = [[*smaller, bid] for smaller in sets if len(smaller) < wins]
        sets += [fit for fit in larger if all(units <= stock[good] for good, units in _union(fit))]
        require(
            len(sets) <= _MOST_SETS + 1,
            "a buyer has too many sets of bids to check bundle prices; check prices per good",
        )
    values: dict[Goods, float] = {}
    for chosen in sets:
        values[_union(chosen)] = max(values.get(_union(chosen), -np.inf), sum(bids[bid] for bid in chosen))
    return values


def _union(bundles: list[Goods]) -> Goods:
    return frozenset(sum((Counter(dict(bundle)) for bundle in bundles), Counter()).items())


def _best_set(amounts: Mapping[Goods, float], wins: float, available: _Stock) -> list[Goods]:
    """Up to `wins` bundles that fit together, with the largest total."""
    fitting = [
        bid for bid, amount in amounts.items() if amount > 0 and all(units <= available[good] for good, units in bid)
    ]
    limit = int(min(wins, len(fitting)))
    best = sorted(fitting, key=amounts.__getitem__, reverse=True)[:limit]
    if all(units <= available[good] for good, units in _union(best)):
        return best
    win = object()  # Each bid is a buyer of its own, and also takes one of the wins.
    offers = [_Offer(bid, bid | {(win, 1)}, amounts[bid]) for bid in fitting]
    [(_, accepted)] = _best_packings(offers, {win: limit} | {good: available[good] for good, _ in _union(fitting)})
    return [offer.bundle - {(win, 1)} for offer in accepted]
