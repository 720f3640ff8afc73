"""Names in CSV cells: kept as typed, and never run as a spreadsheet formula."""

import re
from collections.abc import Set

_FORMULA = re.compile(r"'*[=+\-@]")


def escape(cell: str) -> str:
    """Put an apostrophe before a cell that a spreadsheet would evaluate, or that `unescape` would change."""
    return f"'{cell}" if _FORMULA.match(cell) else cell


def unescape(cell: str) -> str:
    """The inverse of `escape`, after trimming the space around the cell."""
    cell = cell.strip()
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def is_misjoined(good: str, goods: Set[str]) -> bool:
    """Whether `good` is other goods with a comma or the like between them, where a bundle has +."""
    parts = re.split("[,;|]", good)
    return len(parts) > 1 and {part.strip() for part in parts} <= goods
