"""Finding a user's allocation and prices among a market's pairs."""

from collections import Counter
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from celearn.market.naming import is_whole
from celearn.market.pairs import Pairs
from celearn.market.units import units_of
from noisy_markets.arrays import Floats, Ints
from noisy_markets.errors import InputError, require
from noisy_markets.markets import NOTHING, Allocation, Name

NamedAllocation = Mapping[Any, Collection[Any]]
"""Each buyer's bundle, by name. A buyer who is left out gets nothing."""


class NameIndex:
    """The positions of some names. Names in users' files and old archives are text, so 7 also finds "7"."""

    def __init__(self, names: tuple[Name, ...]) -> None:
        self._positions = {name: position for position, name in enumerate(names)}

    def find(self, name: Name, problem: str) -> int:
        """The position of `name`, or an error that states the `problem`."""
        position = self._positions.get(name, self._positions.get(str(name)))
        if position is None:
            raise InputError(problem)
        return position


def held_units(pairs: Pairs, allocation: NamedAllocation) -> dict[int, Counter[int]]:
    """A feasible allocation given by names, as the units of each good by buyer, all by position."""
    require(
        isinstance(allocation, Mapping), "an allocation maps each buyer to its bundle, as `outcome.allocation` does"
    )
    buyers, goods = NameIndex(pairs.buyers), NameIndex(pairs.goods)
    held: dict[int, Counter[int]] = {}
    left = pairs.supply.copy()
    for name, bundle in allocation.items():
        buyer = buyers.find(name, f"the allocation names {name!r}, who is not a buyer here")
        require(buyer not in held, f"the allocation names the buyer {name!r} twice; keep one")
        require(not isinstance(bundle, str), f"buyer {name!r}: a bundle is a set of goods; write {{{bundle!r}}}")
        held[buyer] = Counter()
        for good, count in units_of(bundle).items():
            require(is_whole(count) and count >= 0, f"buyer {name!r}: the units of {good!r} must be a whole number")
            if count:
                position = goods.find(good, f"the allocation gives {name!r} {good!r}, which the market does not list")
                held[buyer][position] += int(count)
                left[position] -= count
    require(
        bool(np.all(left >= 0)), "the allocation gives a good to two buyers, or more units than there are; correct it"
    )
    return held


def bids_within(pairs: Pairs, buyer: int, units: Mapping[int, int]) -> Ints:
    """The positions of the buyer's pairs whose bundles are part of the bundle `units`, or all of it."""
    positions = pairs.by_buyer[buyer]
    positions = positions[pairs.sizes[positions] <= sum(units.values())]
    available = np.zeros(len(pairs.goods), dtype=np.intp)
    available[list(units)] = list(units.values())
    if not pairs.has_units:
        goods_missing = pairs.bundles.costs(np.where(available, 0.0, 1.0), positions)
        return np.compress(goods_missing == 0, positions)
    rows, goods, needed = pairs.bundles.entries(positions)
    return np.delete(positions, rows[needed > available[goods]])


def best_set_within(pairs: Pairs, positions: Ints, values: Floats, units: Mapping[int, int], wins: float) -> float:
    """The most that up to `wins` of some bids are worth, if together they take no more than `units`."""
    if pairs.bundles.sole_goods is not None:
        return float(np.sort(values.clip(min=0))[::-1][: int(min(wins, len(values)))].sum())
    best = {(0, frozenset(units.items())): 0.0}
    for position, value in zip(positions.tolist(), values.tolist(), strict=True):
        _, goods, needed = pairs.bundles.entries(np.array([position]))
        for (count, available), worth in list(best.items()):
            left = Counter(dict(available))
            left.subtract(dict(zip(goods.tolist(), needed.tolist(), strict=True)))
            if count < wins and min(left.values(), default=0) >= 0:
                state = (count + 1, frozenset(left.items()))
                best[state] = max(best.get(state, 0.0), worth + value)
    return max(best.values())


def locate(pairs: Pairs, allocation: NamedAllocation) -> Allocation:
    """A feasible allocation of listed bundles, given by names, as positions."""
    located = np.full(len(pairs.buyers), NOTHING)
    for buyer, units in held_units(pairs, allocation).items():
        if units:
            within = bids_within(pairs, buyer, units)
            exact = within[pairs.sizes[within] == units.total()]
            require(len(exact) > 0, f"the allocation gives {pairs.buyers[buyer]!r} a bundle that it does not list")
            located[buyer] = exact[0]
    return located


def price_vector(pairs: Pairs, prices: Mapping[Any, float]) -> Floats:
    """Prices given by names, in the order of the goods. A missing good costs 0."""
    goods = NameIndex(pairs.goods)
    vector = np.zeros(len(pairs.goods))
    for good, price in prices.items():
        vector[goods.find(good, f"the prices name {good!r}, which is not a good here")] = price
    return vector
