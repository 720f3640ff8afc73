"""Which column names the buyers."""

import re
from dataclasses import replace
from enum import IntEnum, auto

from celearn.formats.questions import flags
from celearn.formats.sheets.sheet import HEAD_ROWS
from celearn.formats.tables.columns import sole_column
from celearn.formats.tables.labels import plain
from celearn.formats.tables.roles import Role
from celearn.formats.tables.table import Table
from celearn.formats.text.numbers import is_number

_ASKS_FOR_NAME = re.compile(r"\b(?:name|who)\b")
_FIRST_NAME = re.compile(r".*\b(?:(?:first|given) ?name|forename|vorname|prénom)|first")
_LAST_NAME = re.compile(r".*\b(?:(?:last|family) ?name|surname|nachname|nom)|last")
_COLUMNS_TESTED_FOR_NUMBERS = 20


class _Evidence(IntEnum):
    """How strongly a column suggests that it names the buyers, from least to most."""

    LAST_RESORT = auto()
    """Text that is labelled as something else: times, or goods."""
    NUMBERING = auto()
    """An ID of the rows, or an index of numbers."""
    TEXT = auto()
    """Text under an unknown label, or in an index."""
    ADDRESS = auto()
    """E-mail addresses."""
    BUYER_ID = auto()
    """An ID of the buyers, or numbers under a label such as "Student"."""
    ASKED = auto()
    """Text under a question such as "Who are you?"."""
    LABELLED = auto()
    """Text under a label such as "Student"."""
    STATED = auto()
    """The user or an export says so, or the label is "buyer" or "bidder"."""


def with_buyer_columns(table: Table) -> Table:
    """The table with its `buyer_columns`. First and last names are joined in place, in the column of the first."""
    name_parts = _first_and_last_name(table)
    if name_parts is None:
        return replace(table, buyer_columns=[_likeliest_column(table, list(table.roles))])

    first, last = name_parts
    table = replace(table, roles=table.roles | {first: Role.BUYER, last: Role.BUYER})
    first_names = table.names(first)
    last_names = table.names(last)
    table.cells[:, first] = [f"{first_names.cell(row)} {last_names.cell(row)}" for row in range(len(table.lines))]
    chosen = _likeliest_column(table, [column for column in table.roles if column != last])
    return replace(table, buyer_columns=[first, last] if chosen == first else [chosen])


def asks_for_name(table: Table, column: int) -> bool:
    """Whether a column's label asks for the buyer's name."""
    role = table.roles[column]
    if role == Role.UNKNOWN:
        return _ASKS_FOR_NAME.search(plain(table.header.labels[column])) is not None
    return role in (Role.BUYER, Role.OTHER_NAME)


def _first_and_last_name(table: Table) -> tuple[int, int] | None:
    """The columns of first and last names, if there is one of each. Beside a surname, "Name" is the first name."""
    if table.options.buyer_column is not None:
        return None
    labels = {column: plain(table.header.labels[column]) for column in table.roles}

    def columns_of_names(pattern: re.Pattern[str]) -> list[int]:
        """Numbers under "First" or "Last" are no names, but bids for a good such as the last shift."""
        labelled = [column for column, label in labels.items() if pattern.fullmatch(label)]
        return [column for column in labelled if table.examples(column) and not table.holds_numbers(column)]

    firsts = columns_of_names(_FIRST_NAME)
    if not firsts:
        firsts = [column for column, label in labels.items() if label == "name"]
    lasts = columns_of_names(_LAST_NAME)
    return (firsts[0], lasts[0]) if len(firsts) == len(lasts) == 1 else None


def _likeliest_column(table: Table, columns: list[int]) -> int:
    """The one of the `columns` that most likely names the buyers. unused.py checks those that are not chosen."""
    evidence_for = {column: evidence for column in columns if (evidence := _evidence(table, column)) is not None}
    if not evidence_for:
        if len(table.lines) == 0:
            raise table.source.error("it lists no bids; add at least one")
        hint = "pass --no-names to number the rows, or --buyer-column to name one (in a list, with --bundle-column)"
        raise table.error(f"no column names the buyers; {hint}", names=False)

    strongest = max(evidence_for.values())
    best = [column for column, evidence in evidence_for.items() if evidence == strongest]
    if strongest is _Evidence.STATED:
        return sole_column(table, Role.BUYER, best)

    has_row_per_buyer = _seems_to_have_row_per_buyer(table, columns)
    chosen = best[0]
    if has_row_per_buyer:  # The buyers' own column tells more rows apart than their team's.
        chosen = max(best, key=lambda column: len(table.distinct_cells(column)))
    if strongest is _Evidence.TEXT:
        _check_against_id(table, chosen, has_row_per_buyer=has_row_per_buyer)
    return chosen


def _seems_to_have_row_per_buyer(table: Table, columns: list[int]) -> bool:
    """Whether the table seems to be choices or a matrix."""
    if table.with_role(Role.CHOICE):
        return True
    if table.with_role(Role.VALUE, Role.KIND_OF_VALUE):
        return False
    return sum(map(table.holds_numbers, columns[:_COLUMNS_TESTED_FOR_NUMBERS])) > 1


def _check_against_id(table: Table, chosen: int, *, has_row_per_buyer: bool) -> None:
    """If the text under an unknown label repeats, it may name groups, and a column of IDs may name the buyers."""
    label = table.header.labels[chosen]
    id_columns = table.with_role(Role.ID)
    if label and id_columns and len(table.distinct_cells(chosen)) < len(table.lines):
        id_label = table.label(id_columns[0])
        problem = f"two columns, {label!r} and {id_label!r}, could be the buyer"
        likelier = id_label if has_row_per_buyer else label
        raise table.error(f"{problem}; pass {flags(buyer_column=likelier)}, or the other", buyer_column=likelier)


def _evidence(table: Table, column: int) -> _Evidence | None:
    """How strongly a column suggests that it names the buyers. None if it cannot."""
    role = table.roles[column]
    is_stated = table.options.buyer_column is not None or column in table.header.roles
    if role == Role.BUYER and (is_stated or plain(table.label(column)) in ("buyer", "bidder")):
        return _Evidence.STATED
    if role == Role.UNKNOWN and table.holds_numbers(column):
        return None
    cells = [cell.strip() for cell in table.cells[:HEAD_ROWS, column] if cell.strip()]
    if not cells or set(cells) == {"anonymous"}:  # Microsoft Forms writes that in place of an address.
        return None

    is_text = not all(map(is_number, cells))
    if asks_for_name(table, column):
        if not is_text:
            return _Evidence.BUYER_ID
        return _Evidence.ASKED if role == Role.UNKNOWN else _Evidence.LABELLED
    match role:
        case Role.BUYER_ID:
            return _Evidence.BUYER_ID
        case Role.ADDRESS:
            return _Evidence.ADDRESS
        case Role.INDEX if is_text:
            return _Evidence.TEXT
        case Role.INDEX | Role.ID:
            return _Evidence.NUMBERING
        case Role.TIME | Role.BUNDLE | Role.KIND_OF_GOOD if is_text:
            return _Evidence.LAST_RESORT
        case Role.UNKNOWN:
            is_named_as_good = table.options.patterns_for(table.label(column)) - {"*"}
            return None if is_named_as_good else _Evidence.TEXT
    return None
