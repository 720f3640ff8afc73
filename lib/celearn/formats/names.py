"""Names in CSV cells: kept as typed, and never run as a spreadsheet formula."""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Set

_FORMULA = re.compile(r"'*[=+\-@]")
_INVISIBLE = re.compile(r"[\u00ad\u200b\u200e\u200f\u202a-\u202e\u2060]|\x1b\[[\d;]*m")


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


def lookalikes(names: Iterable[str]) -> Iterator[str]:
    """A complaint for each two names that differ only in spacing, invisible marks or how accents are encoded."""
    seen: dict[str, str] = {}
    for name in names:
        look = " ".join(unicodedata.normalize("NFC", _INVISIBLE.sub("", name)).split())
        if seen.setdefault(look, name) != name:
            yield f"the names {seen[look]!a} and {name!a} look alike but differ; spell each name one way throughout"
