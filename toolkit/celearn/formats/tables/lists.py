"""Tables with a row for each bid or answer, whose bundle is spelled in one cell or ticked in a column for each good."""

import re
from dataclasses import replace
from itertools import chain

import numpy as np

from celearn.formats.input_file import TERM_ROLES, Coded, Entries, Stated, flag
from celearn.formats.sheets.sheet import fault
from celearn.formats.tables.extras import check_columns, row_terms, summaries
from celearn.formats.tables.header import TERMS, Header, advice
from celearn.formats.tables.labels import plain, role_of, statistic_of
from celearn.formats.tables.table import TICKED, UNTICKED, Table, table_under
from celearn.formats.text.names import unescape
from celearn.formats.text.numbers import is_number, rank_in
from noisy_markets.arrays import Bools, Floats, Ints, first_true

_NO_GOODS = frozenset({"", "-", "–", "—", "*"})
_CROSSES = frozenset({"x", "×", "✓", "✔", "☑"})


def read_list(header: Header, candidates: dict[str, list[int]]) -> Entries:
    """Among answers, an empty value only declares its pair. A row with only a name declares a buyer."""
    answers, term_columns = header.source.holds_answers, header.with_role("supply", "reserve")
    bundle = header.the_column("bundle", candidates["bundle"])
    value_columns = candidates["value"] if answers else [header.the_column("value", candidates["value"])]
    bid_columns = value_columns + candidates.get("low", []) + candidates.get("high", [])
    table = table_under(header, set(chain(*(candidates | {"bundle": [bundle]}).values())), one_row_each=False)
    _check_other_columns(table)
    table.note_columns(candidates | {"bundle": [bundle], "value": value_columns})

    bundles = table.names(bundle, unescape)
    numbers, figures = np.hsplit(table.numbers(bid_columns + term_columns), [len(bid_columns)])
    stating, terms = _term_rows(table, bundles, numbers[:, 0])
    numbers = table.without_no_bids(numbers)
    is_blank, has_goods = np.isnan(numbers).all(axis=1), ~bundles.where(_NO_GOODS.__contains__)
    kept = ~stating & (has_goods | ~is_blank | ~table.summing)
    kept &= ~_summary_rows(table, np.where(stating[:, None], np.nan, numbers), bundles)
    for k, column in zip(term_columns, figures.T, strict=True):
        for row in filter(kept.__getitem__, table.first_rows(k, bundles)):
            terms.append(Stated(str(table.roles[k]), table.lines[row], bundles.cell(row), column[row]))
    if not answers and (kept & has_goods & is_blank).any():
        row = first_true(kept & has_goods & is_blank)
        cell = table.columns[value_columns[0]][row].strip()
        cure = f"fill it in, or pass {flag('no-bid', cell)} if it means no bid"
        raise table.row_error(row, f"the value {cell!r} is not a finite number; {cure}")

    is_entry = kept & np.where(is_blank, has_goods, np.isfinite(numbers).any(axis=1))
    pairs = table.buyers.codes * len(bundles.distinct) + bundles.codes
    withdrawn = is_entry & np.isin(pairs, pairs[np.isinf(numbers).all(axis=1)]) & (not answers)
    if withdrawn.any():
        raise table.row_error(first_true(withdrawn), "another row says that this is no bid; delete the outdated one")
    numbers, per_row = np.where(np.isinf(numbers), np.nan, numbers)[is_entry], max(len(value_columns), 1)
    rows = np.repeat(np.flatnonzero(is_entry), per_row)
    values = numbers[:, :per_row].ravel() if value_columns else np.full(len(rows), np.nan)
    layout = "answers" if answers else "bids"
    entries = table.take(kept).entries(layout, np.cumsum(kept)[rows] - 1, bundles.take(rows), values, terms)
    if "low" in candidates:
        bounds = np.full((len(rows), 2), np.nan)
        bounds[::per_row] = numbers[:, -2:]
        entries = replace(entries, bounds=bounds)
    for k in candidates.get("check", ()):
        entries = replace(entries, held_out=table.names(k).where(lambda mark: mark.casefold() in TICKED)[rows])
    are_ranks = any(rank_in(cell, ordinal=True) for k in value_columns for cell in table.sample(k))
    label = plain(table.cells[bid_columns[0]])
    if label.removesuffix("s") in ("cost", "rank") and not (are_ranks or table.options.lower_is_better):
        table.source.warn(f"the values stand under {label!r}; the highest wins, unless you pass --lower-is-better")
    return replace(entries, are_ranks=are_ranks)


def _check_other_columns(table: Table) -> None:
    """Beside answers, columns such as min and max are bounds or summaries."""
    exempt = ("low", "high") if table.source.holds_answers else ()
    check_columns(table, [k for k in table.roles if role_of(table.cells[k]) not in exempt], TERM_ROLES)
    for k in table.with_role("quantity"):
        if table.has_numbers(k) and not table.texts(k) <= {"", "1", "1.0"}:
            cure = f"move them into the bundle, as 2*A, with its whole value, or {table.advise([k], 'supply')}"
            raise table.error(f"the column {table.label(k)!r} could count the units of each bid; {cure}")


def _term_rows(table: Table, bundles: Coded, values: Floats) -> tuple[Bools, list[Stated]]:
    """A list states its supply as a bundle with no value. A whole number there could be the units, or a bid."""
    roles, stating, terms = table.row_roles, table.stating, []
    for row in np.flatnonzero(stating).tolist():
        name = table.buyers.cell(row)
        stating[row] = roles.cell(row) == "reserve" or np.isnan(values[row]) or table.source.role("row", name)
        if stating[row]:
            terms.append(Stated(roles.cell(row), table.lines[row], bundles.cell(row), values[row]))
        elif values[row] % 1 == 0:
            problem = f"the row {name!r} could state a supply, or be a bid"
            table.source.two_readings(problem, advice("row", [name], "supply", "buyer"), table.lines[row])
    return stating, terms


def _summary_rows(table: Table, numbers: Floats, bundles: Coded) -> Bools:
    """A bid for "Total" or "All" may sum up its buyer's other bids, and is then refused."""
    buyers = table.buyers
    skipped = summaries(table, "row", numbers, buyers, ~bundles.where((_NO_GOODS | {"all"}).__contains__))
    rows = bundles.where(lambda text: "+" not in text and statistic_of(text)) & ~skipped
    if rows.any() and not table.options.as_written:
        values = np.nan_to_num(numbers[:, 0], posinf=0)
        sums = np.bincount(buyers.codes[~rows], values[~rows], len(buyers.distinct))[buyers.codes]
        counts = np.bincount(buyers.codes[~rows], minlength=len(buyers.distinct))[buyers.codes]
        adds_up = (counts > 1) & (values != 0) & np.isclose(values, sums, rtol=1e-9, atol=0)
        for row in np.flatnonzero(rows & (adds_up | bundles.where(lambda text: text.casefold() == "all"))).tolist():
            problem = f"{bundles.cell(row)!r} could be one good, or stand for every good"
            cure = "list the goods or drop the row, or pass --layout bids if it is one good"
            table.source.two_readings(problem, cure, table.lines[row])
    return skipped


def tick_columns(table: Table, columns: list[int]) -> tuple[int, list[int]] | None:
    """The value's column and the goods' columns, if the table ticks bundles."""
    options, has_supply = table.options, "supply" in table.row_roles.distinct
    table = table.take(~table.stating & ~table.summing)
    columns = [k for k in columns if table.roles[k] not in ("remark", "buyer", *TERMS)]
    labelled = [k for k in table.with_role("value") if k in columns]
    ticked = [k for k in columns if table.roles[k] != "value" and table.texts(k) <= TICKED | UNTICKED]
    numeric = [k for k in sorted(set(columns) - set(ticked)) if table.has_numbers(k)]
    marks = {mark for k in ticked for mark in table.texts(k)} & TICKED
    in_words = not all(map(is_number, marks))
    if labelled:
        value = table.the_column("value", labelled)
        counted = [k for k in numeric if k != value]
        may_count = (has_supply or options.supply) and not any(table.roles[k] for k in counted)
        is_ticks = (in_words or len(ticked) + len(counted) > 1) and (may_count or not counted)
    elif len(numeric) == 1 and (in_words or options.layout):
        value, counted, is_ticks = numeric[0], [], len(ticked) > 1 or bool(marks & _CROSSES)
    elif options.layout == "ticks" or (marks & _CROSSES and not options.as_written and not marks & options.no_bids):
        cure = "pass --value-column, or write a number for each mark, or pass --no-bid with it if it means no bid"
        raise table.error(f"it ticks goods, but no one column is clearly the value; {cure}")
    else:
        could_be = len(numeric) == 1 and len(ticked) > 1 and table.texts(numeric[0]).isdisjoint(TICKED | UNTICKED)
        rows = zip(*(table.columns[k] for k in ticked), strict=True)
        if could_be and not options.as_written and all(TICKED.intersection(map(str.strip, row)) for row in rows):
            problem = f"all columns but {table.label(numeric[0])!r} could be ticks"
            raise table.error(f"{problem}; pass --layout ticks or --layout matrix")
        return None
    mistyped = [k for k in columns if k != value and table.texts(k) & TICKED]
    return (value, sorted({*ticked, *counted, *mistyped})) if is_ticks or options.layout else None


def read_ticks(table: Table, value: int, goods: list[int]) -> Entries:
    """Under a supply, a number counts units."""
    if not goods:
        raise table.error("no column ticks a good; mark each bid's goods with x, or choose another --layout")
    check_columns(table, table.roles, ["wins"])
    table.note_columns({"value": [value], "goods": goods})
    labels = table.good_names(goods)
    terms = row_terms(table, goods, [{good: 1} for good in labels], table.take(table.stating).numbers(goods))
    table = table.take(~table.stating)
    values = table.without_no_bids(table.numbers([value]))
    units = np.column_stack([_units(table, k) for k in goods])
    kept = ~summaries(table, "row", values, table.buyers, units.max(axis=1) == 1) & ~np.isinf(values[:, 0])
    table, values = table.take(kept), values[kept, 0]
    if not table.source.holds_answers and np.isnan(values).any():
        raise table.row_error(first_true(np.isnan(values)), "the value is missing; fill it in, or drop the row")
    bundles = [{labels[k]: int(row[k]) for k in np.flatnonzero(row)} for row in units[kept]]
    rows = np.arange(len(bundles))
    return replace(table.entries("ticked bundles", rows, Coded(bundles, rows), values, terms), goods=labels)


def _units(table: Table, column: int) -> Ints:
    cells = Coded.of(table.columns[column])
    marks = [cell.strip().casefold() for cell in cells.distinct]
    for code, mark in enumerate(marks):
        if mark not in TICKED | UNTICKED and not re.fullmatch(r"\d{1,9}", mark):
            problem = fault(cells.distinct[code]) or f"{mark[:40]!r} is no tick; write 1, x or TRUE, or leave it empty"
            raise table.row_error(first_true(cells.codes == code), problem)
    return np.array([int(mark if mark.isdecimal() else mark in TICKED) for mark in marks], dtype=np.intp)[cells.codes]
