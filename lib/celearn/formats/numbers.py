"""A file's numbers, in whichever notation all of them share."""

import re
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from celearn.formats.cells import TrueNumber, fault, first_of
from celearn.formats.input_file import InputFile
from celearn.formats.names import HALF_WIDTH
from celearn.market import MAX_VALUE
from celearn.support.arrays import Floats, Ints

_CURRENCY = re.compile(r"^([+-]?)\s*([$€£¥₹₩₽])\s*|\s*([$€£¥₹₩₽])$")
_GROUP_MARKS = " \u00a0\u202f'’"
_NOTATIONS = {
    decimal: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}([{other}{_GROUP_MARKS}])\d{{3}}(?:\1\d{{3}})*)(?:[{decimal}]\d*)?"
        rf"|[{decimal}]\d+)(?:[eE][+-]?\d+)?",
        re.ASCII,
    )
    for decimal, other in (".,", ",.")
}
_TO_PLAIN = {decimal: str.maketrans(decimal, ".", other + _GROUP_MARKS) for decimal, other in (".,", ",.")}


def parse_numbers(cells: Sequence[str], lines: Sequence[int] | Ints, source: InputFile, *, usual: str = ".") -> Floats:
    """The finite number in each cell.

    A cell such as 1,5 or 1,234.5 settles the decimal mark for the file. Where none does, the `usual` mark for
    its delimiter is accepted, and the other is refused as ambiguous: 1.234 could be either.
    """
    numbers = _plain(cells) if (source.options.decimal or usual) == "." else None
    if numbers is None:
        typed = [k for k, cell in enumerate(cells) if not isinstance(cell, TrueNumber)]
        bare = _without_currency([cells[k] for k in typed], places := [lines[k] for k in typed], source)
        table = _TO_PLAIN[_decimal_mark(bare, places, source, usual)]
        numbers = np.array([float(cell) if isinstance(cell, TrueNumber) else 0.0 for cell in cells])
        numbers[typed] = [float(cell.translate(table)) for cell in bare]
    for k in first_of(~(np.abs(numbers) <= MAX_VALUE)):
        raise source.error(f"{cells[k][:40]!r} is not a finite number within ±{MAX_VALUE:g}; correct it", lines[k])
    return numbers


def is_number(cell: str) -> bool:
    """Whether a cell could be a number in some notation."""
    bare = _CURRENCY.sub("", _ascii_digits(cell).strip().replace("\u2212", "-"))
    return any(notation.fullmatch(bare) for notation in _NOTATIONS.values())


def _ascii_digits(cell: str) -> str:
    return cell if cell.isascii() else re.sub(r"\d", lambda digit: str(int(digit[0])), cell.translate(HALF_WIDTH))


def _plain(cells: Sequence[str]) -> Floats | None:
    joined = "".join(cells)
    if "_" not in joined and joined.isascii():
        with suppress(ValueError):
            return np.fromiter(map(float, cells), dtype=float, count=len(cells))
    return None


def _without_currency(cells: Sequence[str], lines: Sequence[int] | Ints, source: InputFile) -> list[str]:
    bare, signs = [], set()
    for cell, line in zip(cells, lines, strict=True):
        if problem := fault(cell):
            raise source.error(problem, line)
        text = _ascii_digits(cell).strip().replace("\u2212", "-")
        if match := _CURRENCY.search(text):
            signs.add(match[2] or match[3])
            if len(signs) > 1:
                raise source.error(f"the values mix {' and '.join(sorted(signs))}; use one currency", line)
            text = text[: match.start()] + (match[1] or "") + text[match.end() :]
        bare.append(text)
    return bare


def _decimal_mark(cells: Sequence[str], lines: Sequence[int] | Ints, source: InputFile, usual: str) -> str:
    marks, settled = (
        [source.options.decimal] if source.options.decimal else [".", ","],
        "the decimal mark that was given",
    )
    for cell, line in zip(cells, lines, strict=True):
        fitting = [mark for mark in marks if _NOTATIONS[mark].fullmatch(cell)]
        if not fitting:
            if any(notation.fullmatch(cell) for notation in _NOTATIONS.values()):
                raise source.error(f"{cell[:40]!r} does not fit {settled}; use one decimal mark throughout", line)
            raise source.error(f"the value {cell[:40]!r} is not a finite number; correct it or drop the row", line)
        if fitting != marks:
            marks, settled = fitting, f"{cell[:40]!r} on {source.place(line)}"
    if len(marks) == 1:
        return marks[0]
    for cell, line in zip(cells, lines, strict=True):
        if ("," if usual == "." else ".") in cell:
            raise source.error(f"{cell!r} could hold a decimal or a thousands mark; pass --decimal . or ,", line)
    return usual
