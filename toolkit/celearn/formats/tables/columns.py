"""The role of each column: as the user states it, as an export's signature fixes it, or by its label and cells."""

import re
from collections.abc import Callable

from celearn.formats.options import COLUMN_FLAGS
from celearn.formats.questions import flags
from celearn.formats.tables.grids import GridLabel, grid_labels
from celearn.formats.tables.labels import REMARK_WORD, plain, role_of, side_constraint_of
from celearn.formats.tables.roles import Axis, Role
from celearn.formats.tables.table import Table
from celearn.formats.text.names import label_key

_MONTH = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_DATE_OR_TIME = re.compile(
    rf"""
    (?: \w+ ,? [ ] )?                                   # Perhaps a weekday, and then
    (?: \d{{1,4}} [-/.] \d\d? [-/.] \d{{1,4}} \b        # 2026-09-01 or 1/9/26,
      | \d\d? : \d\d                                    # 9:00,
      | \d\d? [ -] {_MONTH} \b                          # 1 September,
      | {_MONTH} [ ] \d                                 # or Sep 1.
    )
    """,
    re.IGNORECASE | re.VERBOSE,
)
_EMAIL_ADDRESS = re.compile(r"[^@\s]+@[^@\s]+")
_EMAIL_WORD = re.compile(r"\be? ?mail\b")


def column_roles(table: Table) -> dict[int, Role]:
    """The role of each column that the user does not skip."""
    grid = grid_labels(table)
    roles = {}
    for column in range(len(table.header.labels)):
        stated = table.source.role(Axis.COLUMN, table.label(column))
        if stated is None:
            roles[column] = _likely_role(table, column, grid.get(column))
        elif stated != Role.SKIP:
            roles[column] = Role(stated)
    for role in COLUMN_FLAGS:
        label = table.options.column_for(role)
        if label is not None:
            roles = _with_named_column(table, roles, Role(role), label)
    return roles


def sole_column(table: Table, role: Role, candidates: list[int]) -> int:
    """The column for a role that only one can have. Among several `candidates`, the role's own name as a label wins."""
    named_as_role = [column for column in candidates if table.label(column).casefold() == role]
    if named_as_role:
        candidates = named_as_role
    if len(candidates) == 1:
        return candidates[0]
    first, second = table.labels(candidates[:2])
    problem = f"two columns, {first!r} and {second!r}, could be the {role}"
    if first == second:
        raise table.error(f"{problem}; rename one")
    answers = {f"{role}_column": first}
    raise table.error(f"{problem}; pass {flags(**answers)}, or the other", row=None, **answers)


def _with_named_column(table: Table, roles: dict[int, Role], role: Role, label: str) -> dict[int, Role]:
    """The roles after a flag such as --buyer-column. The column with the `label` takes the `role` from any other."""
    named = [column for column in roles if table.label(column) == label]
    if not named:
        named = [column for column in roles if label_key(table.label(column)) == label_key(label)]
    if not named:
        raise table.error(f"no column is called {label!r}; correct the name of the {role} column")
    displaced = [column for column in roles if roles[column] == role]
    role_of_displaced = Role.OTHER_NAME if role == Role.BUYER else Role.UNKNOWN
    return roles | dict.fromkeys(displaced, role_of_displaced) | dict.fromkeys(named, role)


def _likely_role(table: Table, column: int, grid_label: GridLabel | None) -> Role:
    label = table.header.labels[column]
    as_written = table.options.as_written
    if table.options.names_good(label):
        return Role.GOOD
    if column in table.header.roles:
        return table.header.roles[column]
    if grid_label is not None:  # The title is the same for all, so only the item tells what a column is.
        return Role.CHOICE if role_of(grid_label.item) == Role.CHOICE else Role.UNKNOWN

    role = role_of(label) or Role.UNKNOWN
    if role == Role.WINS and as_written:
        return Role.UNKNOWN
    if role in (Role.BUNDLE, Role.VALUE, Role.QUANTITY, Role.WINS, Role.CHOICE):
        return role
    side_constraint = None if as_written else side_constraint_of(label)
    if side_constraint is not None:
        if role == Role.KIND_OF_GOOD:  # "Seats" may list the seats on sale, or count those wanted or in supply.
            return Role.LIMIT if table.holds_numbers(column) else role
        return side_constraint
    if role in (Role.UNKNOWN, Role.DETAIL):
        return _role_by_cells(table, column) or role
    return role


def _role_by_cells(table: Table, column: int) -> Role | None:
    """The role of a column that holds times, addresses or remarks."""
    words = plain(table.header.labels[column])
    if words == "timestamp":
        return Role.TIME
    examples = table.examples(column)
    if table.holds_numbers(column):  # Under "Notes", a stray number among words is a remark too.
        is_labelled_remark = role_of(words) == Role.DETAIL and REMARK_WORD.search(words)
        if is_labelled_remark and not all(map(table.is_numeric, examples)):
            return Role.REMARK
        return None
    if _most_pass(_DATE_OR_TIME.match, examples):
        return Role.TIME
    if _EMAIL_WORD.search(words) or _most_pass(_EMAIL_ADDRESS.fullmatch, examples):
        return Role.ADDRESS
    if REMARK_WORD.search(words):
        return Role.REMARK
    return None


def _most_pass(test: Callable[[str], object], cells: list[str]) -> bool:
    passing = list(filter(test, cells))
    return len(passing) > len(cells) / 2
