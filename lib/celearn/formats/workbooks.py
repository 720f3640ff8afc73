"""The worksheets of an xlsx file."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from functools import partial
from itertools import repeat
from typing import Any

from celearn.formats.cells import Row, Uncomputed, as_cell
from celearn.formats.input_file import MAX_BYTES, MAX_ROWS, InputFile
from celearn.formats.sheets import Sheet
from celearn.support.errors import InputError

_MAX_CELLS = 5 * MAX_ROWS
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_HIDDEN = re.compile(rb"<(?:\w+:)?(?:row|col) [^>]*hidden=.(?:1|true)")
_NEVER_COMPUTED = re.compile(rb"fullCalcOnLoad=.(?:1|true)")


def is_workbook(source: InputFile) -> bool:
    """Whether the file is a zip, as xlsx is."""
    return not source.is_frame and source.data.startswith(b"PK\x03\x04")


def worksheets(source: InputFile) -> list[Sheet]:
    """Every worksheet, hidden or not."""
    from openpyxl import load_workbook

    try:
        package = zipfile.ZipFile(io.BytesIO(source.data))
        if sum(member.file_size for member in package.infolist()) <= MAX_BYTES:
            parts = [package.read(name) for name in package.namelist() if re.search(r"(sheet|book)[^/]*\.xml$", name)]
            load = partial(load_workbook, io.BytesIO(source.data), read_only=True)
            with warnings.catch_warnings(action="ignore"):
                pages = load(data_only=True).worksheets
                formulas = load().worksheets if any(map(_FORMULA.search, parts)) else [None] * len(pages)
            # A program that cannot compute may store 0 for each formula, and ask for a full calculation on opening.
            missing = (None, 0) if any(map(_NEVER_COMPUTED.search, parts)) else (None,)
            if any(map(_HIDDEN.search, parts)):
                source.doubt("the workbook has hidden rows or columns, which are read like the others")
            return [
                Sheet(
                    source, page.title, partial(_rows, source, page, own, missing), hidden=page.sheet_state != "visible"
                )
                for page, own in zip(pages, formulas, strict=True)
            ]
    except Exception as error:  # openpyxl passes on whatever its zip and XML layers raise.
        raise _damaged(source) from error
    raise source.error(f"it unpacks to more than the limit of {MAX_BYTES >> 20} MiB; save it as CSV")


def _rows(source: InputFile, page: Any, formulas: Any, missing: tuple[object, ...], _header: int) -> Iterator[Row]:
    count = 0
    try:
        for view in filter(None, (page, formulas)):
            view.reset_dimensions()  # Some programs record a wrong extent, which would hide rows.
        typed = repeat(()) if formulas is None else formulas.iter_rows()
        for line, (stored, written) in enumerate(zip(page.iter_rows(), typed, strict=False), start=1):
            if (count := count + len(stored)) > _MAX_CELLS:
                break
            cells = [as_cell(cell.value) for cell in stored]
            for k, (result, cell) in enumerate(zip(stored, written, strict=False)):
                if cell.data_type == "f" and result.value in missing and result.data_type not in ("str", "b"):
                    cells[k] = Uncomputed(cell.value if isinstance(cell.value, str) else "={...}")
            yield line, cells
    except Exception as error:
        raise _damaged(source) from error
    if count > _MAX_CELLS:
        raise source.error(f"it has more than the limit of {_MAX_CELLS:,} cells; save it as CSV")


def _damaged(source: InputFile) -> InputError:
    return source.error("this is not a whole xlsx workbook; save it again as xlsx or CSV")
