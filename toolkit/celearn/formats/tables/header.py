"""Which row is the header, and whether a list stands under it or a column for each good."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from celearn.formats.input_file import InputFile, Options
from celearn.formats.sheets.sheet import Sheet, fault
from celearn.formats.tables.labels import plain, role_of, stem
from celearn.formats.text.numbers import is_number

_REPEATS = frozenset({"trial", "sample", "rep", "repeat", "run", "draw", "obs", "observation", "try", "round"})
_ROLES = ("buyer", "bundle", "value")


@dataclass(frozen=True)
class Header:
    """A row of labels. Columns are known by their positions in it."""

    sheet: Sheet
    line: int
    cells: list[str]

    @property
    def source(self) -> InputFile:
        """The file."""
        return self.sheet.source

    def label(self, column: int) -> str:
        """A column without a label can be named by its number."""
        return self.cells[column] or f"column {column + 1}"

    @cached_property
    def kept(self) -> list[int]:
        """The columns that the user does not skip."""
        return [k for k in range(len(self.cells)) if not self.source.skips("column", self.label(k))]

    @cached_property
    def roles(self) -> dict[int, str | None]:
        """What each kept column's label says. Labels that differ only in brackets, as in a form's grid, are goods."""
        spellings = defaultdict(set)
        for k in self.kept:
            spellings[plain(self.cells[k])].add(self.cells[k])
        roles = {}
        for k in self.kept:
            in_grid = len(spellings[plain(self.cells[k])]) > 1 and self.cells[k].endswith(("]", ")"))
            roles[k] = None if in_grid else role_of(self.cells[k])
        for role in _ROLES:
            name = self.source.options.column_for(role)
            if name is not None:  # Then no other column has that role.
                roles = {k: None if found == role else found for k, found in roles.items()}
                roles |= dict.fromkeys(self._named(name), role)
        return roles

    def with_role(self, *roles: str) -> list[int]:
        """The columns that have one of these roles."""
        return [k for k, role in self.roles.items() if role in roles]

    def sample(self, column: int) -> list[str]:
        """The first filled cells of a column."""
        below = [cells for line, cells in self.sheet.head if line > self.line]
        return [cells[column] for cells in below if column < len(cells) and cells[column]]

    def the_column(self, role: str, candidates: list[int]) -> int:
        """The one of the `candidates`, or the one that has the role's own name."""
        exact = [k for k in candidates if self.cells[k].casefold() == role]
        if len(exact or candidates) > 1:
            first, second = (self.label(k) for k in (exact or candidates)[:2])
            cure = "rename one" if first == second else f"pass --{role}-column with the right one"
            raise self.source.error(f"two columns, {first!r} and {second!r}, could be the {role}; {cure}", self.line)
        return (exact or candidates)[0]

    def _named(self, name: str) -> list[int]:
        exact = [k for k in self.kept if self.label(k) == name]
        return exact or [k for k in self.kept if self.label(k).casefold() == name.casefold()]


class ListColumns(NamedTuple):
    """The candidates for a list's columns. `extras` holds low, high and check, which only answers have."""

    bundles: list[int]
    values: list[int]
    extras: dict[str, int]


class Found(NamedTuple):
    """A header, its `columns` if it heads a list, and how clear it is. The lower the `rank`, the clearer."""

    rank: int
    header: Header
    columns: ListColumns | None


LIST = 0
LABELLED_GRID = 1
BARE_GRID = 2
"""No label says which column holds the buyers."""


def find_header(sheet: Sheet, *, answers: bool) -> Found | None:
    """The first header of a list or, failing that, the first row that heads a column for each good."""
    options = sheet.source.options
    headers = [Header(sheet, line, _trimmed(cells)) for line, cells in sheet.head]
    headers = [header for header in headers if len(header.cells) > 1 and not _is_caption(header.cells)]
    if options.layout in (None, "bids"):
        for header in headers:
            columns = None if _is_data(header) else _list_columns(header, answers=answers)
            if columns:
                return Found(LIST, header, columns)
    if options.layout == "bids" or options.bundle_column is not None:
        return None
    for k, header in enumerate(headers):
        heads_table = len(header.cells) >= max((len(below.cells) for below in headers[k + 1 : k + 3]), default=0)
        if (heads_table or not _is_data(header)) and header.with_role("buyer", "buyer id"):
            return Found(LABELLED_GRID, header, None)
        if heads_table and options.buyer_column is None and _has_data_below(header, headers[k + 1 : k + 2]):
            return Found(BARE_GRID, header, None)
    return None


def why_no_header(sheets: list[Sheet]) -> str:
    """What to tell a user whose file has no layout."""
    options = sheets[0].source.options if sheets else Options()
    rows = [cells for sheet in sheets for _, cells in sheet.head]
    cells = {cell.casefold() for row in rows for cell in row}
    for role in _ROLES:
        name = options.column_for(role)
        if name is not None and name.casefold() not in cells:
            return f"no column is called {name!r}; correct the name of the {role} column"
    if not any(len(row) > 1 for row in rows):
        return "it has a single column; separate the columns by commas, semicolons or tabs"
    if options.layout == "bids" or options.bundle_column is not None:
        found = {role_of(cell) for row in rows[:5] for cell in row} | {r for r in _ROLES if options.column_for(r)}
        missing = [role for role in _ROLES[1:] if role not in found]
        if missing:
            return f"no column is labelled {missing[0]}; name it with --{missing[0]}-column"
    return "found no header with rows under it; label the columns buyer, bundle and value"


def _trimmed(cells: list[str]) -> list[str]:
    last = max(k for k, cell in enumerate(cells) if cell)
    return cells[: last + 1]


def _is_caption(cells: list[str]) -> bool:
    """A line such as "Name:, Spring auction" above the table."""
    filled = [cell for cell in cells if cell]
    return len(filled) == 2 and filled[0].endswith(":")


def _is_data(header: Header) -> bool:
    """A header has few numbers. Asking that first saves parsing a hundred wide rows as labels."""
    last_cells = [cell for cell in header.cells[-20:] if cell]
    return 2 * sum(map(is_number, last_cells)) > len(last_cells)


def _has_data_below(header: Header, below: list[Header]) -> bool:
    """A row of numbers follows, or only names do, as in a blank sheet. Otherwise this row may be a title."""
    if below:
        return any(is_number(cell) or fault(cell) for cell in below[0].cells[1:]) or not below[0].with_role("buyer")
    return bool(header.sample(0))


def _list_columns(header: Header, *, answers: bool) -> ListColumns | None:
    bundles, values = header.with_role("bundle"), header.with_role("value")
    if not bundles:
        bundles = [
            k for k in header.with_role("kind of good") if header.sample(k) and not is_number(header.sample(k)[0])
        ]
    if header.cells[:2] == ["", ""] and values == [2] == header.kept[2:]:  # A pandas Series with two levels.
        bundles = [1]
    if not bundles:
        return None
    extras = {}
    if answers:
        extras = _extras(header, has_values=bool(values))
        values = _answer_columns(header, values)
    if not values and "low" not in extras:
        values = header.with_role("kind of value")
    used = {*bundles, *values, *extras.values()}
    if not (values or "low" in extras) or used >= set(header.kept):
        return None
    if not (header.with_role("bundle") and (header.with_role("value") or answers)):
        # Labels such as "course" and "score" make a list only if no column of numbers is left over.
        others = [k for k, role in header.roles.items() if role is None and k not in used and header.cells[k]]
        if any(is_number(cell) for k in others for cell in header.sample(k)[:1]):
            return None
    return ListColumns(bundles, values, extras)


def _extras(header: Header, *, has_values: bool) -> dict[str, int]:
    extras = {role: header.with_role(role)[0] for role in ("low", "high", "check") if header.with_role(role)}
    has_bounds = "low" in extras and "high" in extras
    if has_bounds and has_values:  # Beside answers, columns such as min and max only sum them up.
        has_bounds = all(header.cells[extras[role]].casefold() == role for role in ("low", "high"))
    return {role: k for role, k in extras.items() if has_bounds or role == "check"}


def _answer_columns(header: Header, values: list[int]) -> list[int]:
    """Several answers in a row stand under one label, numbered or repeated."""
    if len({plain(header.cells[k]) for k in values}) > 1:
        values = [header.the_column("value", values)]
    if header.source.options.value_column is not None:
        return values
    by_stem = defaultdict(list)
    for k in header.kept:
        by_stem[stem(header.cells[k])].append(k)
    numbered = [columns for words, columns in by_stem.items() if words and role_of(words) == "value"]
    if not values and not numbered:
        numbered = [columns for words, columns in by_stem.items() if words in _REPEATS or (words and len(columns) > 1)]
    return sorted({*values, *numbered[0]}) if len(numbered) == 1 else values
