"""Whether a table lists each buyer's goods from best to worst, and in which columns."""

import re

from celearn.formats.tables.grids import grid_labels
from celearn.formats.tables.labels import TIME_WORD, choice_number, plain, stem
from celearn.formats.tables.roles import Role
from celearn.formats.tables.table import Table
from celearn.formats.text.numbers import is_number
from celearn.formats.text.ordinals import ORDINAL, rank_in

COULD_HOLD_CHOICES = (Role.UNKNOWN, Role.GOOD, Role.KIND_OF_GOOD, Role.BUNDLE, Role.KIND_OF_VALUE)
"""The roles of the columns that may hold choices, though their labels give them no place."""
ASKS_FOR_RANKING = re.compile(r"\b(?:rank|order|preferences|priorit|choices|wishes)")

_PLAINLY_A_CHOICE = re.compile(rf"(?:{ORDINAL}) (?:choice|preference)")
_SEPARATORS = ("\n", ";", ">", "|", ",")
"""What may stand between the goods in one cell, with the likeliest first."""
_DIGITS_AND_SPACES = re.compile(r"[\d ]+")


def choice_columns(table: Table) -> list[int]:
    """The columns that hold choices, best first. There are none in another layout."""
    places = places_of_choices(table)
    could_be_choices = table.with_role(*COULD_HOLD_CHOICES)
    columns = sorted(places, key=lambda column: places[column])
    if not columns:
        columns = _column_of_rankings(table, could_be_choices)
    if table.options.layout == "choices":
        return columns if columns else _unlabelled_choices(table, could_be_choices)
    if not columns:
        return []

    # Numbers under "1st pick" could be the values of a good with that name. Under "1st choice" they are goods.
    are_numbers = all(_starts_with_numbers(table, column) for column in columns)
    if not are_numbers or _PLAINLY_A_CHOICE.search(plain(table.label(columns[0]))):
        return columns
    if table.options.as_written:
        return []
    problem = f"the numbers under {table.listing(columns)} could be goods, or their values"
    hint = "pass --layout choices for goods, or --layout matrix for values"
    raise table.error(f"{problem}; {hint}", layout="choices")


def places_of_choices(table: Table) -> dict[int, int]:
    """The place of each column that is labelled as a choice, such as 2 for "Second choice"."""
    grid = grid_labels(table)
    places = {}
    for column in table.with_role(Role.CHOICE):
        label = grid[column].item if column in grid else table.label(column)
        places[column] = choice_number(label) or 0
    return places


def separator_of_choices(table: Table, columns: list[int]) -> str | None:
    """What stands between the goods, if one column holds all the choices. None if each cell is one choice."""
    if len(columns) > 1:
        return None
    column = columns[0]
    cells = table.examples(column)
    if not cells:
        return None
    if table.options.separator:
        return table.options.separator

    is_labelled_as_one_choice = table.roles[column] == Role.CHOICE and table.options.header
    for separator in _SEPARATORS:
        if sum(separator in cell for cell in cells) < len(cells) / 2:
            continue
        if separator == "," and is_labelled_as_one_choice and not _commas_separate_goods(cells):
            continue
        return separator
    are_spaced_numbers = all(map(_DIGITS_AND_SPACES.fullmatch, cells)) and any(" " in cell for cell in cells)
    return " " if are_spaced_numbers else None


def _commas_separate_goods(cells: list[str]) -> bool:
    """A comma may be part of a name, as in "Paris, Texas". It is not if some name stands both before and after one."""
    first_parts = {cell.split(",")[0] for cell in cells}
    later_parts = {part.strip() for cell in cells for part in cell.split(",")[1:]}
    return not first_parts.isdisjoint(later_parts)


def _column_of_rankings(table: Table, candidates: list[int]) -> list[int]:
    """The one column whose cells list several goods, if its label asks for a ranking or the table has no other."""
    listing_goods = [column for column in candidates if ASKS_FOR_RANKING.search(table.label(column).casefold())]
    listing_goods = [column for column in listing_goods if separator_of_choices(table, [column])]
    if len(listing_goods) == 1:
        return listing_goods
    is_only_column = len(candidates) == 1 and not table.with_role(Role.VALUE)
    if is_only_column and not table.holds_numbers(candidates[0]) and separator_of_choices(table, candidates):
        return candidates
    return []


def _starts_with_numbers(table: Table, column: int) -> bool:
    return all(is_number(cell) or rank_in(cell) for cell in table.examples(column)[:5])


def _unlabelled_choices(table: Table, candidates: list[int]) -> list[int]:
    """The choices under --layout choices. If several labels are numbered, as "Project 1" is, only those count."""
    columns = [column for column in sorted(candidates + _times_that_could_be_goods(table)) if table.examples(column)]
    has_unknown_buyer_label = any(table.roles[column] == Role.UNKNOWN for column in table.buyer_columns)
    if not columns or has_unknown_buyer_label:
        message = "found no known labels; pass --no-header if this row is data, or else --buyer-column"
        if table.source.is_frame:  # A DataFrame always has a header.
            raise table.error(message)
        raise table.error(message, header=False)

    if len(columns) == 1 and not separator_of_choices(table, columns):
        has_spaces = any(" " in cell for cell in table.examples(columns[0]))
        if has_spaces:
            raise table.error("a cell could name one good or several; label it 'First choice', or pass --separator")
    numbered = [column for column in columns if stem(table.label(column))]
    return numbered if len(numbered) > 1 else columns


def _times_that_could_be_goods(table: Table) -> list[int]:
    """The columns of times after the buyers' that could hold chosen time slots, unlike one labelled "Submitted"."""
    last_buyer_column = max(table.buyer_columns, default=0)
    columns = []
    for column in table.with_role(Role.TIME):
        label = table.label(column)
        if column > last_buyer_column and (stem(label) or not TIME_WORD.search(plain(label))):
            columns.append(column)
    return columns
