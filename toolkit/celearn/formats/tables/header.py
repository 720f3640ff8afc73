"""Which row is the header, the role that it gives each column, and whether it heads a list."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import NamedTuple

from celearn.formats.input_file import COLUMN_FLAGS, MAX_ROWS, InputFile, Options, flag
from celearn.formats.sheets.sheet import Sheet, fault
from celearn.formats.tables.labels import plain, role_of, statistic_of, stem, term_of
from celearn.formats.text.numbers import is_number
from noisy_markets.errors import InputError

_LISTED = 6
TERMS = {
    **dict.fromkeys(("supply", "wins", "limit"), ("supply", "wins")),
    **dict.fromkeys(("reserve", "least price", "minimum"), ("reserve",)),
    **dict.fromkeys(("conflict", "budget"), ()),
}
"""What a label may be close to, and the roles that it could then mean."""
ROW_ROLES, MATRIX_ROLES = ("supply", "reserve", "buyer"), ("wins", "good")
_MEANINGS = {
    "supply": "if it gives the units of each good",
    "reserve": "if it gives the least price of each good",
    "wins": "if it gives how many bids each buyer may win",
    "buyer": "if it is a buyer",
    "good": "if it is a good",
    "skip": "to leave that out",
}
_REPEATS = frozenset({"trial", "sample", "rep", "repeat", "run", "draw", "obs", "observation", "try", "round"})
LIST, LABELLED_GRID, BARE_GRID = range(3)
"""How clear a header is, from most to least. In a bare grid, no label says which column holds the buyers."""


def advice(kind: str, labels: list[str], *roles: str) -> str:
    """Advice to give the first "row" or "column" with these labels one of some roles, or to "skip" them all."""
    flags = {role: flag("role", f"{labels[0]}={role}") for role in roles}
    flags["skip"] = " ".join(flag(f"skip-{kind}", label) for label in labels)
    return "pass " + ", or ".join(f"{flags[role]} {_MEANINGS[role]}" for role in roles)


@dataclass(frozen=True)
class Header:
    """Columns are known by their positions in it."""

    sheet: Sheet
    line: int
    cells: list[str]

    @property
    def source(self) -> InputFile:
        """The file."""
        return self.sheet.source

    @property
    def options(self) -> Options:
        """What the user said about it."""
        return self.source.options

    def error(self, problem: str) -> InputError:
        """An error about the columns."""
        return self.source.error(problem, max(self.line, 1))

    def label(self, column: int) -> str:
        """A column without a label can be named by its number."""
        return self.cells[column] or f"column {column + 1}"

    def listing(self, columns: list[int]) -> str:
        """The labels of some columns, for a message."""
        labels = [repr(self.label(k)) for k in columns]
        return ", ".join(labels if len(labels) <= _LISTED else [*labels[: _LISTED - 1], "...", labels[-1]])

    def advise(self, columns: list[int], *roles: str) -> str:
        """Advice to give some columns one of these roles."""
        return advice("column", list(map(self.label, columns)), *roles)

    def role_by(self, kind: str, label: str) -> str | None:
        """The role of a "row", or of a "column" of goods. Its numbers will tell whether a "summary" is one."""
        given = self.source.role(kind, label) if self.options.given else None
        if given or self.options.as_written:
            return given
        return "summary" if statistic_of(label) else term_of(label)

    def unclear_term(self, label: str, line: int, possible: Sequence[str]) -> InputError:
        """The refusal of a row or a column, with a cure for each of the roles that are `possible` where it stands."""
        kind, term = "row" if possible == ROW_ROLES else "column", term_of(label) or "least price"
        roles = [role for role in possible if role in (*TERMS[term], "buyer", "good")]
        problem, cure = f"could state a {term}", f"{advice(kind, [label], *roles, 'skip')} and ignore the term"
        if self.source.role(kind, label):
            problem, cure = "cannot take that role", advice(kind, [label], *possible)
        elif not TERMS[term] or (term == "minimum" and self.options.lower_is_better):
            problem += ", which celearn lacks"
            cure = "delete it and the bids that it forbids" if term == "conflict" else "delete it to solve without that"
        return self.source.error(f"the {kind} {label!r} {problem}; {cure}. If it means another thing, rename it", line)

    @cached_property
    def roles(self) -> dict[int, str | None]:
        """The role of each column that is not skipped. Labels that differ only in brackets, as in a grid, are goods."""
        given = {k: self.source.role("column", self.label(k)) for k in range(len(self.cells))}
        kept = [k for k, role in given.items() if role != "skip"]
        spellings = defaultdict(set)
        for k in kept:
            spellings[plain(self.cells[k])].add(self.cells[k])
        roles = {}
        for k in kept:
            in_grid = len(spellings[plain(self.cells[k])]) > 1 and self.cells[k].endswith(("]", ")"))
            roles[k] = given[k] or (None if in_grid and role_of(self.cells[k]) != "choice" else self._guess(k))
        for role in COLUMN_FLAGS:
            name = self.options.column_for(role)
            if name is not None:  # Then no other column has that role.
                exact = [k for k in kept if self.label(k) == name]
                named = exact or [k for k in kept if self.label(k).casefold() == name.casefold()]
                roles = {k: None if found == role else found for k, found in roles.items()} | dict.fromkeys(named, role)
        return roles

    def with_role(self, *roles: str | None) -> list[int]:
        """The columns that have one of these roles."""
        return [k for k, role in self.roles.items() if role in roles]

    def sample(self, column: int) -> list[str]:
        """The first filled cells of a column."""
        below = [cells for line, cells in self.sheet.head if line > self.line]
        return [cells[column] for cells in below if column < len(cells) and cells[column]]

    def is_numeric(self, column: int) -> bool:
        """Whether any of those is a number, or is a formula that should have given one."""
        return any(is_number(cell) or fault(cell) for cell in self.sample(column))

    def the_column(self, role: str, candidates: list[int]) -> int:
        """The one of the `candidates`, or the one that has the role's own name."""
        exact = [k for k in candidates if self.cells[k].casefold() == role]
        if len(exact or candidates) > 1:
            first, second = (self.label(k) for k in (exact or candidates)[:2])
            cure = "rename one" if first == second else f"pass --{role}-column with the right one"
            raise self.error(f"two columns, {first!r} and {second!r}, could be the {role}; {cure}")
        return (exact or candidates)[0]

    def _guess(self, column: int) -> str | None:
        role, term = role_of(self.cells[column]), term_of(self.cells[column])
        if self.options.as_written:
            return None if role == "wins" else role
        if role == "kind of good" and term:  # Seats may be on sale, or be wanted, or be the supply.
            return "limit" if self.is_numeric(column) else role
        return role if role in ("bundle", "value", "quantity", "wins", "choice") else term or role


class Found(NamedTuple):
    """A header, how clear it is and, if it heads a list, the candidates for each of that list's columns."""

    rank: int
    header: Header
    columns: dict[str, list[int]]


def find_header(sheet: Sheet) -> Found | None:
    """The first header of a list or, failing that, the first row that heads a column for each good or choice."""
    options = sheet.source.options
    if sheet.head and not options.header:
        return _made_up_header(sheet)
    headers = [Header(sheet, line, _trimmed(cells)) for line, cells in sheet.head]
    headers = [header for header in headers if len(header.cells) > 1 and not _is_caption(header.cells)]
    if options.layout in (None, "bids"):
        for header in headers:
            if not _is_data(header) and (columns := _list_columns(header)):
                return Found(LIST, header, columns)
    if options.layout == "bids" or options.bundle_column is not None:
        return None
    for k, header in enumerate(headers):
        heads_table = len(header.cells) >= max((len(below.cells) for below in headers[k + 1 : k + 3]), default=0)
        if (heads_table or not _is_data(header)) and header.with_role("buyer", "buyer id"):
            return Found(LABELLED_GRID, header, {})
        if heads_table and options.buyer_column is None and _has_data_below(header, headers[k + 1 : k + 2]):
            return Found(BARE_GRID, header, {})
    return None


def _made_up_header(sheet: Sheet) -> Found:
    """Labels for a table without any. Its first column names the buyers, and its first row shows the layout."""
    source, (line, first) = sheet.source, sheet.head[0]
    width = max(len(_trimmed(cells)) for _, cells in sheet.rows(MAX_ROWS))
    kept = [k for k in range(width) if source.role("column", f"column {k + 1}") != "skip"]
    kinds = "".join("n" if is_number(first[k]) else "w" for k in kept if any(first[k : k + 1]))
    layout = source.options.layout or ("choices" if "n" not in kinds[1:] else "bids" if kinds[1:] == "wn" else None)
    if layout in (None, "ticks") or (layout == "matrix" and kinds.startswith("n")) or source.is_frame:
        cure = "start each row with its buyer's name, and pass --layout bids, matrix or choices"
        raise source.error(f"without a header the columns are unclear; label them, or {cure}", line)
    numbered = [f"choice {k}" if layout == "choices" else str(k) for k in range(1, width)]
    labels = dict(zip(kept, COLUMN_FLAGS if layout == "bids" else ["buyer", *numbered], strict=False))
    header = Header(sheet, line - 1, [labels.get(k, "") for k in range(width)])
    return Found(LIST, header, _list_columns(header))


def why_no_header(sheets: list[Sheet], options: Options) -> str:
    """What to tell a user whose file has no layout."""
    rows = [cells for sheet in sheets for _, cells in sheet.head]
    cells = {cell.casefold() for row in rows for cell in row}
    for role in COLUMN_FLAGS:
        name = options.column_for(role)
        if name is not None and name.casefold() not in cells:
            return f"no column is called {name!r}; correct the name of the {role} column"
    if not any(len(row) > 1 for row in rows):
        return "it has a single column; separate the columns by commas, semicolons or tabs"
    if options.layout == "bids" or options.bundle_column is not None:
        found = {role_of(cell) for row in rows[:5] for cell in row}
        for role in ("bundle", "value"):
            if role not in found and not options.column_for(role):
                return f"no column is labelled {role}; name it with --{role}-column, or pass --no-header if none is"
    return "found no header with rows under it; label the columns buyer, bundle and value"


def _trimmed(cells: list[str]) -> list[str]:
    return cells[: max((k + 1 for k, cell in enumerate(cells) if cell), default=0)]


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


def _list_columns(header: Header) -> dict[str, list[int]]:
    """If it heads a list: the candidates for the bundle and the value, and among answers for low, high and check."""
    answers = header.source.holds_answers
    bundles, values = header.with_role("bundle"), header.with_role("value")
    if not bundles:
        kinds = header.with_role("kind of good")
        bundles = [k for k in kinds if header.sample(k) and not is_number(header.sample(k)[0])]
    if header.cells[:2] == ["", ""] and values == [2] == list(header.roles)[2:]:  # A pandas Series with two levels.
        bundles = [1]
    extras = _extras(header, has_values=bool(values)) if answers and bundles else {}
    values = _answer_columns(header, values) if answers and bundles else values
    if not values and "low" not in extras:
        values = header.with_role("kind of value")
    left = header.roles.keys() - chain(bundles, values, *extras.values())
    if not (bundles and left and (values or "low" in extras)):
        return {}
    if not (header.with_role("bundle") and (header.with_role("value") or answers)):
        # Labels such as "course" and "score" make a list only if no column of numbers or choices is left over.
        others = [k for k in header.with_role(None, "good") if k in left and header.cells[k]]
        if header.with_role("choice") or any(is_number(cell) for k in others for cell in header.sample(k)[:1]):
            return {}
    return {"bundle": bundles, "value": values, **extras}


def _extras(header: Header, *, has_values: bool) -> dict[str, list[int]]:
    """Beside answers, columns such as min and max only sum them up."""
    labelled = reversed(header.with_role("low", "high", "check", "minimum", "limit"))
    first = {role_of(header.cells[k]): k for k in labelled}
    ends = [end for end in ("low", "high") if end in first]
    has_bounds = len(ends) == 2 and not (has_values and any(header.cells[first[end]].casefold() != end for end in ends))
    return {role: [first[role]] for role in [*(ends if has_bounds else []), "check"] if role in first}


def _answer_columns(header: Header, values: list[int]) -> list[int]:
    """Several answers in a row stand under one label, numbered or repeated."""
    if len({plain(header.cells[k]) for k in values}) > 1:
        values = [header.the_column("value", values)]
    if header.options.value_column is not None:
        return values
    by_stem = defaultdict(list)
    for k in header.roles:
        by_stem[stem(header.cells[k])].append(k)
    numbered = [columns for words, columns in by_stem.items() if words and role_of(words) == "value"]
    if not values and not numbered:
        numbered = [columns for words, columns in by_stem.items() if words in _REPEATS or (words and len(columns) > 1)]
    return sorted({*values, *numbered[0]}) if len(numbered) == 1 else values
