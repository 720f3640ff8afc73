"""Tables with the columns buyer, bundle and value: bids, or one noisy answer per row."""

from array import array
from functools import cache
from typing import NamedTuple

import numpy as np

from celearn.evidence.observations import Observations, Range
from celearn.formats.bid_list import BidList
from celearn.formats.names import is_misjoined, unescape
from celearn.formats.numbers import parse_numbers
from celearn.formats.sheets import Row, Sheet
from celearn.market import Market
from celearn.market.naming import describe
from celearn.support.arrays import Ints, first_of

COLUMNS = ("buyer", "bundle", "value")


class _Rows(NamedTuple):
    listing: BidList
    """Each distinct spelling of a pair, once."""
    listed: Ints
    values: list[str]
    lines: "array[int]"


def find_header(head: list[Row]) -> Row | None:
    """The first row that names all three columns, in any order and case."""
    return next((row for row in head if set(COLUMNS) <= {cell.casefold() for cell in row[1]}), None)


def read_bids(sheet: Sheet, header: Row) -> Market:
    """One bid per row."""
    rows = _read(sheet, header)
    values = parse_numbers(rows.values, rows.lines, sheet.source, usual=sheet.usual_decimal)
    return BidList(sheet.source, rows.listing.pairs.take(rows.listed), lambda k: f"line {rows.lines[k]}").market(values)


def read_answers(sheet: Sheet, header: Row, value_range: Range) -> Observations:
    """One answer per row. A row with an empty value only declares its pair."""
    rows = _read(sheet, header)
    answered = [k for k, value in enumerate(rows.values) if value.strip()]
    lines = array("q", map(rows.lines.__getitem__, answered))
    answers = parse_numbers([rows.values[k] for k in answered], lines, sheet.source, usual=sheet.usual_decimal)
    distinct, merged = np.unique(rows.listing.pairs.first_positions(), return_inverse=True)
    pairs, positions = rows.listing.pairs.take(distinct), merged[rows.listed[answered]]
    empty = pairs.sizes[positions] == 0
    for k in first_of(empty & (answers != 0)):
        raise sheet.source.error("the answer names no goods; fill in its bundle or drop the row", lines[k])
    for k in first_of(~empty & ((answers < value_range[0]) | (answers > value_range[1]))):
        problem = f"the answer {answers[k]:.15g} is outside the range [{value_range[0]:g}, {value_range[1]:g}]"
        raise sheet.source.error(f"{describe(pairs, positions[k])}: {problem}; correct it or widen --range", lines[k])
    return Observations.from_answers(pairs, value_range, positions[~empty], answers[~empty])


def _read(sheet: Sheet, header: Row) -> _Rows:
    labels = [cell.casefold() for cell in header[1]]
    for column in COLUMNS:
        if labels.count(column) > 1:
            raise sheet.source.error(f"two columns are called {column!r}; rename one", header[0])
    buyer, bundle, value = map(labels.index, COLUMNS)
    spellings: dict[tuple[str, str], int] = {}
    listed, lines, values = array("q"), array("q"), []
    for line, cells in sheet.body(header):
        listed.append(spellings.setdefault((cells[buyer], cells[bundle]), len(spellings)))
        values.append(cells[value])
        lines.append(line)
    name = cache(str.strip)  # One string object per good, however often it is named.
    named = [
        (unescape(who), tuple(map(name, text.split("+"))) if (text := unescape(what)) else ())
        for who, what in spellings
    ]
    listing = BidList.of(sheet.source, named, lambda k: f"line {lines[listed.index(k)]}")
    _check_names(listing, named)
    return _Rows(listing, np.array(listed, dtype=np.intp), values, lines)


def _check_names(listing: BidList, named: list[tuple[str, tuple[str, ...]]]) -> None:
    goods = set(map(str, listing.pairs.goods))
    for buyer in map(str, listing.pairs.buyers):
        if not buyer or "\n" in buyer:
            row = next(k for k, (who, _) in enumerate(named) if who == buyer)
            raise listing.error(row, "every row needs its buyer's name, on one line")
    for good in map(str, listing.pairs.goods):
        if not good or "\n" in good or is_misjoined(good, goods):
            row = next(k for k, (_, bundle) in enumerate(named) if good in bundle)
            raise listing.error(row, "write a bundle as names of goods joined by +, such as A+B")
