"""Doubts that a table is a matrix at all. It is read as one only because its labels fit no other layout."""

import re
from typing import NamedTuple

from celearn.formats.questions import flags
from celearn.formats.sheets.sheet import HEAD_ROWS
from celearn.formats.tables.labels import plain, stem
from celearn.formats.tables.roles import POSSIBLE_SIDE_CONSTRAINTS, Role
from celearn.formats.tables.table import Table

_RATING_WORD = re.compile("yes|no|maybe|conflict|high|low|like|willing")
_BOUND_WORD = re.compile(r"\b(?:low|high|min|max|lower|upper)\b")


class _PossibleList(NamedTuple):
    """The columns that would make the table a list of bids."""

    bundle: int
    value: int


def check_is_no_other_layout(table: Table, valued: list[int], worded: list[int]) -> None:
    """Refuse a matrix that could have its goods in the rows, or be choices, a list or bounds.

    The `valued` columns hold numbers, or the user says that they are goods. The `worded` ones hold other text.
    """
    if not valued:  # A column such as "Limit" may then hold a list's values.
        valued = list(filter(table.holds_numbers, table.with_role(*POSSIBLE_SIDE_CONSTRAINTS)))

    for column in table.buyer_columns:
        if table.roles[column] in (Role.BUNDLE, Role.KIND_OF_GOOD):
            hint = "give each buyer a row and each good a column, or pass --layout matrix if the rows are buyers"
            raise table.error(f"the rows seem to be goods, since they stand under {table.label(column)!r}; {hint}")

    if not valued and _could_be_choices(table, worded):
        hint = "pass --layout choices if they name goods from best to worst, or --layout matrix if they rate goods"
        raise table.error(f"there are words under {table.listing(worded)}; {hint}", layout="choices")

    if possible := _possible_list(table, valued, worded):
        answers = {"bundle_column": table.label(possible.bundle), "value_column": table.label(possible.value)}
        problem = f"it could be a list of bids, with the goods under {table.label(possible.bundle)!r}"
        raise table.error(f"{problem}; pass {flags(**answers)} if so, or else --layout matrix", row=None, **answers)

    if _could_be_bounds(table, valued):
        hint = "list bounds as buyer,bundle,low,high, or pass --layout matrix if each column is a good"
        raise table.error(f"the columns could be the low and the high end of each good's value; {hint}")


def _could_be_choices(table: Table, columns: list[int]) -> bool:
    """Nobody chooses a good twice, and choices are no single letters or words such as "no", as ratings are."""
    rows = [list(filter(None, cells)) for cells in table.cells[:HEAD_ROWS, columns]]
    if len(columns) < 2 or len(rows) < 3:
        return False
    has_ratings = any(len(cell) == 1 or _RATING_WORD.fullmatch(cell.casefold()) for cells in rows for cell in cells)
    has_repeats = any(len(set(cells)) < len(cells) for cells in rows)
    return not has_ratings and not has_repeats


def _could_be_bounds(table: Table, valued: list[int]) -> bool:
    """Whether the labels could pair up as "A low" and "A high" do: each has one of the same two such words."""
    bound_words = [set(_BOUND_WORD.findall(plain(label))) for label in table.labels(valued)]
    return len(valued) % 2 == 0 and all(bound_words) and len(set().union(*bound_words)) == 2


def _possible_list(table: Table, valued: list[int], worded: list[int]) -> _PossibleList | None:
    if possible := _list_with_labelled_bundles(table, valued, worded):
        return possible
    if len(valued) == 1:
        return _list_with_worded_bundles(table, valued[0], worded)
    if len(valued) == 2:
        return _list_with_numbered_bundles(table, valued)
    return None


def _list_with_labelled_bundles(table: Table, valued: list[int], worded: list[int]) -> _PossibleList | None:
    """A column is labelled like a list's bundles, and only the label of the values is unknown."""
    kinds_of_good = table.with_role(Role.KIND_OF_GOOD)
    varying = [column for column in kinds_of_good if column in worded and table.varies_within_buyer(column)]
    for bundle in table.with_role(Role.BUNDLE) + varying:
        values = [column for column in valued if column != bundle]
        if len(values) == 1 or (values and bundle in worded):
            return _PossibleList(bundle, values[-1])
    return None


def _list_with_worded_bundles(table: Table, value: int, worded: list[int]) -> _PossibleList | None:
    """The only column of numbers stands beside one column of words, or has a known label and stands beside several."""
    texts = worded + table.with_role(Role.TIME)
    bundles = [column for column in texts if column > 0 and table.roles[column] != Role.DETAIL]
    if len(bundles) == 1 or (bundles and table.roles[value] != Role.UNKNOWN):
        return _PossibleList(bundles[0], value)
    return None


def _list_with_numbered_bundles(table: Table, two_columns: list[int]) -> _PossibleList | None:
    """One of two columns of numbers could number the goods, as in "Mieter,Zimmer,Miete" above "Ana,1,500"."""
    values = [column for column in two_columns if table.roles[column] in (Role.VALUE, Role.KIND_OF_VALUE)]
    unknown = [column for column in two_columns if table.roles[column] == Role.UNKNOWN]
    if len(values) == len(unknown) == 1:
        return _PossibleList(unknown[0], values[0])

    # The sizes of the numbers decide only if no label is understood, as in a foreign language.
    knows_buyer_label = any(table.roles[column] != Role.UNKNOWN for column in table.buyer_columns)
    labelled_like_goods = any(len(label) <= 2 or stem(label) is not None for label in table.labels(two_columns))
    if knows_buyer_label or labelled_like_goods or not table.options.names:
        return None
    digits = {column: _digit_counts(table, column) for column in two_columns}
    small, large = sorted(two_columns, key=lambda column: max(digits[column]))
    if max(digits[small]) == 1 and min(digits[large]) >= 3:
        return _PossibleList(small, large)
    return None


def _digit_counts(table: Table, column: int) -> list[int]:
    """The number of digits before any point or comma, in each example of a column. An empty column gives one 0."""
    counts = [len(re.split("[.,]", cell)[0]) for cell in table.examples(column)]
    return counts if counts else [0]
