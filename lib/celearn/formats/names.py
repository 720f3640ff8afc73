"""Names in CSV cells: kept as typed, and never run as a spreadsheet formula."""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping, Sequence

HALF_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | {0x3000: 0x20, 0xFFE5: 0xA5, 0xFFE1: 0xA3}
"""Full-width letters, digits and signs, as East Asian keyboards type them."""
_FORMULA = re.compile(r"'*[=+\-@]")
_INVISIBLE = re.compile(r"[\u00ad\u200b\u200e\u200f\u202a-\u202e\u2060]|\x1b\[[\d;]*m")


def escape(cell: str) -> str:
    """Put an apostrophe before a cell that a spreadsheet would evaluate, or that `unescape` would change."""
    return f"'{cell}" if _FORMULA.match(cell) else cell


def unescape(cell: str) -> str:
    """The inverse of `escape`, after trimming the space around the cell."""
    cell = cell.strip()
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def quoted(bundle: Sequence[str] | Mapping[str, int]) -> str:
    """A bundle with each name in quotes, which no separator inside a name can disturb."""
    return repr({str(good): n for good, n in bundle.items()} if isinstance(bundle, Mapping) else list(map(str, bundle)))


def lookalikes(names: Iterable[str]) -> Iterator[str]:
    """A complaint for each two names that differ only in spacing, width, invisible marks or how accents are encoded."""
    seen: dict[str, str] = {}
    for name in names:
        look = " ".join(unicodedata.normalize("NFC", _INVISIBLE.sub("", name).translate(HALF_WIDTH)).split())
        if seen.setdefault(look, name) != name:
            yield f"the names {seen[look]!a} and {name!a} look alike but differ; spell each name one way throughout"
