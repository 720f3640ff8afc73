"""Find the distinct (buyer, bundle) pairs among the entries of some files, with their side constraints."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from celearn.formats.assembly.buyer_names import buyer_names
from celearn.formats.assembly.catalogue import Catalogue, catalogue_of
from celearn.formats.assembly.direction import check_direction
from celearn.formats.assembly.side_constraints import capacities_of, checked_supply_option, reserves_of, supply_of
from celearn.formats.categorical import Categorical
from celearn.formats.entries import Entries, original_names
from celearn.formats.input_file import InputFile
from celearn.market import ExtendedPairs, Name
from celearn.market.side_constraints import with_side_constraints
from celearn.market.units import first_positions
from noisy_markets.arrays import Bools, Ints
from noisy_markets.errors import InputError


class IndexedFile(NamedTuple):
    """Those entries of a file that can win, and the position of each one's pair."""

    entries: Entries
    positions: Ints


def index_pairs(files: Sequence[Entries]) -> tuple[ExtendedPairs, list[IndexedFile]]:
    """The distinct pairs in the order of their first entries, and each file with the pair of each of its entries.

    An entry is left out if it cannot win: one of its goods has a supply of 0, or its buyer has a capacity of 0.
    """
    source = files[0].source
    if all(len(entries.lines) == 0 for entries in files):
        raise source.error("it lists no bids; add at least one")
    supply_option = checked_supply_option(source.options.supply)
    catalogue = catalogue_of(files, supplied=supply_option.by_good)
    supply = supply_of(catalogue, supply_option)
    buyers, position_of_buyer = buyer_names(files)
    look_like_ranks = _check_directions(catalogue)
    are_ranks = any(entries.are_ranks for entries in files)
    reserves = reserves_of(catalogue)
    capacities = capacities_of(files, buyers.distinct, position_of_buyer)

    absent_goods = set(compress(catalogue.goods, supply == 0))
    absent_buyers = {str(name) for name, capacity in capacities.items() if capacity == 0} & set(buyers.distinct)
    can_win = _can_win(catalogue, supply, buyers, absent_buyers)
    if absent_buyers and (source.options.asks_for_assignment or are_ranks):  # Or they would be listed as unassigned.
        buyers = _without_buyers(buyers, absent_buyers)

    pairs, positions = _distinct_pairs(catalogue, supply, buyers, can_win)
    reserves = _without_names(reserves, absent_goods)
    capacities = _without_names(capacities, absent_buyers)
    pairs = _constrained(pairs, source, reserves, capacities, are_ranks=are_ranks)
    if look_like_ranks:
        pairs = replace(pairs, side_constraints=replace(pairs.side_constraints, look_like_ranks=True))

    kept = [entries.take(mask) for entries, mask in zip(files, _split_by_file(can_win, files), strict=True)]
    positions_by_file = _split_by_file(positions, kept)
    return pairs, [IndexedFile(entries, own) for entries, own in zip(kept, positions_by_file, strict=True)]


def _split_by_file(by_entry: Any, files: Sequence[Entries]) -> list[Any]:
    """Split an array with an item for each entry of all the files into one array for each file."""
    ends = np.cumsum([len(entries.lines) for entries in files])
    return np.split(by_entry, ends[:-1])


def _check_directions(catalogue: Catalogue) -> bool:
    """Check every file's direction, and return whether the numbers of all the files look like ranks."""
    files = catalogue.listing.files
    sizes_by_file = _split_by_file(catalogue.listing.sizes_of_entries(), files)
    look_like_ranks = [check_direction(entries, sizes) for entries, sizes in zip(files, sizes_by_file, strict=True)]
    return all(look_like_ranks)


def _can_win(catalogue: Catalogue, supply: Ints, buyers: Categorical, absent_buyers: set[str]) -> Bools:
    """For each entry, whether all its goods are on sale and its buyer takes part."""
    listing = catalogue.listing
    is_off_sale = catalogue.rows_off_sale(supply)[listing.row_of_entry]
    is_absent = buyers.where(lambda name: name in absent_buyers)
    can_win = ~is_off_sale & ~is_absent
    if not can_win.any():
        raise listing.source.error("with a supply or wins of 0, no bid is left; raise one")
    if not can_win.all():
        listing.source.notes.append("left out the bids under a supply or wins of 0")
    return can_win


def _without_buyers(buyers: Categorical, absent: set[str]) -> Categorical:
    """Renumber the buyers who take part. The entries of the others keep their rows, with codes that mean nothing."""
    takes_part = np.array([name not in absent for name in buyers.distinct])
    new_codes = np.cumsum(takes_part) - 1
    return Categorical(list(compress(buyers.distinct, takes_part)), new_codes[buyers.codes])


def _without_names(figures: dict[Name, Any], absent: set[str]) -> dict[Name, Any]:
    """Drop the figures of absent goods or buyers. The key None, which stands for all others, stays."""
    return {name: figure for name, figure in figures.items() if name is None or str(name) not in absent}


def _distinct_pairs(
    catalogue: Catalogue, supply: Ints, buyers: Categorical, can_win: Bools
) -> tuple[ExtendedPairs, Ints]:
    """The pairs of the entries that can win, without side constraints, and the position of each such entry's pair."""
    listing = catalogue.listing
    bundles = catalogue.bundles(supply)
    bundle_of_entry = first_positions(bundles)[listing.row_of_entry[can_win]]  # A+B and B+A are one bundle.
    owner_of_entry = buyers.codes[can_win]
    pair_keys = owner_of_entry * listing.bid_rows + bundle_of_entry  # One integer for each pair sorts fastest.
    first_entries, pair_of_entry = _in_order_of_appearance(pair_keys)
    listing.source.check_size(bids=len(first_entries), goods=len(catalogue.goods), singles=bundles.are_singletons)
    is_on_sale = supply > 0
    pairs = ExtendedPairs(
        buyers=original_names(listing.files, buyers.distinct),
        goods=original_names(listing.files, list(compress(catalogue.goods, is_on_sale))),
        owners=owner_of_entry[first_entries],
        bundles=bundles.take(bundle_of_entry[first_entries]),
        supply=supply[is_on_sale],
    )
    return pairs, pair_of_entry


def _in_order_of_appearance(keys: Ints) -> tuple[Ints, Ints]:
    """Number the distinct keys as they first appear. Return where each first appears, and the number of every key."""
    _, first_rows, sorted_numbers = np.unique(keys, return_index=True, return_inverse=True)
    order = np.argsort(first_rows)
    new_numbers = np.argsort(order)
    return first_rows[order], new_numbers[sorted_numbers]


def _constrained(
    pairs: ExtendedPairs, source: InputFile, reserves: dict[Name, Any], capacities: dict[Name, Any], *, are_ranks: bool
) -> ExtendedPairs:
    """Add the side constraints. An error about them names the file."""
    try:
        return with_side_constraints(
            pairs,
            reserves if reserves else None,
            capacities if capacities else None,
            place_all=source.options.place_all,
            lower_is_better=source.options.lower_is_better,
            are_ranks=are_ranks,
        )
    except InputError as error:
        raise source.error(str(error)) from error
