"""Names in cells: kept as typed, and never run as a spreadsheet formula."""

import ast
import re
import unicodedata
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence

from celearn.market import Name

HALF_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | {0x3000: 0x20, 0xFFE5: 0xA5, 0xFFE1: 0xA3}
"""Full-width letters, digits and signs, as East Asian keyboards type them."""
QUOTED = r"""(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")"""
_FORMULA = re.compile(r"'*[=+\-@]")
_INVISIBLE = re.compile(r"[\u00ad\u200b\u200e\u200f\u202a-\u202e\u2060]|\x1b\[[\d;]*m")


class Verbatim(str):
    """A name that was given in quotes. No rule looks into it."""

    __slots__ = ()


def escape(cell: str) -> str:
    """Put an apostrophe before a cell that a spreadsheet would evaluate, or that `unescape` would change."""
    return f"'{cell}" if _FORMULA.match(cell) else cell


def unescape(cell: str) -> str:
    """The inverse of `escape`, after trimming the space around the cell."""
    cell = cell.strip()
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def quoted(names: Sequence[Name] | Mapping[Name, int]) -> str:
    """Names in brackets and quotes, as Python writes them. Every character is then safe in CSV and in xlsx."""
    if isinstance(names, Mapping):
        text = repr({str(name): units for name, units in names.items()})
    else:
        text = repr([str(name) for name in names])
    return re.sub(r"_(?=x[0-9A-Fa-f]{4}_)|(?<=x005F)_", r"\\x5f", text)  # A workbook reads _x000D_ as a code.


def unquoted(literal: str) -> Verbatim | None:
    """The text between a pair of quotes, or None if its backslashes make no sense."""
    try:
        with warnings.catch_warnings(action="ignore"):
            return Verbatim(ast.literal_eval(literal) if "\\" in literal else literal[1:-1])
    except (SyntaxError, ValueError):
        return None


def name_in(cell: str) -> str:
    """The name that a cell holds."""
    name = unescape(cell)
    if name.startswith("[") and re.fullmatch(rf"\[{QUOTED}\]", name):
        verbatim = unquoted(name[1:-1])
        return name if verbatim is None else verbatim
    return name


def appearance(name: str) -> str:
    """What is the same in names that differ only in spacing, width, invisible marks or how accents are encoded."""
    return " ".join(unicodedata.normalize("NFC", _INVISIBLE.sub("", name).translate(HALF_WIDTH)).split())


def label_key(label: str) -> str:
    """What is the same in a label and in a flag that names it."""
    return appearance(label).casefold()


def alike(names: Iterable[str], key: Callable[[str], str]) -> list[list[str]]:
    """The groups of distinct names that have the same `key`, each in the order given."""
    by_key = defaultdict(list)
    for name in dict.fromkeys(names):
        by_key[key(name)].append(name)
    return [group for group in by_key.values() if len(group) > 1]
