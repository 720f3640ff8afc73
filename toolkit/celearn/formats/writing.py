"""Write a market as a list of bids that `read_market` reads back exactly."""

from collections.abc import Iterator
from itertools import chain

import numpy as np

from celearn.formats.speller import Speller
from celearn.formats.table_writer import Row, write_table
from celearn.formats.text.ordinals import as_ordinal
from celearn.market import MAX_VALUE, ExtendedPairs, Market
from celearn.market.values import checked_market
from noisy_markets import markets
from noisy_markets.archive import PathLike
from noisy_markets.arrays import first_true
from noisy_markets.errors import InputError


def write_market(market: markets.Market, path: PathLike) -> None:
    """Write a market's bids, supply, reserves and wins in the form that `read_market` reads.

    A file cannot say `place_all` or `lower_is_better`, so pass those again when you read it. Choices and ordinals
    are written as ordinals, and need neither.

    Args:
        market: The market.
        path: The file. It is a workbook if its name ends in .xlsx, and otherwise CSV.

    Example:
        >>> celearn.write_market(celearn.generators.uniform(0), "market.csv")
        >>> celearn.read_market("market.csv")
        <Market: 25 bids by 5 buyers on 5 goods>
    """
    market = checked_market(market)
    _check_values(market, path)
    speller = Speller(market.pairs, path)
    rows = chain(
        _supply_and_reserve_rows(market, speller),
        _bid_rows(market, speller),
        _rows_of_buyers_without_bids(market.pairs, speller),
    )
    write_table(path, _header(market.pairs), rows)


def _check_values(market: Market, path: PathLike) -> None:
    """Refuse a value that `read_market` would refuse, such as a negative estimate."""
    is_readable = (market.values >= market.pairs.outside_option) & (np.abs(market.values) <= MAX_VALUE)
    if not is_readable.all():
        pair = market.pairs.describe(first_true(~is_readable))
        raise InputError(f"{path}: {pair}: a file of bids holds only numbers from 0 to {MAX_VALUE:g}; drop that bid")


def _header(pairs: ExtendedPairs) -> list[str]:
    constraints = pairs.side_constraints
    if constraints.are_ranks:
        header = ["buyer", "bundle", "rank"]
    elif constraints.lower_is_better:
        header = ["buyer", "bundle", "cost"]
    else:
        header = ["buyer", "bundle", "value"]
    if constraints.wins is not None:
        header.append("wins")
    return header


def _supply_and_reserve_rows(market: Market, speller: Speller) -> Iterator[Row]:
    """A row such as `supply,3*A+B,` if the bids do not imply the supply, and one such as `reserve,A,5` per reserve."""
    pairs = market.pairs
    goods_with_bids = pairs.bundles.union(np.arange(len(pairs)))
    if pairs.has_units or len(goods_with_bids) < len(pairs.goods):
        yield "supply", speller.bundle(market.supply), ""
    reserves = pairs.side_constraints.reserve
    if reserves is not None:
        for good in np.flatnonzero(reserves):
            singleton = pairs.frozen([pairs.goods[good]])
            yield "reserve", speller.bundle(singleton), float(reserves[good])


def _bid_rows(market: Market, speller: Speller) -> Iterator[Row]:
    """A row for each bid. It ends in the buyer's capacity, if the market has any."""
    pairs = market.pairs
    constraints = pairs.side_constraints
    values = market.values.tolist()
    if constraints.are_ranks:  # Plain numbers would read back as costs, under which some buyers may go unassigned.
        values = [_rank_cell(rank) for rank in values]
    names = speller.rows(np.arange(len(pairs)))
    if constraints.wins is None:
        for (buyer, bundle), value in zip(names, values, strict=True):
            yield buyer, bundle, value
    else:
        capacities = ["any" if capacity == np.inf else int(capacity) for capacity in constraints.wins.tolist()]
        for (buyer, bundle), value, owner in zip(names, values, pairs.owners.tolist(), strict=True):
            yield buyer, bundle, value, capacities[owner]


def _rank_cell(rank: float) -> str | float:
    """A rank as an ordinal such as "2nd", if it has one."""
    if rank >= 1 and rank.is_integer():
        return as_ordinal(int(rank))
    return rank


def _rows_of_buyers_without_bids(pairs: ExtendedPairs, speller: Speller) -> Iterator[Row]:
    for buyer, positions in zip(pairs.buyers, pairs.by_buyer, strict=True):
        if len(positions) == 0:
            yield speller.buyers[buyer], "", ""
