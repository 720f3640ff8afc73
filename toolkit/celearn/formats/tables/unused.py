"""The parts of a table that its layout does not use. They are passed over only if they cannot change the result."""

import re
from collections.abc import Collection, Mapping, Sequence
from itertools import chain

import numpy as np

from celearn.formats.options import cell_key
from celearn.formats.questions import flags
from celearn.formats.tables.buyers import asks_for_name
from celearn.formats.tables.labels import SAMPLE_WORDS, Statistic, is_caption, plain, statistic_of, stem
from celearn.formats.tables.roles import PASSED_OVER, POSSIBLE_SIDE_CONSTRAINTS, SIDE_CONSTRAINTS, Axis, Role
from celearn.formats.tables.rows import role_by_label
from celearn.formats.tables.side_constraints import ask_about_side_constraint
from celearn.formats.tables.table import BLANKS, Table
from celearn.formats.text.numbers import UNTICKED, is_number
from noisy_markets.arrays import first_true
from noisy_markets.errors import InputError

ColumnsByUse = Mapping[str, list[int]]
"""Columns, under the word by which the user is told how they were used, such as "goods"."""

_TEST_RESPONSE = re.compile(r".*(?:preview|test|spam).*|1|2|8|9|12|17")
"""Qualtrics gives the type of a response in words or as a code."""
_NEEDLESS_ENDING = re.compile(r"[.,]0*$|e\+0+$")
"""What tells "2.0" and "2e+00" from "2"."""
_MOST_COLUMNS_SHOWN = 12


def account_for_columns(
    table: Table, used: ColumnsByUse, possible: Sequence[Role], *, goods_are_named: bool = False
) -> None:
    """Tell the user how the columns are used, and refuse whatever else in the table could matter.

    Args:
        table: The whole table.
        used: The columns that the layout reads, apart from the buyers and the side constraints.
        possible: The roles that the layout lets the user give another column.
        goods_are_named: Whether --goods chose a matrix's columns. Then only a column with a --role is questioned.
    """
    side_constraints = {role.value: table.with_role(role) for role in SIDE_CONSTRAINTS if role in possible}
    used = {"buyer": list(table.buyer_columns), **used, **side_constraints}
    used_columns = set(chain.from_iterable(used.values()))
    unused = [column for column in range(len(table.header.labels)) if column not in used_columns]
    not_skipped = [column for column in unused if column in table.roles]

    bids = table.only_buyers()
    for column in not_skipped:
        if not goods_are_named or table.source.role(Axis.COLUMN, table.label(column)):
            _check_states_no_constraint(bids, column, possible)
    if not goods_are_named:
        others = [
            column
            for column in not_skipped
            if table.roles[column] != Role.QUANTITY and not _could_state_constraint(bids, column)
        ]
        _record_constant_columns(bids, others)
        varying = [column for column in others if not _is_harmless(bids, column)]
        if varying:
            raise _question_about_varying(bids, varying, used, possible)

    _check_above_header(table, used_columns)
    _check_hidden(table, used_columns)
    for column in table.with_role(Role.RESPONSE_TYPE):
        _check_response_types(bids, column)
    _note_columns(table, used, unused)


def _note_columns(table: Table, used: ColumnsByUse, unused: list[int]) -> None:
    sheet = f"sheet {table.header.sheet.name!r}, " if table.header.sheet.name else ""
    uses = ", ".join(f"{use} {table.listing(columns)}" for use, columns in used.items() if columns)
    table.source.notes.insert(0, f"{sheet}columns: {uses}")
    labelled = [column for column in unused if table.header.labels[column]]
    if labelled:
        table.source.notes.append(f"passed over the columns {table.listing(labelled)}")


# Columns that could state a side constraint. These matter even if they are the same in every row.


def _check_states_no_constraint(table: Table, column: int, possible: Sequence[Role]) -> None:
    label = table.label(column)
    if table.roles[column] == Role.QUANTITY and not table.distinct_cells(column) <= {"", "1", "1.0"}:
        problem = f"the column {label!r} could count the units of each bid"
        hint = f"move them into the bundle, as 2*A, with its whole value, or pass {flags(roles={label: 'supply'})}"
        table.source.fault(f"{problem}; {hint} for a supply", table.header_line)
    elif _could_state_constraint(table, column):
        likeliest_first = _by_likelihood(table, column, possible)
        ask_about_side_constraint(table, Axis.COLUMN, label, table.header_line, likeliest_first)


def _could_state_constraint(table: Table, column: int) -> bool:
    role = table.roles[column]
    if role == Role.CONFLICT:
        return not table.distinct_cells(column) <= UNTICKED | BLANKS
    if role not in POSSIBLE_SIDE_CONSTRAINTS:
        return False
    return any(map(is_number, table.examples(column))) and not _describes_samples(table, column)


def _by_likelihood(table: Table, column: int, possible: Sequence[Role]) -> list[Role]:
    """In a list, a limit that is the same in all the rows of a buyer is more likely its wins than a supply."""
    limits = table.folded_cells(column).map(lambda limit: _NEEDLESS_ENDING.sub("", limit))
    some_buyer_repeats = len(table.buyers.distinct) < len(table.lines)
    if Role.WINS in possible and some_buyer_repeats and table.buyers.determines(limits):
        return [Role.WINS, *(role for role in possible if role != Role.WINS)]
    return list(possible)


def _describes_samples(table: Table, column: int) -> bool:
    """Beside samples may stand their mean, or the number of the trial. A count may mean that a row stands for many."""
    if not table.source.holds_samples:
        return False
    label = table.label(column)
    return statistic_of(label) not in (None, Statistic.COUNT) or plain(label) in SAMPLE_WORDS


# Other columns. These matter if they vary.


def _record_constant_columns(table: Table, columns: list[int]) -> None:
    """Remember what a column such as "currency" says throughout, since files that add up must agree on it."""
    for column in columns:
        if table.roles[column] in PASSED_OVER or _describes_samples(table, column):
            continue
        cells = table.distinct_cells(column) - BLANKS
        if len(cells) == 1:
            table.source.constants[table.label(column)] = cells.pop()


def _is_harmless(table: Table, column: int) -> bool:
    """Whether a column is of a kind that never matters, or is constant, or only identifies the buyers again."""
    role = table.roles[column]
    if role in PASSED_OVER or _describes_samples(table, column):
        return True
    cells = table.distinct_cells(column)
    if len(cells) <= 1 or cells <= BLANKS:
        return True
    if role not in (Role.ID, Role.BUYER_ID, Role.BUYER):
        return False

    filled_rows = table.take(table.folded_cells(column).where(bool))
    identifiers = filled_rows.folded_cells(column)
    if not identifiers.determines(filled_rows.buyers.map(cell_key)):  # Two buyers share one.
        return False
    return role == Role.ID or filled_rows.buyers.determines(identifiers)  # An ID may also number a buyer's bids.


def _question_about_varying(
    table: Table, varying: list[int], used: ColumnsByUse, possible: Sequence[Role]
) -> InputError:
    """celearn cannot tell what the columns mean, so the user must say that they do not matter."""
    shown = ", ".join(_with_examples(table, column) for column in varying[:_MOST_COLUMNS_SHOWN])
    problem = f"the cells under {shown} vary, and would not be used"
    if _could_belong_to_bids(table, varying, used):  # Skipping them could drop bids, so no answer is proposed.
        hint = "if they belong to the bids, give each bid one bundle, joined by +, and one value"
        return table.error(f"{problem}; {hint}, and otherwise pass --skip-column")

    hint = "leave them out if they have no bearing on who should win"
    if any(asks_for_name(table, column) for column in varying):
        hint += ", or pass --buyer-column if they could be the buyers"
    elif Role.GOOD in possible:
        hint += ", or give each word a --score if they rate a good"
    else:
        hint += ", or else change the bids to reflect them"
    return table.error(f"{problem}; {hint}", skip_columns=table.labels(varying))


def _with_examples(table: Table, column: int) -> str:
    examples = ", ".join(repr(cell[:20]) for cell in table.examples(column)[:2])
    return f"{table.label(column)!r} ({examples})"


def _could_belong_to_bids(table: Table, columns: list[int], used: ColumnsByUse) -> bool:
    """Whether a column is one such as "Item 2" beside a used "Item 1", or holds values in a layout that has none."""
    bid_columns = [*used.get("bundle", ()), *used.get("value", ())]
    used_stems = set(map(stem, table.labels(bid_columns))) - {None}
    if any(stem(label) in used_stems for label in table.labels(columns)):
        return True
    return "value" not in used and any(table.roles[column] == Role.VALUE for column in columns)


# Rows above the header, hidden cells, and a form's test responses.


def _check_above_header(table: Table, used_columns: Collection[int]) -> None:
    """Above the header may stand a title, but no bid and no side constraint."""
    source = table.source
    for line, cells in table.header.sheet.head:
        if line >= table.header_line:
            break
        label = next(filter(None, cells))
        role = role_by_label(source, Axis.ROW, label)
        if role == Role.SKIP or label.startswith("#"):
            continue
        if role in POSSIBLE_SIDE_CONSTRAINTS and any(map(is_number, cells)):
            source.fault(f"the row {label!r} could state a side constraint; move it below the header", line)
        elif not is_caption(label) and _resembles_rows_below(table, cells, used_columns):
            hint = f"move it below the header, or pass {flags(skip_rows=label)} if it is a title"
            source.fault(f"the row {label!r} stands above the header, and could hold bids; {hint}", line)
        source.notes.append(f"passed over what stands above line {table.header_line}")


def _resembles_rows_below(table: Table, cells: list[str], used_columns: Collection[int]) -> bool:
    """Whether a cell after the first is a number above numbers, or a word that its column has too."""
    for column in used_columns:
        if not 0 < column < len(cells):
            continue
        cell = cells[column]
        if is_number(cell):
            if table.holds_numbers(column):
                return True
        elif cell and cell.casefold() in table.distinct_cells(column):
            return True
    return False


def _check_hidden(table: Table, used_columns: Collection[int]) -> None:
    """A hidden bid may have been withdrawn, or only be filtered from view."""
    if table.options.as_written:
        return
    sheet = table.header.sheet
    hint = "unhide what should count and delete the rest, or pass --as-written to count it all"
    is_hidden = np.isin(table.lines, list(sheet.hidden_lines))
    if is_hidden.any():
        table.source.fault(f"the row is hidden; {hint}", table.lines[first_true(is_hidden)])
    hidden_columns = [
        column for column in sorted(used_columns) if column in sheet.hidden_columns and table.roles[column] != Role.GOOD
    ]
    if hidden_columns:
        table.source.fault(f"the cells under {table.listing(hidden_columns)} are hidden; {hint}", table.header_line)


def _check_response_types(table: Table, column: int) -> None:
    is_test = table.folded_cells(column).where(_TEST_RESPONSE.fullmatch)
    if is_test.any():
        problem = "Qualtrics marks this response as a preview, a test or spam"
        hint = f"delete such rows, or pass {flags(skip_columns=table.label(column))} to count them"
        table.source.fault(f"{problem}; {hint}", table.lines[first_true(is_test)])
