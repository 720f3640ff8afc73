"""The checker's input, validated and in one form: a market, and an outcome that is claimed to be an equilibrium."""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from celearn.equilibrium.checker.bundles import Bundle, Buyer, Good, Supply, amount_for, combined, fits, linear_price
from celearn.market import ExtendedPairs
from celearn.market.naming import index_pairs
from celearn.market.side_constraints import Reserve, Wins, with_side_constraints
from celearn.market.values import checked_market
from noisy_markets.errors import InputError, require
from noisy_markets.markets import Market

Bids = Iterable[tuple[Buyer, Collection[Good], float]]
Amounts = dict[Buyer, dict[Bundle, float]]
"""Values or prices, by buyer and then by bundle. A buyer who lists none gets an empty dict."""


class Gain(NamedTuple):
    """What a buyer or the seller gains by one deviation from the claimed outcome."""

    amount: float
    scale: float
    """The size of the values and prices that were compared. The tolerance is a share of it."""


@dataclass(frozen=True)
class NamedSideConstraints:
    """A market's side constraints, by the names of its goods and buyers."""

    reserves: dict[Good, float] = field(default_factory=dict)
    capacities: dict[Buyer, float] = field(default_factory=dict)
    """The most bids that a buyer may win, for each buyer who may win more than one."""
    is_assignment: bool = False
    lower_is_better: bool = False

    @classmethod
    def of(cls, pairs: ExtendedPairs) -> "NamedSideConstraints":
        """The side constraints of these pairs."""
        stated = pairs.side_constraints
        reserves = {}
        if stated.reserve is not None:
            reserves = dict(zip(pairs.goods, stated.reserve.tolist(), strict=True))
        capacities = {}
        if stated.wins is not None:
            capacity_of_each = zip(pairs.buyers, stated.wins.tolist(), strict=True)
            capacities = {buyer: capacity for buyer, capacity in capacity_of_each if capacity > 1}
        return cls(reserves, capacities, stated.place_all, stated.lower_is_better)


@dataclass(frozen=True)
class Claim:
    """A market, with a feasible allocation and prices that are claimed to be an equilibrium of it."""

    values: Amounts
    """Each buyer's bids. Ranks and costs are negated."""
    supply: Supply
    side_constraints: NamedSideConstraints
    allocation: dict[Buyer, Bundle]
    """The bundle of every buyer, which is empty for a loser."""
    units_sold: Counter[Good]
    linear_prices: dict[Good, float]
    bundle_prices: Amounts | None
    """Each buyer's own prices, or None if the prices are linear."""

    def value(self, buyer: Buyer, bundle: Bundle) -> float:
        """v_i(S)."""
        return amount_for(self.values[buyer], bundle)

    def price(self, buyer: Buyer, bundle: Bundle) -> float:
        """P_i(S)."""
        if self.bundle_prices is None:
            return linear_price(self.linear_prices, bundle)
        return amount_for(self.bundle_prices[buyer], bundle)

    def units_unsold(self, good: Good) -> int:
        """The units of a good that the allocation leaves over."""
        return self.supply[good] - self.units_sold[good]


def read_claim(
    bids: Bids | Market,
    allocation: Mapping[Any, Collection[Good]],
    prices: Mapping[Any, float] | None,
    bundle_prices: Mapping[Any, float] | None,
    *,
    supply: Supply | None,
    reserve: Reserve,
    wins: Wins,
) -> Claim:
    """The arguments of `check_equilibrium` as a `Claim`, or an error that says what is wrong with them."""
    bids, supply, side_constraints = _read_market(bids, supply, reserve, wins)
    if bundle_prices and side_constraints.is_assignment:
        require(not side_constraints.capacities, "this assignment has several wins; give `prices`")

    sign = -1 if side_constraints.lower_is_better else 1
    values = _read_amounts(bids, "value", supply, sign)
    priced_bundles = ((buyer, bundle, price) for (buyer, bundle), price in (bundle_prices or {}).items())
    own_prices = _read_amounts(priced_bundles, "price", supply)
    linear_prices = {good: _finite(price, f"the price of {good!r}") for good, price in (prices or {}).items()}
    if not side_constraints.is_assignment:  # Only in an assignment may a buyer be paid to take a good.
        stated_prices = bundle_prices if bundle_prices else linear_prices
        require(min(stated_prices.values(), default=0) >= 0, "a price is negative")

    buyers = {*allocation, *values, *own_prices}
    bundles = {buyer: _read_bundle(allocation.get(buyer, ()), supply) for buyer in buyers}
    sold = combined(bundles.values())
    require(
        fits(sold, supply),
        "the allocation gives a good to two buyers, or more units than there are; correct it, or pass `supply`",
    )
    return Claim(
        values=values,
        supply=supply,
        side_constraints=side_constraints,
        allocation=bundles,
        units_sold=Counter(dict(sold)),
        linear_prices=linear_prices,
        bundle_prices=own_prices if bundle_prices else None,
    )


def _read_market(
    bids: Bids | Market, supply: Supply | None, reserve: Reserve, wins: Wins
) -> tuple[Bids, Supply, NamedSideConstraints]:
    """The bids, the supply and the side constraints, whether the caller gave a market or a list of bids."""
    side_constraints = NamedSideConstraints()
    if isinstance(bids, Market):
        market = checked_market(bids)
        bids = market.bids()
        supply = {**market.supply, **(supply or {})}
        side_constraints = NamedSideConstraints.of(with_side_constraints(market.pairs, reserve, wins))
    elif reserve is not None or wins is not None:
        bids = list(bids)  # They are read twice.
        pairs = index_pairs(((buyer, bundle) for buyer, bundle, _ in bids), supply=supply)
        side_constraints = NamedSideConstraints.of(with_side_constraints(pairs, reserve, wins))
    one_unit_by_default = defaultdict(lambda: 1, supply or {})
    return bids, one_unit_by_default, side_constraints


def _read_amounts(rows: Bids, kind: str, supply: Supply, sign: int = 1) -> Amounts:
    """Rows of (buyer, bundle, number) as a table, with each number times `sign`. Messages call a number a `kind`."""
    amounts: Amounts = defaultdict(dict)
    for buyer, goods, number in rows:
        amount = sign * _finite(number, f"a {kind} of buyer {buyer!r}")
        first_amount = amounts[buyer].setdefault(_read_bundle(goods, supply), amount)
        if amount != first_amount:
            raise InputError(f"buyer {buyer!r} lists the bundle {goods!r} twice, with two {kind}s; keep one")
    return amounts


def _read_bundle(goods: Collection[Good], supply: Supply) -> Bundle:
    """A caller's bundle: a mapping from goods to units, or a collection in which each mention of a good is one unit."""
    if isinstance(goods, str):
        raise InputError(f"a bundle is a set of goods, not the text {goods!r}")
    units_of_good = Counter(goods)
    for good, units in units_of_good.items():
        require(units >= 0 and units % 1 == 0, "units must be whole numbers from 0 up")
        if units > supply[good]:
            raise InputError(
                f"a bundle holds {units} units of {good!r}, of {supply[good]}; correct it, or pass `supply`"
            )
    return frozenset((good, units) for good, units in units_of_good.items() if units > 0)


def _finite(number: Any, description: str) -> float:
    with suppress(TypeError, OverflowError):
        if math.isfinite(number):
            return float(number)
    raise InputError(f"{description} is {number!r}; it must be a finite number")
