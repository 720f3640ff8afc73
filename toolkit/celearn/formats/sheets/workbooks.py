"""The worksheets of an xlsx file."""

import io
import re
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, NamedTuple

from celearn.formats.input_file import MAX_BYTES, InputFile
from celearn.formats.sheets.sheet import Row, Sheet, Uncomputed, as_cell
from celearn.formats.text.numbers import is_number
from noisy_markets.errors import InputError

_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_HIDDEN = re.compile(rb"<(?:\w+:)?(?:row|col) [^>]*hidden=.(?:1|true)")
_MERGED = re.compile(rb"<(?:\w+:)?mergeCell [^>]*ref=.([A-Z]+\d+:[A-Z]+\d+)")
_NEVER_COMPUTED = re.compile(rb"fullCalcOnLoad=.(?:1|true)")
_STRICT = b"purl.oclc.org/ooxml"


class _Page(NamedTuple):
    """A worksheet as openpyxl gives it, twice if it has formulas, and what its streaming mode leaves out."""

    values: Any
    formulas: Any
    placeholders: tuple[object, ...]
    """What a formula's stored result is if nothing computed it."""
    merged: list[tuple[Any, ...]]
    """The left, top, right and bottom of each block of merged cells."""


def is_workbook(source: InputFile) -> bool:
    """Whether the file is a zip, as xlsx is."""
    return not source.is_frame and source.data.startswith(b"PK\x03\x04")


def worksheets(source: InputFile) -> list[Sheet]:
    """Every worksheet, hidden or not."""
    with _reporting_damage(source):
        pages = _pages(source)
    return [
        Sheet(source, page.values.title, partial(_rows, source, page), hidden=page.values.sheet_state != "visible")
        for page in pages
    ]


def _pages(source: InputFile) -> list[_Page]:
    from openpyxl import load_workbook
    from openpyxl.utils import range_boundaries

    package = zipfile.ZipFile(io.BytesIO(source.data))
    if "header.json" in package.namelist():
        raise source.error("this is an archive, not a table; `celearn show` opens it, and gives a market as bids")
    if sum(member.file_size for member in package.infolist()) > MAX_BYTES:
        raise source.error(f"it unpacks to more than the limit of {MAX_BYTES >> 20} MiB; save it as CSV")
    book = b"".join(package.read(name) for name in package.namelist() if name.endswith("workbook.xml"))
    if _STRICT in book:
        raise source.error(
            "this workbook is in the Strict Open XML format (strict OOXML); save it as ordinary xlsx or CSV"
        )
    # A program that cannot compute may store 0 for each formula, and ask for a full calculation on opening.
    placeholders = (None, 0) if _NEVER_COMPUTED.search(book) else (None,)
    pages = []
    for number, values in enumerate(load_workbook(io.BytesIO(source.data), read_only=True, data_only=True).worksheets):
        xml = package.read(vars(values)["_worksheet_path"])
        if _HIDDEN.search(xml):
            source.warn(f"the sheet {values.title!r} has hidden rows or columns, which count like the others")
        formulas = None
        if _FORMULA.search(xml):
            formulas = load_workbook(io.BytesIO(source.data), read_only=True).worksheets[number]
        merged = [range_boundaries(block.decode()) for block in _MERGED.findall(xml)]
        pages.append(_Page(values, formulas, placeholders, merged))
    return pages


def _rows(source: InputFile, page: _Page, header: int) -> Iterator[Row]:
    """Under the header, merged text fills all its cells. A merged number could be each one's, or their sum."""
    starting = defaultdict(list)
    for left, top, right, bottom in page.merged:
        if top > header:
            starting[top].append((left, right, bottom))
    blocks: list[tuple[int, int, int, str]] = []
    for line, cells in _stored_rows(source, page):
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


def _stored_rows(source: InputFile, page: _Page) -> Iterator[Row]:
    from openpyxl.utils.escape import unescape as decode_characters

    count = 0
    with _reporting_damage(source):
        page.values.reset_dimensions()  # Some programs record a wrong extent, which would hide rows.
        formula_rows: Iterator[Any] = iter(())
        if page.formulas is not None:
            page.formulas.reset_dimensions()
            formula_rows = page.formulas.iter_rows()
        for line, stored in enumerate(page.values.iter_rows(), start=1):
            count += len(stored)
            source.check_extent(cells=count)
            cells = [as_cell(cell.value, source) for cell in stored]
            cells = [decode_characters(cell) if "_x" in cell else cell for cell in cells]
            written: Any = next(formula_rows, ())
            for k, (result, formula) in enumerate(zip(stored, written, strict=False)):
                is_placeholder = result.value in page.placeholders and result.data_type not in ("str", "b")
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
