"""The role of each column: as the user states it, as an export's signature fixes it, or by its label and cells."""

import re
from collections import Counter

from celearn.formats.options import COLUMN_FLAGS
from celearn.formats.questions import flags
from celearn.formats.tables.exports import QUALTRICS
from celearn.formats.tables.labels import REMARKS, plain, role_of, term_of
from celearn.formats.tables.table import Table
from celearn.formats.text.names import label_key

_GRID_LABEL = re.compile(r"(.+?)\s*(?:\[(.+)\]|\(([^()]+)\))", re.DOTALL)
_QUALTRICS_GRID_LABEL = re.compile(r"(.+?) [-–] (.+)", re.DOTALL)
_MONTH = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_MOMENT = re.compile(
    rf"(?:\w+,? )?(?:\d{{1,4}}[-/.]\d\d?[-/.]\d{{1,4}}\b|\d\d?:\d\d|\d\d?[ -]{_MONTH}\b|{_MONTH} \d)", re.IGNORECASE
)
_ADDRESS = re.compile(r"[^@\s]+@[^@\s]+")


def column_roles(table: Table) -> dict[int, str | None]:
    """The role of each column that the user does not skip."""
    grid = grid_parts(table)
    roles = {}
    for k in range(len(table.header.labels)):
        given = table.source.role("column", table.label(k))
        if given != "skip":
            roles[k] = given or _guess(table, k, grid[k][1] if k in grid else None)
    for role in COLUMN_FLAGS:
        name = table.options.column_for(role)
        if name is None:
            continue
        exact = [k for k in roles if table.label(k) == name]
        named = exact or [k for k in roles if label_key(table.label(k)) == label_key(name)]
        if not named:
            raise table.error(f"no column is called {name!r}; correct the name of the {role} column")
        others = "other name" if role == "buyer" else None
        roles = {k: others if found == role else found for k, found in roles.items()} | dict.fromkeys(named, role)
    return roles


def grid_parts(table: Table) -> dict[int, tuple[str, str]]:
    """The title and the row of each label in a form's grid, such as "Rank these [Kite]"."""
    pattern = _QUALTRICS_GRID_LABEL if table.header.export == QUALTRICS else _GRID_LABEL
    parts = {}
    for k, label in enumerate(table.header.labels):
        match = pattern.fullmatch(label)
        if match and role_of(match[1]) != "buyer":
            parts[k] = match[1], match[match.lastindex or 0]
    sizes = Counter(title for title, _ in set(parts.values()))
    return {k: (title, row) for k, (title, row) in parts.items() if sizes[title] > 1}


def the_column(table: Table, role: str, candidates: list[int]) -> int:
    """The one of the `candidates`, or the one that has the role's own name."""
    candidates = [k for k in candidates if table.label(k).casefold() == role] or candidates
    if len(candidates) == 1:
        return candidates[0]
    first, second = (table.label(k) for k in candidates[:2])
    problem = f"two columns, {first!r} and {second!r}, could be the {role}"
    if first == second:
        raise table.error(f"{problem}; rename one")
    answers = {f"{role}_column": first}
    raise table.error(f"{problem}; pass {flags(**answers)}, or the other", None, **answers)


def _guess(table: Table, column: int, grid_row: str | None) -> str | None:
    label = table.header.labels[column]
    if table.options.names_good(label):
        return "good"
    if column in table.header.roles:
        return table.header.roles[column]
    if grid_row is not None:  # The title is the same for all, so only the row tells what a column is.
        return "choice" if role_of(grid_row) == "choice" else None
    role = role_of(label)
    term = None if table.options.as_written else term_of(label)
    if role == "wins" and table.options.as_written:
        return None
    if role in ("bundle", "value", "quantity", "wins", "choice"):
        return role
    if role == "kind of good" and term:  # Seats may be on sale, or be wanted, or be the supply.
        return "limit" if table.holds_numbers(column) else role
    if term is None and role in (None, "detail"):
        return _by_cells(table, column) or role
    return term or role


def _by_cells(table: Table, column: int) -> str | None:
    """Whether a column holds times, addresses or comments."""
    words = plain(table.header.labels[column])
    if words == "timestamp":
        return "time"
    cells = table.sample(column)
    if table.holds_numbers(column):  # Under "Notes", a stray number among words is a comment too.
        is_remark = role_of(words) == "detail" and REMARKS.search(words) and not all(map(table.is_numeric, cells))
        return "remark" if is_remark else None
    if 2 * sum(bool(_MOMENT.match(cell)) for cell in cells) > len(cells):
        return "time"
    if re.search(r"\be? ?mail\b", words) or 2 * sum(bool(_ADDRESS.fullmatch(cell)) for cell in cells) > len(cells):
        return "address"
    return "remark" if REMARKS.search(words) else None
