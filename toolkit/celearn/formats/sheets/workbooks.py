"""The worksheets of an xlsx file.

openpyxl reads the cells. Its fast read-only mode does not tell what is hidden or merged, so that is looked up in the
worksheet's XML.
"""

import io
import re
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, NamedTuple

from celearn.formats.input_file import MAX_BYTES, InputFile
from celearn.formats.sheets.cells import UncomputedFormula, as_cell
from celearn.formats.sheets.sheet import Row, Sheet
from celearn.formats.text.numbers import is_number
from noisy_markets.errors import InputError

_ZIP_SIGNATURE = b"PK\x03\x04"
_STRICT_NAMESPACE = b"purl.oclc.org/ooxml"

# In these patterns for XML, the dot after = stands for either kind of quote.
_TAG = rb"<(?:\w+:)?"  # A tag may have a namespace.
_IS_HIDDEN = rb"(?=[^>]* hidden=.(?:1|true))"
_FORMULA = re.compile(_TAG + rb"f[ >/]")
_HIDDEN_ROW = re.compile(_TAG + b"row" + _IS_HIDDEN + rb"[^>]* r=.(?P<line>\d+)")
_HIDDEN_COLUMNS = re.compile(
    _TAG + b"col" + _IS_HIDDEN + rb"(?=[^>]* min=.(?P<first>\d{1,5}))[^>]* max=.(?P<last>\d{1,5})"
)
_MERGED_CELLS = re.compile(_TAG + rb"mergeCell [^>]*ref=.(?P<range>[A-Z]+\d+:[A-Z]+\d+)")
_CALCULATE_ON_OPENING = re.compile(rb"fullCalcOnLoad=.(?:1|true)")


def is_workbook(source: InputFile) -> bool:
    """Whether the file is a zip, as xlsx is."""
    return not source.is_frame and source.data.startswith(_ZIP_SIGNATURE)


def worksheets(source: InputFile) -> list[Sheet]:
    """Every worksheet, hidden or not."""
    with _reporting_damage(source):
        return list(_worksheets(source))


class _MergedBlock(NamedTuple):
    """A rectangle of merged cells. Columns and lines count from 1, and all four are inside the block."""

    left: int
    top: int
    right: int
    bottom: int


@dataclass(frozen=True)
class _Worksheet:
    """openpyxl opens a worksheet either for its values or for its formulas, so both views are kept."""

    source: InputFile
    values: Any
    formulas: Any
    """None if the worksheet has no formula."""
    placeholders: tuple[object, ...]
    """What may be stored as the result of a formula that was never computed."""
    merged_blocks: list[_MergedBlock]

    def rows(self, header_line: int) -> Iterator[Row]:
        """Under the header, merged text fills all its cells. A merged number is refused, as it could be their sum."""
        starting_on = defaultdict(list)
        for block in self.merged_blocks:
            if block.top > header_line:
                starting_on[block.top].append(block)

        open_blocks: list[tuple[_MergedBlock, str]] = []  # Those that reach the current line, with their text.
        for line, cells in self._stored_rows():
            open_blocks = [(block, text) for block, text in open_blocks if block.bottom >= line]
            for block in starting_on.get(line, ()):
                text = cells[block.left - 1] if block.left <= len(cells) else ""
                if is_number(text):
                    problem = f"the number {text} spans merged cells; unmerge them, and fill in each"
                    raise self.source.error(problem, line)
                if text:
                    open_blocks.append((block, text))
            for block, text in open_blocks:
                cells += [""] * (block.right - len(cells))
                cells[block.left - 1 : block.right] = [text] * (block.right - block.left + 1)
            yield line, cells

    def _stored_rows(self) -> Iterator[Row]:
        from openpyxl.utils.escape import unescape as decode_characters

        cell_count = 0
        with _reporting_damage(self.source):
            value_rows = _all_rows(self.values)
            formula_rows = iter(()) if self.formulas is None else _all_rows(self.formulas)
            for line, results in enumerate(value_rows, start=1):
                cell_count += len(results)
                self.source.check_extent(cells=cell_count)
                cells = [as_cell(result.value, self.source) for result in results]
                cells = [decode_characters(cell) if "_x" in cell else cell for cell in cells]  # Such as _x000D_.
                formulas: Any = next(formula_rows, ())
                for column, (result, formula) in enumerate(zip(results, formulas, strict=False)):
                    if formula.data_type == "f" and self._is_placeholder(result):
                        cells[column] = UncomputedFormula(formula.value if isinstance(formula.value, str) else "={...}")
                yield line, cells

    def _is_placeholder(self, result: Any) -> bool:
        """Empty text and FALSE are computed results, though openpyxl gives them as None and as a kind of 0."""
        is_text_or_boolean = result.data_type in ("str", "b")
        return result.value in self.placeholders and not is_text_or_boolean


def _all_rows(worksheet: Any) -> Iterator[Any]:
    worksheet.reset_dimensions()  # Some programs record a wrong extent, which would hide rows.
    yield from worksheet.iter_rows()


def _worksheets(source: InputFile) -> Iterator[Sheet]:
    from openpyxl import load_workbook
    from openpyxl.utils import range_boundaries

    package = zipfile.ZipFile(io.BytesIO(source.data))
    _check_package(source, package)
    workbook_xml = b"".join(package.read(name) for name in package.namelist() if name.endswith("workbook.xml"))
    if _STRICT_NAMESPACE in workbook_xml:
        raise source.error("this workbook is Strict Open XML (strict OOXML); save it as ordinary xlsx or CSV")
    # A program that cannot compute may store 0 for each formula, and ask for a full calculation on opening.
    placeholders = (None, 0) if _CALCULATE_ON_OPENING.search(workbook_xml) else (None,)

    workbook = load_workbook(io.BytesIO(source.data), read_only=True, data_only=True)
    for position, values in enumerate(workbook.worksheets):
        xml = package.read(vars(values)["_worksheet_path"])
        formulas = None
        if _FORMULA.search(xml):
            formulas = load_workbook(io.BytesIO(source.data), read_only=True).worksheets[position]
        merged_blocks = [_MergedBlock._make(range_boundaries(cells.decode())) for cells in _MERGED_CELLS.findall(xml)]
        yield Sheet(
            source,
            values.title,
            _Worksheet(source, values, formulas, placeholders, merged_blocks).rows,
            hidden=values.sheet_state != "visible",
            hidden_lines=[int(line) for line in _HIDDEN_ROW.findall(xml)],
            hidden_columns=_hidden_columns(xml),
        )


def _check_package(source: InputFile, package: zipfile.ZipFile) -> None:
    """Refuse a zip file that is no workbook, or that is too large to unpack."""
    members = package.namelist()
    if "header.json" in members:  # One of the workflow's files.
        raise source.error("this is an archive, not a table; `celearn show` opens it, and gives a market as bids")
    is_office_document = "[Content_Types].xml" in members or "mimetype" in members  # Excel's, or OpenDocument's.
    if not is_office_document:
        raise source.error("this is a zip file; unzip it, and give the table that is in it")
    if sum(member.file_size for member in package.infolist()) > MAX_BYTES:
        raise source.error(f"it unpacks to more than the limit of {MAX_BYTES >> 20} MiB; save it as CSV")


def _hidden_columns(xml: bytes) -> set[int]:
    """The positions of the hidden columns, from 0. The XML counts from 1."""
    hidden: set[int] = set()
    for first, last in _HIDDEN_COLUMNS.findall(xml):
        hidden.update(range(int(first) - 1, int(last)))
    return hidden


@contextmanager
def _reporting_damage(source: InputFile) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML layers raise.
        raise source.error("this is not a whole xlsx workbook; save it again as xlsx or CSV") from error
