"""Which column names the buyers."""

import re
from collections.abc import Collection
from itertools import islice

import numpy as np

from celearn.formats.sheets.cells import fault
from celearn.formats.tables.labels import plain
from celearn.formats.tables.table import TICKED, UNTICKED, Table
from celearn.formats.text.numbers import NO_BID, is_number

_EXACT, _LABELLED, _BUYER_ID, _EMAIL, _UNKNOWN, _ROW_NUMBER, _REMARK = range(7)
"""How strongly a column suggests that it does, from most to least."""
_MARKS = TICKED | UNTICKED | NO_BID
_ABOUT_THE_RESPONSE = re.compile(r"\b(?:time|timestamp|date|comments?|notes?|remarks?|feedback)\b")


def buyer_column(table: Table, taken: Collection[int], *, one_row_each: bool) -> int:
    """The likeliest column that is not `taken`. A rival that would group the rows otherwise is a second reading."""
    header = table.header
    ranks = {k: _rank(table, k) for k in header.kept if k not in taken}
    ranked = {k: rank for k, rank in ranks.items() if rank is not None}
    if not ranked:
        if header.source.options.layout in ("matrix", "ticks") or not len(table.lines):
            return header.kept[0]
        raise table.source.error("no column names the buyers; add one, or name it with --buyer-column", header.line)
    best = min(ranked.values())
    if best == _EXACT:
        return header.the_column("buyer", [k for k in ranked if ranked[k] == _EXACT])
    # Without a label to go by, every candidate is a rival.
    weakest = max(best, _BUYER_ID if best <= _EMAIL else _ROW_NUMBER)
    rivals = sorted((k for k in ranked if ranked[k] <= weakest), key=ranked.__getitem__)
    if one_row_each:  # Then every column without repeats gives the same market.
        without_repeats = [k for k in rivals if len(set(table.columns[k])) == len(table.lines)]
        return next((k for k in without_repeats if ranked[k] == best), rivals[0])
    for other in rivals[1:]:
        is_index = ranked[other] == _ROW_NUMBER and not header.cells[other]
        if not is_index and not np.array_equal(table.names(rivals[0]).codes, table.names(other).codes):
            return header.the_column("buyer", [rivals[0], other])
    return rivals[0]


def _rank(table: Table, column: int) -> int | None:
    header = table.header
    label, role, cells = header.cells[column], header.roles[column], header.sample(column)
    if role == "buyer" and (table.source.options.buyer_column is not None or plain(label) in ("buyer", "bidder")):
        return _EXACT
    if not cells:
        return None
    if role is None and label and all(map(is_number, cells[:2])):
        return None
    is_text = not all(map(is_number, cells))
    if role == "buyer":
        return _LABELLED if is_text else _BUYER_ID
    if role == "buyer id":
        return _BUYER_ID
    if all("@" in cell for cell in cells):
        return _EMAIL
    if role == "id" or (not label and not any(islice(header.cells, column))):
        return _UNKNOWN if is_text else _ROW_NUMBER
    asks_name = re.search(r"\bname\b|\bwho\b", plain(label)) is not None
    marks = frozenset() if asks_name or column == header.kept[0] else _MARKS
    words = [cell for cell in cells if not (is_number(cell) or fault(cell) or cell.casefold() in marks)]
    if 2 * len(words) <= len(cells):
        return None
    if role == "remark" or _ABOUT_THE_RESPONSE.search(plain(label)):
        return _REMARK
    return _LABELLED if asks_name else _UNKNOWN
