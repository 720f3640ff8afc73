"""What a layout does not use. It is passed over only if it cannot change the result."""

import re
from collections.abc import Collection, Mapping, Sequence
from itertools import chain, takewhile

import numpy as np

from celearn.formats.options import TERM_ROLES, cell_key
from celearn.formats.questions import flags
from celearn.formats.tables.buyers import asks_name, role_by
from celearn.formats.tables.exports import OWN
from celearn.formats.tables.labels import REPEATS, TERMS, is_caption, plain, statistic_of, stem
from celearn.formats.tables.table import GAPS, Table
from celearn.formats.tables.terms import ask_about_term
from celearn.formats.text.numbers import UNTICKED, is_number
from noisy_markets.arrays import first_true

PASSED_OVER = (OWN, "index", "time", "address", "remark", "response type", "other name")
_TRIAL_RESPONSE = re.compile(r".*(?:preview|test|spam).*|1|2|8|9|12|17")
"""Qualtrics gives the type of a response in words or as a code."""


def account_for(table: Table, used: Mapping[str, list[int]], possible: Sequence[str], *, ask: bool = True) -> None:
    """Say how the columns are `used`, and `ask` about any other that could matter.

    `possible` are the roles that the user could give such a column.
    """
    terms = {role: table.with_role(role) for role in TERM_ROLES if role in possible}
    used = {"buyer": list(table.buyer_columns), **used, **terms}
    taken = set(chain(*used.values()))
    left = [k for k in range(len(table.header.labels)) if k not in taken]
    bids = table.take(~table.stating & ~table.summing)
    for k in left:
        if k in table.roles and (ask or table.source.role("column", table.label(k))):
            _check_term(bids, k, possible)
    if ask:
        others = [k for k in left if k in table.roles and table.roles[k] != "quantity" and not _states_term(bids, k)]
        _check_varying(bids, others, possible, used)
    _check_above(table, taken)
    _check_hidden(table, taken)
    for k in table.with_role("response type"):
        _check_responses(bids, k)
    sheet = f"sheet {table.header.sheet.name!r}, " if table.header.sheet.name else ""
    roles = ", ".join(f"{role} {table.listing(columns)}" for role, columns in used.items() if columns)
    table.source.notes.insert(0, f"{sheet}columns: {roles}")
    if labelled := [k for k in left if table.header.labels[k]]:
        table.source.notes.append(f"passed over the columns {table.listing(labelled)}")


def _states_term(table: Table, column: int) -> bool:
    role = table.roles[column]
    if role == "conflict":
        return not table.texts(column) <= UNTICKED | GAPS
    return role in TERMS and any(map(is_number, table.sample(column))) and not _describes_answers(table, column)


def _check_term(table: Table, column: int, possible: Sequence[str]) -> None:
    """A limit matters even if it is the same for all."""
    label = table.label(column)
    role = table.roles[column]
    if role == "quantity" and not table.texts(column) <= {"", "1", "1.0"}:
        cures = f"move them into the bundle, as 2*A, with its whole value, or pass {flags(roles={label: 'supply'})}"
        table.source.fault(f"the column {label!r} could count the units of each bid; {cures} for a supply", table.line)
    elif _states_term(table, column):
        ask_about_term(table, "column", label, table.line, _by_likelihood(table, column, possible))


def _by_likelihood(table: Table, column: int, possible: Sequence[str]) -> list[str]:
    """In a list, a limit that follows the buyer is more likely its wins than a supply."""
    limits = table.marks(column).map(lambda limit: re.sub(r"[.,]0*$|e\+0+$", "", limit))
    is_buyers = table.buyers.determines(limits) and len(table.buyers.distinct) < len(table.lines)
    return sorted(possible, key=lambda role: role != "wins") if is_buyers else list(possible)


def _describes_answers(table: Table, column: int) -> bool:
    """Beside answers may stand their mean, or the number of the trial. A count may mean that a row stands for many."""
    label = table.label(column)
    return table.source.holds_answers and (statistic_of(label) not in (None, "count") or plain(label) in REPEATS)


def _check_varying(table: Table, columns: list[int], possible: Sequence[str], used: Mapping[str, list[int]]) -> None:
    """Nobody can tell what a column means, so the user must say that it does not matter."""
    for k in columns:
        if table.roles[k] not in PASSED_OVER and not _describes_answers(table, k) and len(table.texts(k) - GAPS) == 1:
            table.source.constants[table.label(k)] = min(table.texts(k) - GAPS)
    varying = [k for k in columns if not _is_harmless(table, k)]
    if not varying:
        return
    examples = [f"{table.label(k)!r} ({', '.join(repr(cell[:20]) for cell in table.sample(k)[:2])})" for k in varying]
    cures = "leave them out if they have no bearing on who should win"
    if any(asks_name(table, k) for k in varying):
        cures += ", or pass --buyer-column if they could be the buyers"
    elif "good" in possible:
        cures += ", or give each word a --score if they rate a good"
    else:
        cures += ", or else change the bids to reflect them"
    problem = f"the cells under {', '.join(examples[:12])} vary, and would not be used"
    stems = {stem(table.label(k)) for k in chain(used.get("bundle", ()), used.get("value", ()))} - {None}
    if any(stem(table.label(k)) in stems or (table.roles[k] == "value" and "value" not in used) for k in varying):
        cures = "if they belong to the bids, give each bid one bundle, joined by +, and one value"
        raise table.error(f"{problem}; {cures}, and otherwise pass --skip-column")
    raise table.error(f"{problem}; {cures}", skip_columns=[table.label(k) for k in varying])


def _is_harmless(table: Table, column: int) -> bool:
    role = table.roles[column]
    if role in PASSED_OVER or _describes_answers(table, column):
        return True
    texts = table.texts(column)
    if len(texts) <= 1 or texts <= GAPS:
        return True
    if role not in ("id", "buyer id", "buyer"):
        return False
    filled = table.take(table.marks(column).where(bool))
    others = filled.marks(column)
    is_one_buyers = others.determines(filled.buyers.map(cell_key))
    return is_one_buyers and (role == "id" or filled.buyers.determines(others))


def _check_above(table: Table, used: Collection[int]) -> None:
    """Above the header may stand a title, but no bid and no term of sale."""
    source = table.source
    for line, cells in takewhile(lambda row: row[0] < table.line, table.header.sheet.head):
        label = next(filter(None, cells))
        role = role_by(source, "row", label)
        if role == "skip" or label.startswith("#"):
            continue
        if role in TERMS and any(map(is_number, cells)):
            source.fault(f"the row {label!r} could state a term of sale; move it below the header", line)
        elif not is_caption(label) and any(_is_like_column(table, k, cells[k]) for k in used if 0 < k < len(cells)):
            cures = f"move it below the header, or pass {flags(skip_rows=label)} if it is a title"
            source.fault(f"the row {label!r} stands above the header, and could hold bids; {cures}", line)
        source.notes.append(f"passed over what stands above line {table.line}")


def _is_like_column(table: Table, column: int, cell: str) -> bool:
    if is_number(cell):
        return table.holds_numbers(column)
    return bool(cell) and cell.casefold() in table.texts(column)


def _check_hidden(table: Table, used: Collection[int]) -> None:
    """A hidden bid may have been withdrawn, or only be filtered from view."""
    if table.options.as_written:
        return
    cures = "unhide what should count and delete the rest, or pass --as-written to count it all"
    is_hidden = np.isin(table.lines, list(table.header.sheet.hidden_lines))
    if is_hidden.any():
        table.source.fault(f"the row is hidden; {cures}", table.lines[first_true(is_hidden)])
    columns = [k for k in sorted(used) if k in table.header.sheet.hidden_columns and table.roles[k] != "good"]
    if columns:
        table.source.fault(f"the cells under {table.listing(columns)} are hidden; {cures}", table.line)


def _check_responses(table: Table, column: int) -> None:
    is_trial = table.marks(column).where(_TRIAL_RESPONSE.fullmatch)
    if is_trial.any():
        cures = f"delete such rows, or pass {flags(skip_columns=table.label(column))} to count them"
        problem = "Qualtrics marks this response as a preview, a test or spam"
        table.source.fault(f"{problem}; {cures}", table.lines[first_true(is_trial)])
