"""Tables with a column for each good: a value matrix for unit demand, or bundles marked by ticks."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Mapping
from itertools import compress

import numpy as np

from celearn.formats.input_file import Coded, Entries, InputFile, Spelling
from celearn.formats.sheets.sheet import fault
from celearn.formats.tables.header import Header
from celearn.formats.tables.labels import plain, stem
from celearn.formats.tables.rows import (
    check_named,
    find_summaries,
    note_unlabelled_total,
    reserve_rows,
    summary_rows,
    supply_rows,
    suspect,
)
from celearn.formats.tables.table import TICKED, UNTICKED, Table, buyer_column, remember_integer
from celearn.formats.text.bundles import pieces, with_units
from celearn.formats.text.names import name_in
from celearn.formats.text.numbers import NO_BID, is_number
from noisy_markets.arrays import Bools, Floats, Ints, first_true
from noisy_markets.errors import InputError

_CROSSES = frozenset({"x", "×", "✓", "✔", "☑"})
_NO_GOOD = ("buyer", "bundle", "value", "kind of value", "quantity", "budget", "remark")
"""Roles that make it unclear whether a column of numbers is a good."""
_KEEP_OR_SKIP = "pass --as-written if it is a good, or --skip-column {label!r} if not"
_AS_LIST = "name its columns with --bundle-column and --value-column, or pass --layout matrix"
_JOINS = re.compile(r"\s*[+&,;|/]\s*| and ")


def read_grid(header: Header, *, answers: bool) -> Entries:
    """The entries of a matrix or of ticks, whichever it is."""
    unlabelled = [k for k, role in header.roles.items() if role is None and "+" not in header.cells[k]]
    header.source.check_size(bids=0, goods=len(unlabelled) - 1)  # One of them may name the buyers.
    table = Table(header, *header.sheet.columns((header.line, header.cells)))
    could_be_ticks = bool(header.with_role("value")) or header.source.options.layout == "ticks"
    buyer = buyer_column(table, header.with_role("value"), one_row_each=not (answers or could_be_ticks))
    _check_header(table, buyer)
    table = table.without_skipped_rows(buyer)
    buyers = table.names(buyer)
    is_supply = supply_rows(table, buyers)
    is_reserve = reserve_rows(table, buyers)
    columns = [k for k in header.kept if k not in (buyer, *table.wins_column) and not _is_row_number(table, k)]
    ticks = _ticks(
        table.take(~is_supply & ~is_reserve & ~buyers.where(suspect)), columns, has_supply=bool(is_supply.any())
    )
    if ticks:
        value, goods = ticks
        table.note_columns({"buyer": [buyer], "value": [value], "goods": goods})
        return _read_ticks(table, buyers, is_supply, is_reserve, value, goods, answers=answers)
    goods = [k for k in columns if _holds_values(table, k, answers=answers)]
    if not goods:
        raise _no_numbers(table, columns)
    if not table.source.options.as_written:
        _check_matrix(table, buyer, goods, sorted(set(columns) - set(goods)))
    return _read_matrix(table, buyer, is_supply, is_reserve, goods, answers=answers)


def _check_header(table: Table, buyer: int) -> None:
    header = table.header
    if table.source.options.layout or table.source.options.buyer_column:
        return
    label, role = header.cells[buyer], header.roles[buyer]
    if role is None and label and any(map(is_number, header.cells)):
        cures = "add a row of labels, or pass --layout matrix if these numbers name goods"
        raise table.source.error(f"found no header, since the first row holds numbers; {cures}", header.line)
    if role in ("bundle", "kind of good"):
        cures = "give each buyer a row and each good a column, or pass --layout matrix if the rows are buyers"
        raise table.source.error(f"the rows seem to be goods, since they stand under {label!r}; {cures}", header.line)


def _is_row_number(table: Table, column: int) -> bool:
    """An ID, or an index as pandas and R write it."""
    header = table.header
    if not header.cells[column]:
        return not any(header.cells[:column]) or not table.has_numbers(column)
    is_id = header.roles[column] in ("id", "buyer id") or (column == 0 and header.cells[0] == "...1")
    return is_id and not table.source.options.as_written


def _holds_values(table: Table, column: int, *, answers: bool) -> bool:
    """A column is a good if it has numbers or, among answers, if it is waiting for them."""
    role, cells = table.header.roles[column], table.columns[column]
    if role in ("remark", "buyer") or plain(table.header.cells[column]).startswith(("feedback ", "points ")):
        return table.has_numbers(column) and all(is_number(cell) for cell in cells if cell.strip())
    is_waiting = answers and all(cell.strip().casefold() in NO_BID or not cell.strip() for cell in cells)
    return is_waiting or table.has_numbers(column)


def _ticks(table: Table, columns: list[int], *, has_supply: bool) -> tuple[int, list[int]] | None:
    """The value's column and the goods' columns, if the table ticks bundles."""
    header, options = table.header, table.source.options
    if options.layout == "matrix":
        return None
    columns = [k for k in columns if header.roles[k] not in ("remark", "buyer")]
    labelled = [k for k in header.with_role("value") if k in columns]
    ticked = [k for k in columns if k not in labelled and _holds_only(table.columns[k], TICKED | UNTICKED)]
    numeric = [k for k in sorted(set(columns) - set(ticked)) if table.has_numbers(k)]
    marks = {cell.strip().casefold() for k in ticked for cell in set(table.columns[k])} & TICKED
    in_words = any(not is_number(mark) for mark in marks)
    if labelled:
        value = header.the_column("value", labelled)
        counted = [k for k in numeric if k != value]
        may_count = (has_supply or options.supply) and not any(header.roles[k] for k in counted)
        is_ticks = (in_words or len(ticked) + len(counted) > 1) and (may_count or not counted)
    elif len(numeric) == 1 and (in_words or options.layout):
        value, counted, is_ticks = numeric[0], [], len(ticked) > 1 or bool(marks & _CROSSES)
    elif options.layout == "ticks" or (marks & _CROSSES and not options.as_written):
        raise table.source.error(
            "it ticks goods, but no one column is clearly the value; pass --value-column", header.line
        )
    else:
        if (
            len(numeric) == 1
            and len(ticked) > 1
            and not options.as_written
            and _looks_ticked(table, ticked, numeric[0])
        ):
            problem = f"all columns but {header.label(numeric[0])!r} could be ticks"
            raise table.source.error(f"{problem}; pass --layout ticks or --layout matrix", header.line)
        return None
    mistyped = [k for k in columns if k != value and not TICKED.isdisjoint(map(str.casefold, table.columns[k]))]
    return (value, sorted({*ticked, *counted, *mistyped})) if is_ticks or options.layout else None


def _holds_only(cells: list[str], marks: frozenset[str]) -> bool:
    return all(cell.strip().casefold() in marks for cell in cells)


def _looks_ticked(table: Table, ticked: list[int], value: int) -> bool:
    """Every row has a 1 somewhere, and a value that is no tick."""
    rows = zip(*(table.columns[k] for k in ticked), strict=True)
    has_values = TICKED.isdisjoint(table.columns[value]) and UNTICKED.isdisjoint(table.columns[value])
    return has_values and all(not TICKED.isdisjoint(map(str.strip, row)) for row in rows)


def _no_numbers(table: Table, columns: list[int]) -> InputError:
    for k in reversed(columns):
        for row, cell in enumerate(table.columns[k]):
            if cell.strip():
                problem = f"no column holds numbers: {cell[:40]!r} under {table.header.label(k)!r} is not a number"
                return table.error(row, f"{problem}; write each value as one")
    return table.source.error("it lists no bids; fill in the values")


def _check_matrix(table: Table, buyer: int, goods: list[int], skipped: list[int]) -> None:
    """Refuse a matrix that could as well be a list, or that has a column of numbers which is likely no good."""
    header, source = table.header, table.source
    words = [k for k in skipped if header.roles[k] not in ("remark", "buyer") and header.sample(k)]
    if len(goods) == 1 and words:
        problem = f"it could be a list of bids for the goods under {header.label(words[0])!r}"
        source.two_readings(problem, _AS_LIST, header.line)
    if len(goods) == 2 and _could_number_goods(table, buyer, goods):
        source.two_readings(
            f"one of {table.listing(goods)} could be numbering the goods of a list", _AS_LIST, header.line
        )
    for k in goods:
        if header.roles[k] in _NO_GOOD:
            cures = _KEEP_OR_SKIP.format(label=header.label(k))
            if header.roles[k] in ("bundle", "value", "kind of value") and len(goods) <= 2:
                cures += "; for a list of bids, name its columns with --bundle-column and --value-column"
            source.two_readings(f"the column {header.label(k)!r} does not look like a good", cures, header.line)
    ends = [set(re.findall(r"\b(?:low|high|min|max|lower|upper)\b", plain(header.cells[k]))) for k in goods]
    if len(goods) % 2 == 0 and all(ends) and len(set.union(*ends)) == 2:
        cures = "list bounds as buyer,bundle,low,high, or pass --as-written if each column is a good"
        source.two_readings("the columns could be the low and the high end of each good's value", cures, header.line)


def _could_number_goods(table: Table, buyer: int, goods: list[int]) -> bool:
    """Labels such as "room" and "rent" say so. Under unknown labels, small close numbers beside far larger ones do."""
    header = table.header
    if {header.roles[k] for k in goods} == {"kind of good", "kind of value"}:
        return True
    if (
        header.roles[buyer]
        or not header.cells[buyer]
        or any(len(header.cells[k]) <= 2 or stem(header.cells[k]) for k in goods)
    ):
        return False
    digits = [[len(re.split("[.,]", cell)[0]) for cell in header.sample(k)] or [0] for k in goods]
    return any(max(small) == 1 and min(large) > 2 for small, large in (digits, digits[::-1]))


def _read_matrix(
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


def _read_ticks(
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
