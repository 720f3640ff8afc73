"""From the user's names to positions, refusing what does not fit."""

import re
from collections.abc import Collection, Iterable, Mapping
from functools import lru_cache
from itertools import chain

import numpy as np

from celearn.market.bundles import Bundles
from celearn.market.pairs import NOTHING, Allocation, Name, Pairs
from celearn.support.arrays import Floats, first_of
from celearn.support.errors import InputError, require

MAX_GOODS = 20_000
MAX_CELLS = 2**33
"""Pairs times goods: one bit each, so 1 GiB."""


def index_pairs(
    pairs: Iterable[tuple[Name, Iterable[Name]]], *, buyers: Iterable[Name] = (), goods: Iterable[Name] = ()
) -> Pairs:
    """Index `pairs` in the order given. `buyers` and `goods` may add some that no pair names."""
    buyer_index = {buyer: i for i, buyer in enumerate(dict.fromkeys(buyers))}
    owners, contents = [], []
    for buyer, bundle in pairs:
        if isinstance(bundle, str) or not isinstance(bundle, Iterable):
            raise InputError(f"buyer {buyer!r}: a bundle is a set of goods; write {{{bundle!r}}}")
        owners.append(buyer_index.setdefault(buyer, len(buyer_index)))
        contents.append(tuple(bundle))
    names = sorted(set(chain(goods, chain.from_iterable(contents))), key=natural_order)
    check_size(pairs=len(owners), goods=len(names))
    good_index = {good: j for j, good in enumerate(names)}
    columns = np.fromiter(map(good_index.__getitem__, chain.from_iterable(contents)), dtype=np.intp)
    rows = np.repeat(np.arange(len(owners)), np.fromiter(map(len, contents), dtype=np.intp))
    bundles = Bundles.of(rows, columns, shape=(len(owners), len(names)))
    return Pairs(tuple(buyer_index), tuple(names), np.array(owners, dtype=np.intp), bundles)


def distinct_pairs(named: Iterable[tuple[Name, Iterable[Name]]]) -> Pairs:
    """`index_pairs`, refusing a list with no pairs, or with one of them twice."""
    pairs = index_pairs(named)
    require(len(pairs) > 0, "the market is empty; list at least one buyer and bundle")
    for position in first_of(pairs.first_positions() != np.arange(len(pairs))):
        raise InputError(f"{describe(pairs, position)} is listed twice; keep one")
    return pairs


@lru_cache(maxsize=16)
def all_single_goods(buyers: int, goods: int) -> Pairs:
    """Every buyer with every good, row by row."""
    check_size(pairs=buyers * goods, goods=goods)
    rows = np.arange(buyers * goods)
    return Pairs(
        numbered(buyers), numbered(goods), rows // goods, Bundles.of(rows, rows % goods, shape=(len(rows), goods))
    )


def describe(pairs: Pairs, position: int) -> str:
    """A pair as error messages name it."""
    [(buyer, goods)] = pairs.named(np.array([position]))
    return f"buyer {buyer!r}, bundle {'+'.join(map(str, goods))!r}"


def locate(pairs: Pairs, allocation: Mapping[Name, Collection[Name]]) -> Allocation:
    """An allocation given by names, as positions."""
    positions = np.full(len(pairs.buyers), NOTHING)
    for buyer, bundle in allocation.items():
        require(buyer in pairs.buyers, f"the allocation names {buyer!r}, who is not a buyer here")
        if bundle:
            own, goods = pairs.by_buyer[pairs.buyers.index(buyer)], frozenset(bundle)
            own = own[pairs.sizes[own] == len(goods)]
            own = own[pairs.bundles.costs(np.array([float(good in goods) for good in pairs.goods]), own) == len(goods)]
            require(len(own) > 0, f"the allocation gives {buyer!r} a bundle that it does not list")
            positions[pairs.buyers.index(buyer)] = own[0]
    return positions


def price_vector(pairs: Pairs, prices: Mapping[Name, float]) -> Floats:
    """Prices given by names, in the order of `goods`. A missing good costs 0."""
    for good in prices.keys() - set(pairs.goods):
        raise InputError(f"the prices name {good!r}, which is not a good here")
    return np.array([prices.get(good, 0.0) for good in pairs.goods], dtype=float)


def numbered(count: int) -> tuple[str, ...]:
    """The names "0", "1", ... of generated buyers and goods."""
    return tuple(map(str, range(count)))


def check_size(*, pairs: int, goods: int) -> None:
    """Refuse a market past the size limits, before its arrays exist."""
    require(goods <= MAX_GOODS, f"{goods:,} goods are more than the limit of {MAX_GOODS:,}; split the market")
    require(
        pairs * goods <= MAX_CELLS,
        f"{pairs:,} bids times {goods:,} goods is more than the limit of {MAX_CELLS:,}; split the market",
    )


def natural_order(name: Name) -> tuple[str, str]:
    """Sort lot2 before lot10, and never by hash, so that results repeat from run to run."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), str(name)), repr(name)
