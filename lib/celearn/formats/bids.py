"""A list with a buyer and a bundle on each row, and a bid, some answers or two bounds."""

from array import array
from functools import cache
from operator import itemgetter

import numpy as np

from celearn.formats.cells import fault, first_of
from celearn.formats.entries import Entries, Spelling
from celearn.formats.layouts import NO_BID, TICKED, Layout
from celearn.formats.names import unescape
from celearn.formats.numbers import parse_numbers
from celearn.formats.special_rows import summary_rows, supply_rows
from celearn.formats.totals import summaries
from celearn.support.arrays import Floats, Ints


def read_list(layout: Layout, *, answers: bool) -> Entries:
    """With `answers`, an empty value only declares its pair."""
    source, (buyer, bundle) = layout.sheet.source, (layout.buyer, layout.bundle or 0)
    columns = [*layout.values, *layout.extras.values()]
    index: dict[tuple[str, str], int] = {}
    listed, lines, cells = array("q"), array("q"), list[str]()
    first, *others = columns
    pair_of = itemgetter(buyer, bundle)
    for line, row in layout.sheet.body(layout.header):
        listed.append(index.setdefault(pair_of(row), len(index)))
        lines.append(line)
        cells.append(row[first])
        if others:
            cells += [row[k] for k in others]
    rows, places = np.array(listed, dtype=np.intp), np.array(lines, dtype=np.intp)
    buyers, bundles = list(map(itemgetter(0), index)), list(map(itemgetter(1), index))
    if not layout.sheet.is_text or "#" in "".join(buyers + bundles):
        for k, problem in enumerate(fault(who) or fault(what) for who, what in index):
            if problem:
                raise source.error(problem, lines[listed.index(k)])
    tidy = unescape if "'" in "".join(bundles) else str.strip
    names, texts = list(map(cache(unescape), buyers)), list(map(tidy, bundles))
    spellings = list(index if (names, texts) == (buyers, bundles) else zip(names, texts, strict=True))
    checks = None
    if "check" in layout.extras:
        checks = np.array(
            [cell.strip().casefold() in TICKED for cell in cells[len(columns) - 1 :: len(columns)]], dtype=bool
        )
        del cells[len(columns) - 1 :: len(columns)], columns[-1]
    table = number_table(layout, cells, places, len(columns), gaps=answers)
    supply = supply_rows(layout, spellings, rows, table, places)
    kept = ~supply
    kept[kept] = ~summary_rows(layout, spellings, rows[kept], table[kept], places[kept])
    for k in first_of(kept & np.isnan(table[:, 0]) & (not answers)):
        raise source.error("the value '' is not a finite number; correct it or drop the row", lines[k])
    values, bounds = table[kept, : len(layout.values)], table[kept, len(layout.values) :]
    if values.shape[1] > 2:
        labels = {k: layout.header[1][column] for k, column in enumerate(layout.values)}
        summaries(values.T, labels, source, lambda _: "the column", layout="bids")
    used, rows_kept = np.unique(rows[kept], return_inverse=True) if not kept.all() else (None, rows)
    each = max(values.shape[1], 1)
    padded = np.full((len(values), each, 2), np.nan) if bounds.size else None
    if padded is not None:
        padded[:, 0] = bounds
    return Entries(
        source=source,
        layout="answers" if answers else "bids",
        spellings=list[tuple[str, Spelling]](spellings if used is None else (spellings[k] for k in used)),
        listed=np.repeat(rows_kept, each),
        values=values.ravel() if values.size else np.full(len(values), np.nan),
        lines=np.repeat(places[kept], each),
        supply=[(lines[k], spellings[listed[k]][1]) for k in np.flatnonzero(supply)],
        bounds=None if padded is None else padded.reshape(-1, 2),
        held_out=None if checks is None else np.repeat(checks[kept], each),
    )


def number_table(layout: Layout, cells: list[str], lines: Ints, width: int, *, gaps: bool) -> Floats:
    """`width` numbers for each line, NaN for a blank. With `gaps`, N/A and its like are blanks too."""
    blanks = NO_BID | {""} if gaps else frozenset({""})
    marks = map(str.strip, cells) if not gaps else map(str.casefold, map(str.strip, cells))
    filled = ~np.fromiter(map(blanks.__contains__, marks), bool, len(cells))
    numbers, sheet = np.full(len(cells), np.nan), layout.sheet
    present = cells if filled.all() else [cells[k] for k in np.flatnonzero(filled).tolist()]
    numbers[filled] = parse_numbers(present, np.repeat(lines, width)[filled], sheet.source, usual=sheet.usual_decimal)
    return numbers.reshape(len(lines), width)
