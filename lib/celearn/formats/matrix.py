"""Tables with a column per good: a value matrix for unit demand, or bundles marked by ticks."""

from collections import Counter

import numpy as np

from celearn.formats.bids import number_table
from celearn.formats.cells import Row, fault, first_of
from celearn.formats.entries import Entries, Spelling
from celearn.formats.input_file import MAX_ROWS
from celearn.formats.layouts import NO_BID, SUPPLY_WORDS, TICKED, UNTICKED, Layout
from celearn.formats.names import unescape
from celearn.formats.numbers import parse_numbers
from celearn.formats.totals import is_summary_word, summaries
from celearn.support.arrays import Floats


def read_matrix(layout: Layout, *, answers: bool) -> Entries:
    """An empty cell is no bid, or a pair with no answer yet; N/A is neither. Only answers may repeat a buyer."""
    source, (goods, rows, supply) = layout.sheet.source, _grid(layout)
    names, lines = (
        [unescape(cells[layout.buyer]) for _, cells in rows],
        np.array([line for line, _ in rows], dtype=np.intp),
    )
    cells = [row[k] for _, row in rows for k in goods]
    table, labels = number_table(layout, cells, lines, len(goods), gaps=True), list(goods.values())
    kept = ~summaries(table, _suspects(names), source, lambda k: source.place(lines[k]), layout="matrix")
    suspects = {k: label for k, label in _suspects(labels).items() if "+" not in label and "&" not in label}
    wanted = ~summaries(table[kept].T, suspects, source, lambda _: "the column", layout="matrix")
    seen = set()
    for k in np.flatnonzero(kept):
        if not names[k] or (names[k] in seen and not answers):
            raise source.error(
                f"each row of a value matrix is one buyer of its own, but {names[k]!r} is not; if this is a list of "
                "bids, name its columns with --buyer-column, --bundle-column and --value-column",
                lines[k],
            )
        seen.add(names[k])
    listed = ~np.isnan(table)
    if answers:
        listed = np.array([cell.strip().casefold() not in NO_BID for cell in cells], dtype=bool).reshape(table.shape)
    which, columns = np.nonzero(listed & kept[:, None] & wanted)
    return Entries(
        source=source,
        layout="a value matrix",
        spellings=[(names[row], labels[column]) for row, column in zip(which.tolist(), columns.tolist(), strict=True)],
        listed=np.arange(len(which)),
        values=table[which, columns],
        lines=lines[which],
        supply=_supply(
            layout, {k: good for (k, good), used in zip(goods.items(), wanted, strict=True) if used}, supply
        ),
        buyers=[names[k] for k in np.flatnonzero(kept)],
        goods=[labels[k] for k in np.flatnonzero(wanted)],
    )


def read_ticks(layout: Layout, *, answers: bool) -> Entries:
    """Each row is one bid. Under a supply, a number counts units."""
    source, (goods, rows, supply) = layout.sheet.source, _grid(layout)
    names, lines = (
        [unescape(cells[layout.buyer]) for _, cells in rows],
        np.array([line for line, _ in rows], dtype=np.intp),
    )
    values = number_table(layout, [cells[layout.values[0]] for _, cells in rows], lines, 1, gaps=answers)
    units = np.array([[_units(layout, line, cells[k]) for k in goods] for line, cells in rows]).reshape(len(rows), -1)
    suspects = {k: name for k, name in enumerate(names) if not name or is_summary_word(name)}

    def could_bid(k: int) -> bool:
        return bool(names[k]) and units[k].max(initial=0) == 1

    kept = np.flatnonzero(
        ~summaries(values, suspects, source, lambda k: source.place(lines[k]), layout="ticks", could_bid=could_bid)
    )
    for k in first_of(np.isnan(values[kept, 0]) & (not answers)):
        raise source.error("the value '' is not a finite number; correct it or drop the row", lines[kept[k]])
    labels: Floats = np.array(list(goods.values()), dtype=object)
    return Entries(
        source=source,
        layout="ticked bundles",
        spellings=[
            (names[k], dict(zip(labels[units[k] > 0], units[k][units[k] > 0].tolist(), strict=True))) for k in kept
        ],
        listed=np.arange(len(kept)),
        values=values[kept, 0],
        lines=lines[kept],
        supply=_supply(layout, goods, supply),
        goods=[[good] for good in goods.values()],
    )


def _grid(layout: Layout) -> tuple[dict[int, str], list[Row], list[Row]]:
    """The goods by column, the buyers' rows, and the rows that state a supply."""
    source, (top, labels) = layout.sheet.source, layout.header
    goods = {k: unescape(labels[k]) for k in layout.goods}
    for good, count in Counter(filter(None, goods.values())).items():
        if count > 1:
            raise source.error(f"each column is one good of its own, but {good!r} is not; rename or drop one", top)
    rows, supply, unnamed = list[Row](), list[Row](), [k for k, good in goods.items() if not good]
    for line, cells in layout.sheet.body(layout.header):
        for k in (k for k in unnamed if cells[k].strip()):
            raise source.error(f"column {k + 1} has a value but no name; name its good", line)
        (supply if cells[layout.buyer].strip().casefold() in SUPPLY_WORDS else rows).append((line, cells))
        if len(rows) * len(goods) > MAX_ROWS:
            raise source.too_many_rows()
    for line, cell in [*((top, label) for label in labels), *((line, cells[layout.buyer]) for line, cells in rows)]:
        if problem := fault(cell):
            raise source.error(problem, line)
    return {k: good for k, good in goods.items() if good}, rows, supply


def _suspects(labels: list[str]) -> dict[int, str]:
    """A summary has a telling label or none, or else stands first or last."""
    ends = (0, len(labels) - 1) if len(labels) > 2 else ()
    return {k: label for k, label in enumerate(labels) if k in ends or not label or is_summary_word(label)}


def _units(layout: Layout, line: int, cell: str) -> int:
    mark = cell.strip().casefold()
    if mark in TICKED or mark in UNTICKED:
        return int(mark in TICKED)
    if mark.isdecimal() and len(mark) < 10:
        return int(mark)
    raise layout.sheet.source.error(
        fault(cell) or f"{cell[:40]!r} is no tick; write 1, x or TRUE, or leave it empty", line
    )


def _supply(layout: Layout, goods: dict[int, str], rows: list[Row]) -> list[tuple[int, Spelling]]:
    source, found = layout.sheet.source, list[tuple[int, Spelling]]()
    for line, cells in rows:
        for k in (k for k in goods if not cells[k].strip() or cells[k].strip().casefold() in NO_BID):
            raise source.error(f"the supply of {goods[k]!r} is missing; give its units, or 1", line)
        units = parse_numbers([cells[k] for k in goods], [line] * len(goods), source, usual=layout.sheet.usual_decimal)
        found.append((line, dict(zip(goods.values(), units.tolist(), strict=True))))
    return found
