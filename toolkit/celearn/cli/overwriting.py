"""Whether a file that is in the way of an output may hold someone's answers."""

import re
import warnings
from pathlib import Path

from celearn.equilibrium.sale import COLUMNS
from celearn.formats.input_file import InputFile
from celearn.formats.sheets.sheet import Sheet
from celearn.formats.tables import sheets_of
from noisy_markets.errors import InputError
from noisy_markets.files import PathLike

_QUESTION_COLUMNS = frozenset({"buyer", "bundle", "count", "width", "check"})
_ANSWER_COLUMNS = frozenset({"value", "low", "high"})


def may_hold_answers(path: PathLike, *, generated_may_go: bool = False) -> bool:
    """False only of results, of questions that nobody has answered, and of files that hold no table of numbers.

    With `generated_may_go`, it is false too of what `celearn generate` wrote.
    """
    if not Path(path).is_file() or Path(path).stat().st_size == 0:
        return False
    try:
        with warnings.catch_warnings(action="ignore"):
            sheets = [sheet for sheet in sheets_of(InputFile(path)) if sheet.head]
            if sheets and sheets[0].is_text:
                sheets = [max(sheets, key=lambda sheet: len(sheet.head[0][1]))]
            return any(_is_filled(sheet) and not (generated_may_go and _is_generated(sheet)) for sheet in sheets)
    except InputError:
        return True


def _is_filled(sheet: Sheet) -> bool:
    top, labels = sheet.head[0]
    labels = [label for label in labels if label]
    is_questions = labels[:2] == ["buyer", "bundle"] and set(labels) <= _QUESTION_COLUMNS | _ANSWER_COLUMNS
    if not is_questions and tuple(labels) != COLUMNS:
        return any(re.search(r"\d", cell) for _, cells in sheet.rows(0) for cell in cells)
    ours = {k for k, label in enumerate(labels) if label in _QUESTION_COLUMNS or not is_questions}
    rows = (cells for line, cells in sheet.rows(top) if line > top)
    return any(cell.strip() for cells in rows for k, cell in enumerate(cells) if k not in ours)


def _is_generated(sheet: Sheet) -> bool:
    """Its buyers are numbered, each pair comes once, and every value is 0 or has more digits than anyone types."""
    header, *rows = [cells for _, cells in sheet.head if cells[0] != "supply"]
    if header != ["buyer", "bundle", "value"] or any(len(cells) != 3 for cells in rows):
        return False
    are_drawn = all(buyer.isdigit() and (value in ("0", "0.0") or len(value) > 11) for buyer, _, value in rows)
    return are_drawn and len({(buyer, bundle) for buyer, bundle, _ in rows}) == len(rows)
