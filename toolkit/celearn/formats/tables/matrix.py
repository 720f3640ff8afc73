"""The entries of a table with a column for each good, once its columns are known."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Mapping
from itertools import compress

import numpy as np

from celearn.formats.entries import Coded, Entries, Spelling
from celearn.formats.input_file import InputFile
from celearn.formats.sheets.sheet import fault
from celearn.formats.tables.rows import check_named, find_summaries, note_unlabelled_total, summary_rows, suspect
from celearn.formats.tables.table import TICKED, UNTICKED, Table, remember_integer
from celearn.formats.text.bundles import pieces, with_units
from celearn.formats.text.names import name_in
from celearn.formats.text.numbers import NO_BID
from noisy_markets.arrays import Bools, Floats, Ints, first_true

_JOINS = re.compile(r"\s*[+&,;|/]\s*| and ")


def read_matrix(
    table: Table, buyer: int, is_supply: Bools, is_reserve: Bools, goods: list[int], *, answers: bool
) -> Entries:
    """An empty cell is no bid, or a pair with no answer yet; N/A is neither. Only answers may repeat a buyer."""
    source = table.source
    labels = _good_labels(table, goods)
    buyers = table.names(buyer)
    numbers = table.numbers(goods, gaps=True, buyers=buyers)
    rows = ~(is_supply | is_reserve)
    rows[rows] = ~summary_rows(table.take(rows), numbers[rows], buyers.take(rows))
    suspects = {k: found for k, found in enumerate(map(suspect, labels)) if found}
    columns = ~find_summaries(numbers[rows].T, suspects, source, "column", lambda _: table.header.line)
    table.note_columns({"buyer": [buyer], "goods": list(compress(goods, columns))}, compress(goods, ~columns))
    goods, labels = list(compress(goods, columns)), list(compress(labels, columns))
    bundles = _bundles(labels, source)
    supply = _supply(table, numbers[:, columns], is_supply, bundles)
    reserves = _reserves(table.lines[is_reserve], numbers[is_reserve][:, columns], bundles)

    table, buyers, values = table.take(rows), buyers.take(rows), numbers[rows][:, columns]
    check_named(table, buyers)
    if len(values):
        note_unlabelled_total(values, buyers.cell(-1), source, "row")
        note_unlabelled_total(values.T, labels[-1], source, "column")
    if answers:
        cells = [Coded.of(table.columns[k]) for k in goods]
        listed = np.column_stack([column.where(lambda cell: cell.strip().casefold() not in NO_BID) for column in cells])
    else:
        listed = ~np.isnan(values)
        _check_one_row_each(table, buyers)
    entry_rows, entry_columns = np.nonzero(listed)
    return Entries(
        source=source,
        layout="a value matrix",
        buyers=Coded(buyers.distinct, buyers.codes[entry_rows]),
        bundles=Coded(bundles, entry_columns),
        values=values[listed],
        lines=table.lines[entry_rows],
        supply=supply,
        reserves=reserves,
        wins=table.wins(entry_rows),
        goods=[label for label, bundle in zip(labels, bundles, strict=True) if bundle == {label: 1}],
    )


def read_ticks(
    table: Table, buyers: Coded, is_supply: Bools, is_reserve: Bools, value: int, goods: list[int], *, answers: bool
) -> Entries:
    """Each row is one bid. Under a supply, a number counts units."""
    labels = _good_labels(table, goods)
    stating = table.take(is_supply)
    stated = stating.numbers(goods, gaps=True, buyers=buyers.take(is_supply))
    supply = _supply(stating, stated, is_supply[is_supply], [{label: 1} for label in labels])
    amounts = table.take(is_reserve).numbers(goods, gaps=True, buyers=buyers.take(is_reserve))
    reserves = _reserves(table.lines[is_reserve], amounts, [{label: 1} for label in labels])
    table, buyers = table.take(~is_supply & ~is_reserve), buyers.take(~is_supply & ~is_reserve)
    values = table.numbers([value], gaps=answers, buyers=buyers)
    units = np.column_stack([_units(table, k) for k in goods])
    kept = ~summary_rows(table, values, buyers, has_goods=units.max(axis=1) == 1)
    table, buyers, values, units = table.take(kept), buyers.take(kept), values[kept, 0], units[kept]
    check_named(table, buyers)
    if not answers and np.isnan(values).any():
        raise table.error(
            first_true(np.isnan(values)), "the value '' is not a finite number; fill it in, or drop the row"
        )
    bundles = [{labels[k]: int(row[k]) for k in np.flatnonzero(row)} for row in units]
    return Entries(
        source=table.source,
        layout="ticked bundles",
        buyers=buyers,
        bundles=Coded(bundles, np.arange(len(bundles))),
        values=values,
        lines=table.lines,
        supply=supply,
        reserves=reserves,
        wins=table.wins(),
        goods=labels,
    )


def _good_labels(table: Table, goods: list[int]) -> list[str]:
    header = table.header
    labels: dict[str, None] = {}
    for k in goods:
        label = name_in(header.cells[k])
        problem = fault(header.cells[k])
        if not label:
            problem = f"column {k + 1} has values but no name; name its good, or pass --skip-column {header.label(k)!r}"
        elif label in labels:
            problem = f"each column is one good, but {label!r} heads two; rename or drop one"
        if problem:
            raise table.source.error(problem, header.line)
        remember_integer(header.cells[k], table.source)
        labels[label] = None
    return list(labels)


def _bundles(labels: list[str], source: InputFile) -> list[Mapping[str, float]]:
    """A column is one good, unless it joins other columns by + or by a stated separator."""
    if source.options.as_written:
        return [{label: 1} for label in labels]
    separator = source.options.separator
    cuts = {label: [with_units(piece.strip()) for piece in pieces(label, separator)] for label in labels}
    uses = Counter(good for cut in cuts.values() for good, _ in cut)
    bundles: list[Mapping[str, float]] = []
    for label, cut in cuts.items():
        units: dict[str, float] = defaultdict(float)
        for good, count in cut:
            units[good] += count
        joins_columns = all(good in cuts and good != label for good in units)
        shares_goods = len(cut) > 1 and all(units) and any(uses[good] > 1 for good in units)
        if joins_columns or (shares_goods and separator is not None):
            bundles.append(units)
            continue
        bundles.append({label: 1})
        joiner = _JOINS.search(label)
        if joiner and separator is None and (shares_goods or all(part in cuts for part in _JOINS.split(label))):
            source.warn(f"read the column {label!r} as one good (--separator {joiner[0].strip()!r} makes it a bundle)")
    return bundles


def _supply(
    table: Table, numbers: Floats, is_supply: Bools, bundles: list[Mapping[str, float]]
) -> list[tuple[int, Spelling]]:
    supply: list[tuple[int, Spelling]] = []
    for row in np.flatnonzero(is_supply).tolist():
        units = {}
        for bundle, count in zip(bundles, numbers[row].tolist(), strict=True):
            if sum(bundle.values()) == 1:
                [good] = bundle
                if math.isnan(count):
                    raise table.error(row, f"the supply of {good!r} is missing; give its units, or 1")
                units[good] = count
        supply.append((table.lines[row], units))
        table.source.notes.append(
            f"{table.source.place(table.lines[row])} is the supply (--as-written makes it a buyer)"
        )
    return supply


def _reserves(lines: Ints, amounts: Floats, bundles: list[Mapping[str, float]]) -> list[tuple[int, Spelling, float]]:
    """A good whose cell is blank has no reserve."""
    return [(lines[row], bundles[column], amounts[row, column]) for row, column in np.argwhere(~np.isnan(amounts))]


def _check_one_row_each(table: Table, buyers: Coded) -> None:
    if len(buyers.distinct) < len(buyers.codes):
        row = first_true(buyers.codes != np.arange(len(buyers.codes)))
        earlier = table.source.place(table.lines[first_true(buyers.codes == buyers.codes[row])])
        other_column = "" if table.source.options.buyer_column else ", or name another column with --buyer-column"
        problem = f"a matrix has one row for each buyer, but {buyers.cell(row)!r} is on {earlier} too"
        raise table.error(row, f"{problem}; keep one{other_column}")


def _units(table: Table, column: int) -> Ints:
    cells = Coded.of(table.columns[column])
    units = []
    for code, cell in enumerate(cells.distinct):
        mark = cell.strip().casefold()
        if mark in TICKED or mark in UNTICKED:
            units.append(int(mark in TICKED))
        elif mark.isdecimal() and len(mark) < 10:
            units.append(int(mark))
        else:
            problem = fault(cell) or f"{cell[:40]!r} is no tick; write 1, x or TRUE, or leave it empty"
            raise table.error(first_true(cells.codes == code), problem)
    return np.array(units, dtype=np.intp)[cells.codes]
