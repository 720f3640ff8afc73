"""Names in cells: how they are escaped and quoted, and which of them count as the same."""

import ast
import re
import unicodedata
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence

from celearn.market import Name

_FULL_WIDTH_OFFSET = ord("！") - ord("!")
HALF_WIDTH = {code + _FULL_WIDTH_OFFSET: code for code in range(ord("!"), ord("~") + 1)}
"""A table for `str.translate`, from the full-width characters that East Asian keyboards type to the usual ones."""
HALF_WIDTH |= str.maketrans("\u3000￥￡", " ¥£")
QUOTED = r"""(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")"""
"""A regular expression for a string literal as Python writes it."""

_FORMULA = re.compile(r"'*[=+\-@]")
"""The start of a cell that a spreadsheet would evaluate, or of such a cell that was escaped."""
_INVISIBLE = re.compile(r"[\u00ad\u200b\u200e\u200f\u202a-\u202e\u2060]|\x1b\[[\d;]*m")
"""Soft hyphens, characters without width, marks for the direction of text, and a terminal's colour codes."""
_UNDERSCORE_OF_CODE = re.compile(r"_(?=x[0-9A-Fa-f]{4}_)|(?<=x005F)_")
"""An underscore that makes a workbook read text such as _x000D_ as the code of a character."""


class Verbatim(str):
    """A name in brackets and quotes, such as `['Total']`, or a whole number in a list such as `[1, 2]`.

    It is not trimmed, split, taken for a summary or a side constraint, or questioned as a typo. Names that look the
    same, or differ only in case, stay apart if all are verbatim, though --case ignore still merges the latter.

    A table of choices honours less. It still questions `['yes']` and `['A;B']`. Where
    one cell lists all of a buyer's choices, they lose this type altogether.
    """

    __slots__ = ()


def escape(cell: str) -> str:
    """Put an apostrophe before a cell that a spreadsheet would evaluate, or that `unescape` would change."""
    return f"'{cell}" if _FORMULA.match(cell) else cell


def unescape(cell: str) -> str:
    """Trim the space around a cell, and undo `escape`."""
    cell = cell.strip()
    if cell.startswith("'") and _FORMULA.match(cell):
        return cell[1:]
    return cell


def quoted(names: Sequence[Name] | Mapping[Name, int]) -> str:
    """Names in brackets and quotes, as Python writes them. Every character is then safe in CSV and in xlsx."""
    if isinstance(names, Mapping):
        text = repr({str(name): units for name, units in names.items()})
    else:
        text = repr([str(name) for name in names])
    return _UNDERSCORE_OF_CODE.sub(r"\\x5f", text)


def unquoted(literal: str) -> Verbatim | None:
    """The text of a string literal, or None if its backslashes make no sense."""
    if "\\" not in literal:
        return Verbatim(literal[1:-1])
    try:
        with warnings.catch_warnings(action="ignore"):  # Python warns of an escape that it does not know.
            return Verbatim(ast.literal_eval(literal))
    except (SyntaxError, ValueError):
        return None


def name_in(cell: str) -> str:
    """The name that a cell holds. A cell such as `['Total']` holds the `Verbatim` name Total."""
    name = unescape(cell)
    if name.startswith("[") and re.fullmatch(rf"\[{QUOTED}\]", name):
        verbatim = unquoted(name[1:-1])
        if verbatim is not None:
            return verbatim
    return name


def appearance(name: str) -> str:
    """A normal form for names that differ only in spacing, width, invisible marks or how accents are encoded."""
    visible = _INVISIBLE.sub("", name)
    normalised = unicodedata.normalize("NFC", visible.translate(HALF_WIDTH))
    return " ".join(normalised.split())


def label_key(label: str) -> str:
    """The normal form in which a label is compared with a flag that names it: its `appearance` in lower case."""
    return appearance(label).casefold()


def alike(names: Iterable[str], key: Callable[[str], str]) -> list[list[str]]:
    """The groups of two or more distinct names that have the same `key`, each in the order given."""
    by_key = defaultdict(list)
    for name in dict.fromkeys(names):
        by_key[key(name)].append(name)
    return [group for group in by_key.values() if len(group) > 1]
