"""From entries to pairs, under the terms of sale that files and flags state together."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np

from celearn.formats.assembly.buyer_names import buyer_names
from celearn.formats.assembly.catalogue import Catalogue
from celearn.formats.assembly.direction import check_direction
from celearn.formats.entries import Categorical, Entries
from celearn.market import ExtendedPairs, Name
from celearn.market.side_constraints import checked_reserve, checked_wins, with_side_constraints
from celearn.market.units import first_positions
from noisy_markets.arrays import Bools, Ints
from noisy_markets.errors import InputError, require


def indexed(files: Sequence[Entries]) -> tuple[ExtendedPairs, list[Entries], list[Ints]]:
    """The distinct pairs in the order of their first mention, the entries that can win, and the pair of each.

    A bid cannot win if one of its goods has a supply of 0, or its buyer has wins of 0.
    """
    source, options = files[0].source, files[0].source.options
    if not any(len(entries.lines) for entries in files):
        raise source.error("it lists no bids; add at least one")
    catalogue = Catalogue(files)
    listing = catalogue.listing
    buyers, position = buyer_names(files)
    look_like_ranks = all(list(map(check_direction, files, _by_file(listing.by_entry(listing.units), files))))
    are_ranks = any(entries.are_ranks for entries in files)

    reserve = _joined(files, "reserve", catalogue.stated("reserve"), catalogue.goods)
    wins = _joined(files, "wins", _stated_wins(files, position), buyers.distinct)
    off_sale = set(compress(catalogue.goods, catalogue.supply == 0))
    sitting_out = {str(name) for name, limit in wins.items() if limit == 0}.intersection(buyers.distinct)
    can_win = listing.by_entry(catalogue.supply[catalogue.columns] == 0) == 0
    can_win &= ~buyers.where(sitting_out.__contains__)
    if not can_win.any():
        raise source.error("with a supply or wins of 0, no bid is left; raise one")
    if not can_win.all():
        source.notes.append("left out the bids under a supply or wins of 0")
    if sitting_out and (options.place_all or options.lower_is_better or are_ranks):  # Or they would count as left out.
        takes_part = np.array([name not in sitting_out for name in buyers.distinct])
        buyers = Categorical(list(compress(buyers.distinct, takes_part)), (np.cumsum(takes_part) - 1)[buyers.codes])

    pairs, pair_of_entry = _distinct_pairs(catalogue, buyers, can_win)
    try:
        pairs = with_side_constraints(
            pairs,
            {good: price for good, price in reserve.items() if good is None or str(good) not in off_sale} or None,
            {buyer: limit for buyer, limit in wins.items() if buyer is None or str(buyer) not in sitting_out} or None,
            place_all=options.place_all,
            lower_is_better=options.lower_is_better,
            are_ranks=are_ranks,
        )
    except InputError as error:
        raise source.error(str(error)) from error
    if look_like_ranks:
        pairs = replace(pairs, side_constraints=replace(pairs.side_constraints, look_like_ranks=True))
    kept = [entries.take(own) for entries, own in zip(files, _by_file(can_win, files), strict=True)]
    return pairs, kept, _by_file(pair_of_entry, kept)


def _by_file(by_entry: Any, files: Sequence[Entries]) -> list[Any]:
    return np.split(by_entry, np.cumsum([len(entries.lines) for entries in files])[:-1])


def _distinct_pairs(catalogue: Catalogue, buyers: Categorical, can_win: Bools) -> tuple[ExtendedPairs, Ints]:
    listing = catalogue.listing
    bundles = catalogue.bundles()
    bundle_of_entry = first_positions(bundles)[listing.row_of_entry[can_win]]  # A+B and B+A are one bundle.
    owners = buyers.codes[can_win]
    keys = owners * len(listing.spellings) + bundle_of_entry
    _, first_entries, key_of_entry = np.unique(keys, return_index=True, return_inverse=True)
    order = np.argsort(first_entries)
    first_entries = first_entries[order]
    listing.source.check_size(bids=len(order), goods=len(catalogue.goods), singles=bundles.are_singletons)
    on_sale = catalogue.supply > 0
    pairs = ExtendedPairs(
        buyers=_as_given(listing.files, buyers.distinct),
        goods=_as_given(listing.files, list(compress(catalogue.goods, on_sale))),
        owners=owners[first_entries],
        bundles=bundles.take(bundle_of_entry[first_entries]),
        supply=catalogue.supply[on_sale],
    )
    return pairs, np.argsort(order)[key_of_entry]


def _as_given(files: Sequence[Entries], names: list[str]) -> tuple[Name, ...]:
    """A DataFrame's integers come back as integers."""
    labels = {text: label for entries in files for text, label in entries.source.labels.items()}
    return tuple(labels.get(name, str(name)) for name in names)


def _stated_wins(files: Sequence[Entries], position: dict[str, int]) -> dict[int, float]:
    """The wins that the files state, by the buyer's position."""
    wins: dict[int, float] = {}
    for entries in files:
        for _, line, name, text in (term for term in entries.terms if term.role == "wins"):
            try:
                problem = f"buyer {name!r} has another number of wins on an earlier row; keep one"
                require(wins.setdefault(position[str(name)], _wins(text)) == _wins(text), problem)
            except InputError as error:
                raise entries.source.error(str(error), line) from error
    return wins


def _wins(figure: object) -> float:
    if re.fullmatch(r"0([.,]0*)?", str(figure)):
        return 0.0
    try:
        return checked_wins(figure)
    except InputError:
        raise InputError(f"wins must be a whole number from 0 up, or any, not {figure!r}; correct it") from None


def _joined(files: Sequence[Entries], term: str, by_position: dict[int, float], names: list[str]) -> dict[Name, Any]:
    """The "reserve" or the "wins" by name, with None for all others. A flag may not contradict the file."""
    source = files[0].source
    option = getattr(source.options, term)
    by_flag: dict[Name, Any] = {}
    if option is not None:
        by_flag = dict(option.items()) if hasattr(option, "items") else {None: option}
    in_file = dict(zip(_as_given(files, [names[k] for k in by_position]), by_position.values(), strict=True))
    check = _wins if term == "wins" else checked_reserve
    by_text = {str(name): figure for name, figure in by_flag.items() if name is not None}
    for name, figure in in_file.items():
        other = by_text.get(str(name), by_flag.get(None) if len(in_file) == len(names) else None)
        if other is not None and check(other) != figure:
            raise source.error(f"the file and --{term} disagree about {name!r}; keep one")
    return by_flag | in_file
