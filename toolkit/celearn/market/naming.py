"""From the user's names to positions, for bids, allocations and prices, refusing what does not fit."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from functools import lru_cache
from numbers import Real
from typing import Any

import numpy as np

from celearn.market.pairs import ExtendedPairs
from celearn.market.units import bundles_of, distinct_positions, units_of
from noisy_markets.arrays import Ints, first_true
from noisy_markets.errors import InputError, require
from noisy_markets.markets import NOTHING, Allocation, Name, check_size

MAX_UNITS = 10**6

Supply = Mapping[Any, int] | None
NamedAllocation = Mapping[Any, Collection[Any]]
"""Each buyer's bundle, by name. A buyer who is left out gets nothing."""


def index_pairs(
    pairs: Iterable[tuple[Name, Iterable[Name]]],
    *,
    buyers: Iterable[Name] = (),
    goods: Iterable[Name] = (),
    supply: Supply = None,
) -> ExtendedPairs:
    """Index `pairs` in the order given. `buyers`, `goods` and `supply` may add some that no pair names."""
    supply = checked_supply(supply)
    has_units = any(units > 1 for units in supply.values())
    buyer_index = {buyer: i for i, buyer in enumerate(dict.fromkeys(buyers))}

    # For each pair, its buyer and its number of goods. For each good of each pair, its name and its units.
    owners: list[int] = []
    lengths: list[int] = []
    entry_names: list[Name] = []
    entry_units: list[int] = []
    for buyer, bundle in pairs:
        if has_units or not _is_set_of_goods(bundle):
            bundle = checked_bundle(buyer, bundle, supply)
            entry_units += bundle.values()
        entries_before = len(entry_names)
        entry_names += bundle
        lengths.append(len(entry_names) - entries_before)
        owners.append(buyer_index.setdefault(buyer, len(buyer_index)))

    good_names = sorted({*entry_names, *goods, *supply}, key=natural_order)
    are_singletons = max(lengths, default=0) <= 1 and max(entry_units, default=0) <= 1
    check_size(pairs=len(owners), goods=len(good_names), singles=are_singletons)

    good_index = {good: j for j, good in enumerate(good_names)}
    rows = np.repeat(np.arange(len(owners)), np.array(lengths, dtype=np.intp))
    columns = np.fromiter(map(good_index.__getitem__, entry_names), dtype=np.intp, count=len(entry_names))
    units = np.array(entry_units, dtype=np.intp) if has_units else None
    return ExtendedPairs(
        buyers=tuple(buyer_index),
        goods=tuple(good_names),
        owners=np.array(owners, dtype=np.intp),
        bundles=bundles_of(rows, columns, units, shape=(len(owners), len(good_names))),
        supply=np.array([supply.get(good, 1) for good in good_names], dtype=np.intp),
    )


def _is_set_of_goods(bundle: Iterable[Name]) -> bool:
    """Whether a bundle plainly holds one unit of each of its goods, and so needs no further check."""
    if isinstance(bundle, list | tuple):
        return len(set(bundle)) == len(bundle)
    return isinstance(bundle, set | frozenset)


def checked_supply(supply: Supply) -> dict[Name, int]:
    """`supply` as whole numbers, or an error."""
    require(supply is None or hasattr(supply, "items"), "supply must map each good to its units, such as {'A': 3}")
    stated = {} if supply is None else dict(supply.items())
    for good, units in stated.items():
        which = "a good" if good is None else repr(good)
        require(
            is_whole(units) and 1 <= units <= MAX_UNITS,
            f"the supply of {which} must be a whole number from 1 to {MAX_UNITS:,}, not {units!r}; "
            "leave out a good that is not for sale",
        )
    return {good: int(units) for good, units in stated.items()}


def checked_bundle(buyer: Name, bundle: object, supply: Mapping[Name, int]) -> dict[Name, int]:
    """The units of each good in a user's bundle, or an error. In a list, each mention of a good is one unit."""
    if isinstance(bundle, str | bytes) or not isinstance(bundle, Iterable):
        goods = [part.strip() for part in re.split("[+,;|&]", bundle)] if isinstance(bundle, str) else [bundle]
        raise InputError(f"buyer {buyer!r}: a bundle is a set of goods; write {{{', '.join(map(repr, goods))}}}")
    units = units_of(bundle)
    for good, count in units.items():
        if not (is_whole(count) and count >= 0):
            raise InputError(f"buyer {buyer!r}: the units of {good!r} must be a whole number, not {count!r}")
        if count > supply.get(good, 1):
            stated = f"its supply is {supply[good]}" if good in supply else "no supply is stated for it"
            raise InputError(
                f"buyer {buyer!r} bids for {count} units of {good!r}, but {stated}; correct the bid or the supply"
            )
    return {good: int(count) for good, count in units.items() if count}


def is_whole(number: object) -> bool:
    """Whether this is a whole number, of any numeric type."""
    return type(number) is int or (isinstance(number, Real) and float(number).is_integer())


def distinct_pairs(named: Iterable[tuple[Name, Iterable[Name]]], supply: Supply = None) -> ExtendedPairs:
    """`index_pairs`, refusing a list with no pairs, or with one of them twice."""
    pairs = index_pairs(named, supply=supply)
    require(len(pairs) > 0, "the market is empty; list at least one buyer and bundle")
    first_listings, _ = distinct_positions(pairs.owners, pairs.bundles)
    repeated = np.ones(len(pairs), dtype=bool)
    repeated[first_listings] = False
    if repeated.any():
        raise InputError(f"{pairs.describe(first_true(repeated))} is listed twice; keep one")
    return pairs


@lru_cache(maxsize=2**16, typed=True)
def natural_order(name: Name) -> tuple[str, str]:
    """Sort lot2 before lot10, and never by hash, so that results repeat from run to run."""
    padded = re.sub(r"\d+", lambda digits: digits[0].zfill(20), str(name))
    return padded, repr(name)


def in_order(bundle: Iterable[Name]) -> list[Name] | dict[Name, int]:
    """A bundle with its goods in natural order."""
    goods = sorted(bundle, key=natural_order)
    return {good: bundle[good] for good in goods} if isinstance(bundle, Mapping) else goods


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


def held_units(pairs: ExtendedPairs, allocation: NamedAllocation) -> Iterator[tuple[int, Ints]]:
    """Each buyer of an allocation that is given by names, with its units of each good. It must be feasible."""
    require(
        isinstance(allocation, Mapping), "an allocation maps each buyer to its bundle, as `outcome.allocation` does"
    )
    buyers = NameIndex(pairs.buyers)
    goods = NameIndex(pairs.goods)
    seen = set()
    left = pairs.supply.copy()
    for name, bundle in allocation.items():
        buyer = buyers.find(name, f"the allocation names {name!r}, who is not a buyer here")
        require(buyer not in seen, f"the allocation names the buyer {name!r} twice; keep one")
        require(not isinstance(bundle, str), f"buyer {name!r}: a bundle is a set of goods; write {{{bundle!r}}}")
        seen.add(buyer)
        held = np.zeros_like(left)
        for good, count in units_of(bundle).items():
            require(is_whole(count) and count >= 0, f"buyer {name!r}: the units of {good!r} must be a whole number")
            if count:
                position = goods.find(good, f"the allocation gives {name!r} {good!r}, which the market does not list")
                held[position] += min(int(count), MAX_UNITS + 1)  # Too many either way, but no overflow.
        left -= held
        if left.min(initial=0) < 0:
            raise InputError("the allocation gives a good to two buyers, or more units than there are; correct it")
        yield buyer, held


def locate(pairs: ExtendedPairs, allocation: NamedAllocation) -> Allocation:
    """A feasible allocation of listed bundles, given by names, as positions."""
    located = np.full(len(pairs.buyers), NOTHING)
    for buyer, units in held_units(pairs, allocation):
        if units.any():
            within = pairs.bids_within(buyer, units)
            exact = within[pairs.sizes[within] == units.sum()]
            require(len(exact) > 0, f"the allocation gives {pairs.buyers[buyer]!r} a bundle that it does not list")
            located[buyer] = exact[0]
    return located
