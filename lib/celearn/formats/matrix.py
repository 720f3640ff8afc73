"""A value matrix for unit demand: a row per buyer and a column per good."""

import re
from collections import Counter
from itertools import pairwise

from celearn.formats.bid_list import BidList
from celearn.formats.input_file import MAX_ROWS
from celearn.formats.names import unescape
from celearn.formats.numbers import parse_numbers
from celearn.formats.sheets import Row, Sheet
from celearn.market import Market

BID_WORDS = frozenset(
    {
        "bundle",
        "bundles",
        "package",
        "good",
        "goods",
        "item",
        "items",
        "value",
        "values",
        "bid",
        "price",
        "amount",
    }
)
"""A header with one of these is a list of bids whose columns are misnamed, not a matrix."""

_BUYER_WORDS = frozenset({"buyer", "buyers", "bidder", "bidders", "name"})
_REMARK_WORDS = frozenset({"note", "notes", "comment", "comments", "remark", "remarks"})
_DOUBTFUL_WORDS = frozenset({"total", "sum", "id", "index", "row", "#"})
_NUMBER = re.compile(r"[+-]?[$€£¥]?[\d.,]*\d[\d.,]*(?:[eE][+-]?\d+)?\s*[$€£¥]?")


def find_header(head: list[Row]) -> Row | None:
    """The row that labels the buyers' column; failing that, a row of names above a named row of numbers."""
    for row in head:
        labels = [cell.casefold() for cell in row[1] if cell]
        if len(labels) > 1 and _BUYER_WORDS & set(labels):
            return row
    for (line, cells), (_, below) in pairwise(head):
        numeric = [bool(_NUMBER.fullmatch(cell)) for cell in below[1:] if cell]
        if numeric and all(numeric) and any(cells[1:]) and len(cells) >= len(below):
            # Under a label of its own, a first column of numbers could as well be a good.
            unclear = cells[0] and any(map(_NUMBER.fullmatch, [below[0], *cells]))
            return None if unclear else (line, cells)
    return None


def read_matrix(sheet: Sheet, header: Row) -> Market:
    """An empty cell is no bid."""
    source, labels = sheet.source, [cell.casefold() for cell in header[1]]
    buyer = next((k for k, label in enumerate(labels) if label in _BUYER_WORDS), 0)
    goods = {k: unescape(cell) for k, cell in enumerate(header[1]) if k != buyer and labels[k] not in _REMARK_WORDS}
    for good, count in Counter(filter(None, goods.values())).items():
        if count > 1 or "+" in good or good.casefold() in _DOUBTFUL_WORDS:
            problem = f"in a value matrix each column is one good of its own, but {good!r} is not"
            raise source.error(f"{problem}; drop it, or list bids as buyer,bundle,value", header[0])
    rows, values, lines, buyers = [], [], [], {}
    for line, cells in sheet.body(header):
        name = unescape(cells[buyer])
        if not name or name.casefold() in ("total", "sum") or name in buyers:
            raise source.error(f"each row of a value matrix is one buyer of its own, but {name!r} is not", line)
        buyers[name] = line
        for column, good in goods.items():
            if cells[column].strip():
                if not good:
                    raise source.error(f"column {column + 1} has a value but no name; name its good", line)
                rows.append((name, (good,)))
                values.append(cells[column])
                lines.append(line)
        if len(rows) > MAX_ROWS:
            raise source.too_many_rows()
    listing = BidList.of(source, rows, lambda k: f"line {lines[k]}", buyers=buyers, goods=filter(None, goods.values()))
    return listing.market(parse_numbers(values, lines, source, usual=sheet.usual_decimal))
