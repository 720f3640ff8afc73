"""Whether a file that is in the way of an output may hold someone's answers."""

import warnings
from pathlib import Path

from celearn.equilibrium.sale import COLUMNS
from celearn.formats.input_file import InputFile
from celearn.formats.numbers import is_number
from celearn.formats.tables import sheets_of
from celearn.support.errors import InputError
from celearn.support.files import PathLike

_OURS = frozenset({"buyer", "bundle", "count", "width", "check"})
_TO_FILL = frozenset({"value", "low", "high"})


def may_hold_answers(path: PathLike, *, bids_may_go: bool = False) -> bool:
    """True of any table with numbers but a list of questions, a blank sheet or a result, and of what cannot be read.

    With `bids_may_go`, it is false too of a list whose first rows give each pair one value.
    """
    if not Path(path).is_file() or Path(path).stat().st_size == 0:
        return False
    try:
        with warnings.catch_warnings(action="ignore"):
            sheets = [sheet for sheet in sheets_of(InputFile(path)) if sheet.head]
        if sheets and sheets[0].is_text:
            sheets = [max(sheets, key=lambda sheet: len(sheet.head[0][1]))]
        for sheet in sheets:
            (_, labels), *rows = sheet.head
            if bids_may_go and labels == ["buyer", "bundle", "value"]:
                return len({tuple(cells[:2]) for _, cells in rows}) < len(rows)
            if tuple(labels) != COLUMNS:
                ours = labels[:2] == ["buyer", "bundle"] and set(labels) <= _OURS | _TO_FILL
                free = {k for k, label in enumerate(labels) if ours and label in _OURS}
                cells = (cell for _, row in sheet.rows(0) for k, cell in enumerate(row) if k not in free)
                if any(map(is_number, filter(None, cells))):
                    return True
    except InputError:
        return True
    return False
