"""A row for each bid or answer, whose bundle is spelled in one cell."""

import re
from collections import defaultdict
from dataclasses import replace

import numpy as np

from celearn.formats.entries import Categorical, Entries, Stated, replaced_rows
from celearn.formats.options import TERM_ROLES
from celearn.formats.questions import flags
from celearn.formats.sheets.sheet import OWN_SHEET
from celearn.formats.tables.exports import STACKED
from celearn.formats.tables.labels import REPEATS, plain, role_of, statistic_of, stem
from celearn.formats.tables.repeats import check_order
from celearn.formats.tables.roles import the_column
from celearn.formats.tables.summaries import summaries, summary_question
from celearn.formats.tables.table import Table
from celearn.formats.tables.terms import advice, answer
from celearn.formats.tables.unused import account_for
from celearn.formats.text.names import unescape
from celearn.formats.text.numbers import TICKED, UNTICKED
from noisy_markets.arrays import Bools, Floats, first_true

_DAY_AND_HOUR = re.compile(r"\d[ T,]+\d\d?:\d\d")
_NO_GOODS = frozenset({"", "-", "–", "—", "*"})


def list_columns(table: Table) -> dict[str, list[int]]:
    """If the table is a list: the columns of the bundle and the values, and among answers of low, high and check."""
    values = table.with_role("value")
    extras = {}
    if table.source.holds_answers:
        extras = _bounds_and_check(table, has_values=bool(values))
        values = _answer_columns(table, values)
    if not values and "low" not in extras:
        values = table.with_role("kind of value")
    bundles = table.with_role("bundle") or _likely_bundles(table, values + extras.get("low", []))
    if not (bundles and (values or "low" in extras)) or (table.with_role("choice") and not table.with_role("bundle")):
        return {}
    if not table.source.holds_answers:
        values = [the_column(table, "value", values)]
    return {"bundle": [the_column(table, "bundle", bundles)], "value": values, **extras}


def _likely_bundles(table: Table, values: list[int]) -> list[int]:
    """Under a label such as "room", or an unknown one, may also stand the values of one good in a matrix."""
    if not values:
        return []
    table = table.take(~table.stating & ~table.summing)
    unknown = [k for k in table.with_role(None, "good") if k not in values and table.sample(k)]
    kinds = [k for k in table.with_role("kind of good") if not table.texts(k) <= TICKED | UNTICKED]
    if sum(table.texts(k) <= TICKED | UNTICKED for k in unknown) > 1 and table.options.layout is None:
        return []
    if kinds:
        in_words = [k for k in kinds if not table.holds_numbers(k)]
        is_only_number = len(kinds) == 1 and not any(map(table.holds_numbers, unknown))
        return (in_words or kinds) if is_only_number or any(map(table.varies_by_row, in_words)) else []
    is_only_other = len(unknown) == 1 and not table.texts(unknown[0]) <= TICKED | UNTICKED
    return unknown if is_only_other and len(values) == 1 and table.varies_by_row(unknown[0]) else []


def _bounds_and_check(table: Table, *, has_values: bool) -> dict[str, list[int]]:
    """Beside answers, columns such as min and max only sum them up."""
    first = {role_of(table.label(k)): k for k in reversed(table.with_role("low", "high", "check", "minimum", "limit"))}
    ends = [end for end in ("low", "high") if end in first]
    has_bounds = len(ends) == 2 and not (has_values and any(table.label(first[end]).casefold() != end for end in ends))
    return {role: [first[role]] for role in [*(ends if has_bounds else []), "check"] if role in first}


def _answer_columns(table: Table, values: list[int]) -> list[int]:
    """Several answers in a row stand under one label, numbered or repeated."""
    if not table.with_role("bundle", "kind of good") or table.options.value_column is not None:
        return values
    if len({plain(table.label(k)) for k in values}) > 1:
        values = [the_column(table, "value", values)]
    by_stem = defaultdict(list)
    for k in table.with_role(None):
        by_stem[stem(table.header.labels[k])].append(k)
    numbered = [columns for words, columns in by_stem.items() if words and role_of(words) == "value"]
    if not values and not numbered:
        numbered = [columns for words, columns in by_stem.items() if words in REPEATS or (words and len(columns) > 1)]
    return sorted({*values, *numbered[0]}) if len(numbered) == 1 else values


def read_list(table: Table, columns: dict[str, list[int]]) -> Entries:
    """Among answers, an empty value only declares its pair. A row with only a name declares a buyer."""
    answers = table.source.holds_answers
    value_columns = columns["value"]
    bid_columns = value_columns + columns.get("low", []) + columns.get("high", [])
    term_columns = table.with_role("supply", "reserve")
    account_for(table, columns, TERM_ROLES)
    _check_times(table, columns["bundle"][0], bid_columns[0])

    bundles = table.names(columns["bundle"][0], unescape)
    numbers, figures = np.hsplit(table.numbers(bid_columns + term_columns), [len(bid_columns)])
    stating, terms = _term_rows(table, bundles, numbers[:, 0])
    numbers = table.without_no_bids(numbers)
    if table.header.export == STACKED and not answers:
        numbers[np.isnan(numbers)] = np.inf
    is_blank = np.isnan(numbers).all(axis=1)
    has_goods = ~bundles.where(_NO_GOODS.__contains__)
    kept = ~stating & (has_goods | ~is_blank | ~table.summing)
    kept &= ~_summary_rows(table, np.where(stating[:, None], np.nan, numbers), bundles)
    for k, column in zip(term_columns, figures.T, strict=True):
        for row in filter(kept.__getitem__, table.first_rows(k, bundles)):
            terms.append(Stated(str(table.roles[k]), table.lines[row], bundles.cell(row), column[row]))

    is_entry = kept & np.where(is_blank, has_goods, np.isfinite(numbers).any(axis=1))
    if not answers:
        _check_bids(table, bundles, numbers[:, 0], is_entry, value_columns[0])
    numbers = np.where(np.isinf(numbers), np.nan, numbers)[is_entry]
    per_row = max(len(value_columns), 1)
    rows = np.repeat(np.flatnonzero(is_entry), per_row)
    values = numbers[:, :per_row].ravel() if value_columns else np.full(len(rows), np.nan)
    layout = "answers" if answers else "bids"
    entries = table.take(kept).entries(layout, np.cumsum(kept)[rows] - 1, bundles.take(rows), values, terms)
    if "low" in columns:
        bounds = np.full((len(rows), 2), np.nan)
        bounds[::per_row] = numbers[:, -2:]
        entries = replace(entries, bounds=bounds)
    for k in columns.get("check", ()):
        entries = replace(entries, held_out=table.names(k).where(lambda mark: mark.casefold() in TICKED)[rows])
    are_ranks = table.holds_ordinals(bid_columns[0])
    is_own = _is_written_by_celearn(table, bid_columns[0])
    return replace(entries, are_ranks=are_ranks, heading=table.label(bid_columns[0]), is_own=is_own)


def _is_written_by_celearn(table: Table, column: int) -> bool:
    """Whoever types a rank writes 1, and celearn writes 1.0."""
    if table.header.labels[:2] != ["buyer", "bundle"] or table.label(column) not in ("value", "cost", "rank"):
        return False
    return table.header.sheet.name == OWN_SHEET or all("." in cell for cell in table.sample(column))


def _check_times(table: Table, bundle: int, value: int) -> None:
    """Between a bundle and its value, an hour or a day that varies may be part of the good."""
    for k in table.with_role("time"):
        cells = table.sample(k)
        are_stamps = plain(table.label(k)) == "timestamp" or any(_DAY_AND_HOUR.search(cell) for cell in cells)
        if bundle < k < value and len(cells) > 1 and not are_stamps:
            cures = f"put them in the goods' names, or pass {flags(skip_columns=table.label(k))} if they do not"
            table.source.fault(f"the times under {table.label(k)!r} could tell goods apart; {cures}", table.line)


def _check_bids(table: Table, bundles: Categorical, values: Floats, is_entry: Bools, column: int) -> None:
    """Each bid has a value, and no row withdraws it or is replaced by an older one."""
    is_missing = is_entry & np.isnan(values)
    if is_missing.any():
        marks = list(dict.fromkeys(cell.strip() for cell in table.cells[is_missing, column]))
        cures = f"pass {flags(no_bid=marks)} if it means no bid, or fill it in"
        problem = f"the value {marks[0]!r} is not a finite number"
        raise table.error(f"{problem}; {cures}", first_true(is_missing), no_bid=marks)
    pairs = table.buyers.beside(bundles)
    withdrawn = is_entry & np.isin(pairs, pairs[np.isinf(values)])
    if withdrawn.any():
        row = first_true(withdrawn)
        other = table.source.place(table.lines[first_true(np.isinf(values) & (pairs == pairs[row]))])
        raise table.error(f"{other} says that this is no bid; delete the outdated row", row)
    if table.options.keep:
        check_order(table, *replaced_rows(np.unique(pairs, return_inverse=True)[1]))


def _term_rows(table: Table, bundles: Categorical, values: Floats) -> tuple[Bools, list[Stated]]:
    """A list states its supply as a bundle with no value. A whole number there could be the units, or a bid."""
    stating = table.stating
    terms = []
    for row in np.flatnonzero(stating).tolist():
        name, role = table.buyers.cell(row), table.row_roles.cell(row)
        stating[row] = role == "reserve" or np.isnan(values[row]) or table.source.role("row", name)
        if stating[row]:
            terms.append(Stated(role, table.lines[row], bundles.cell(row), values[row]))
        elif values[row].is_integer():
            problem = f"the row {name!r} could state a supply, or be a bid; {advice('row', name, 'supply', 'buyer')}"
            raise table.error(problem, row, **answer("row", name, "supply"))
    return stating, terms


def _summary_rows(table: Table, numbers: Floats, bundles: Categorical) -> Bools:
    """The grand totals. A subtotal of one buyer's bids, or of the bids for one bundle, is refused."""
    passed = summaries(table, "row", numbers, table.buyers, ~bundles.where((_NO_GOODS | {"all"}).__contains__))
    if table.options.as_written:
        return passed
    values = np.nan_to_num(numbers[:, 0], posinf=0)
    for_all = bundles.where(lambda text: "+" not in text and statistic_of(text)) & ~passed
    for_all &= ~bundles.where(table.options.names_good)
    is_vague = bundles.where(lambda text: text.casefold() == "all")
    for row in np.flatnonzero(for_all & (is_vague | _adds_up(values, for_all, table.buyers)))[:1]:
        problem = f"{bundles.cell(row)!r} could be one good, or stand for every good"
        cures = "list the goods or drop the row, or pass --as-written if it is one good"
        table.source.fault(f"{problem}; {cures}", table.lines[row])
    by_total = table.summing & ~passed
    by_total[by_total] = table.buyers.take(by_total).where(lambda name: statistic_of(name) == "sum")
    for row in np.flatnonzero(_adds_up(values, by_total, bundles))[:1]:
        raise summary_question(table, "row", table.buyers.cell(row), table.lines[row], "could be a subtotal")
    return passed


def _adds_up(values: Floats, suspects: Bools, groups: Categorical) -> Bools:
    """The `suspects` whose value is the sum of two or more others in their group."""
    if not suspects.any():
        return suspects
    sums = np.bincount(groups.codes[~suspects], values[~suspects], len(groups.distinct))[groups.codes]
    counts = np.bincount(groups.codes[~suspects], minlength=len(groups.distinct))[groups.codes]
    return np.asarray(suspects & (counts > 1) & (values != 0) & np.isclose(values, sums, rtol=1e-9, atol=0))
