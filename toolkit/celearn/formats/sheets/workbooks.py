"""The worksheets of an xlsx file."""

import io
import re
import zipfile
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from celearn.formats.input_file import MAX_BYTES, InputFile
from celearn.formats.sheets.sheet import Row, Sheet, Uncomputed, as_cell
from celearn.formats.text.numbers import is_number
from noisy_markets.errors import InputError

_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_HIDDEN_ROW = re.compile(rb"<(?:\w+:)?row(?=[^>]* hidden=.(?:1|true))[^>]* r=.(\d+)")
_HIDDEN_COLUMNS = re.compile(rb"<(?:\w+:)?col(?=[^>]* hidden=.(?:1|true))(?=[^>]* min=.(\d{1,5}))[^>]* max=.(\d{1,5})")
_MERGED = re.compile(rb"<(?:\w+:)?mergeCell [^>]*ref=.([A-Z]+\d+:[A-Z]+\d+)")
_NEVER_COMPUTED = re.compile(rb"fullCalcOnLoad=.(?:1|true)")
_STRICT = b"purl.oclc.org/ooxml"


def is_workbook(source: InputFile) -> bool:
    """Whether the file is a zip, as xlsx is."""
    return not source.is_frame and source.data.startswith(b"PK\x03\x04")


def worksheets(source: InputFile) -> list[Sheet]:
    """Every worksheet, hidden or not."""
    with _reporting_damage(source):
        return list(_worksheets(source))


def _worksheets(source: InputFile) -> Iterator[Sheet]:
    from openpyxl import load_workbook
    from openpyxl.utils import range_boundaries

    package = zipfile.ZipFile(io.BytesIO(source.data))
    if "header.json" in package.namelist():
        raise source.error("this is an archive, not a table; `celearn show` opens it, and gives a market as bids")
    if "[Content_Types].xml" not in package.namelist() and "mimetype" not in package.namelist():
        raise source.error("this is a zip file; unzip it, and give the table that is in it")
    if sum(member.file_size for member in package.infolist()) > MAX_BYTES:
        raise source.error(f"it unpacks to more than the limit of {MAX_BYTES >> 20} MiB; save it as CSV")
    book = b"".join(package.read(name) for name in package.namelist() if name.endswith("workbook.xml"))
    if _STRICT in book:
        raise source.error("this workbook is Strict Open XML (strict OOXML); save it as ordinary xlsx or CSV")
    # A program that cannot compute may store 0 for each formula, and ask for a full calculation on opening.
    placeholders = (None, 0) if _NEVER_COMPUTED.search(book) else (None,)
    for number, values in enumerate(load_workbook(io.BytesIO(source.data), read_only=True, data_only=True).worksheets):
        xml = package.read(vars(values)["_worksheet_path"])
        formulas = None
        if _FORMULA.search(xml):
            formulas = load_workbook(io.BytesIO(source.data), read_only=True).worksheets[number]
        merged = [range_boundaries(block.decode()) for block in _MERGED.findall(xml)]
        rows = partial(_rows, source, partial(_stored_rows, source, values, formulas, placeholders), merged)
        yield Sheet(
            source,
            values.title,
            rows,
            hidden=values.sheet_state != "visible",
            hidden_lines=[int(line) for line in _HIDDEN_ROW.findall(xml)],
            hidden_columns={k for low, high in _HIDDEN_COLUMNS.findall(xml) for k in range(int(low) - 1, int(high))},
        )


def _rows(source: InputFile, stored: Callable[[], Iterator[Row]], merged: list[Any], header: int) -> Iterator[Row]:
    """Under the header, merged text fills all its cells. A merged number could be each one's, or their sum."""
    starting = defaultdict(list)
    for left, top, right, bottom in merged:
        if top > header:
            starting[top].append((left, right, bottom))
    blocks: list[tuple[int, int, int, str]] = []
    for line, cells in stored():
        blocks = [block for block in blocks if block[2] >= line]
        for left, right, bottom in starting.get(line, ()):
            text = cells[left - 1] if left <= len(cells) else ""
            if is_number(text):
                raise source.error(f"the number {text} spans merged cells; unmerge them, and fill in each", line)
            if text:
                blocks.append((left, right, bottom, text))
        for left, right, _, text in blocks:
            cells += [""] * (right - len(cells))
            cells[left - 1 : right] = [text] * (right - left + 1)
        yield line, cells


def _stored_rows(source: InputFile, values: Any, formulas: Any, placeholders: tuple[object, ...]) -> Iterator[Row]:
    """openpyxl gives a sheet's `values` and its `formulas` apart. `placeholders` stand for results never computed."""
    from openpyxl.utils.escape import unescape as decode_characters

    count = 0
    with _reporting_damage(source):
        values.reset_dimensions()  # Some programs record a wrong extent, which would hide rows.
        formula_rows: Iterator[Any] = iter(())
        if formulas is not None:
            formulas.reset_dimensions()
            formula_rows = formulas.iter_rows()
        for line, stored in enumerate(values.iter_rows(), start=1):
            count += len(stored)
            source.check_extent(cells=count)
            cells = [as_cell(cell.value, source) for cell in stored]
            cells = [decode_characters(cell) if "_x" in cell else cell for cell in cells]
            written: Any = next(formula_rows, ())
            for k, (result, formula) in enumerate(zip(stored, written, strict=False)):
                is_placeholder = result.value in placeholders and result.data_type not in ("str", "b")
                if formula.data_type == "f" and is_placeholder:
                    cells[k] = Uncomputed(formula.value if isinstance(formula.value, str) else "={...}")
            yield line, cells


@contextmanager
def _reporting_damage(source: InputFile) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML layers raise.
        raise source.error("this is not a whole xlsx workbook; save it again as xlsx or CSV") from error
