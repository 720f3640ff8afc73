"""Delimited text as sheets: CSV, and what R and NumPy write."""

import csv
import io
import re
from collections.abc import Iterator
from functools import partial
from itertools import chain, islice

from celearn.formats.input_file import MAX_LINE, InputFile
from celearn.formats.sheets.cells import cell_error
from celearn.formats.sheets.sheet import DELIMITERS, Row, Sheet

_LINE_FROM_NUMPY = re.compile(
    r"""
    ^ (?: [-+.\de ] | nan | inf )*   # Numbers with spaces between them,
    (?: \d | nan | inf )             # down to the end of the last number.
    [ ]* \r? $
    """,
    re.MULTILINE | re.VERBOSE,
)
_PREFLIB_HEADER = re.compile(
    r"(?:#.*\n)*?"  # Among the opening comments
    r"# (?:DATA TYPE|NUMBER VOTERS):"  # stands one of PrefLib's fields.
)
_START_LENGTH = 2**20
"""A delimiter is looked for in this many characters at the start of the text."""
_END_LENGTH = 1000
"""A line from NumPy is looked for in this many characters at the end of the text, past any header."""


def text_sheets(source: InputFile) -> list[Sheet]:
    """A sheet for each delimiter that the file holds. A space is a delimiter only as R and NumPy write it."""
    source.check_lines()
    text = source.text
    if _PREFLIB_HEADER.match(text):
        raise source.error("this is a PrefLib file, whose rows count voters; give each buyer a row of choices")
    utf8 = text.encode()
    if utf8 == source.data:
        utf8 = source.data  # Keep one copy in memory.
    length = _count_lines(text)
    start = text[:_START_LENGTH]

    delimiters_in_use = [delimiter for delimiter in DELIMITERS if delimiter in start]
    if _LINE_FROM_NUMPY.search(text[-_END_LENGTH:]):
        delimiters_in_use.append(" ")

    sheets = []
    for delimiter in (*DELIMITERS, " "):
        if _is_from_r(start, delimiter):
            sheets.append(Sheet(source, "", partial(_rows_from_r, source, utf8, delimiter), length, delimiter))
        elif delimiter in delimiters_in_use:
            sheets.append(Sheet(source, "", partial(_rows, source, utf8, delimiter), length, delimiter))
    return sheets


def _count_lines(text: str) -> int:
    """The number of lines, without blank ones at the end."""
    end = len(text.rstrip()) if text[-2:].isspace() else len(text) - 1  # Stripping copies the text, so it is avoided.
    line_breaks = text.count("\n", 0, end)
    if line_breaks == 0:
        line_breaks = text.count("\r", 0, end)
    return line_breaks + 1


def _is_from_r(start: str, delimiter: str) -> bool:
    """R's write.table starts with a line of labels in quotes, and then a row's name in quotes."""
    quoted = r'"[^"\r\n]*"'
    between = re.escape(delimiter)
    labels = rf"{quoted}(?:{between}{quoted})*"
    return re.match(rf"{labels}\r?\n{quoted}{between}", start) is not None


def _rows(source: InputFile, utf8: bytes, delimiter: str, header_line: int) -> Iterator[Row]:
    """The rows of the text. pandas would not do: it tells no line numbers, and titles make the rows uneven."""
    csv.field_size_limit(max(csv.field_size_limit(), MAX_LINE))
    has_comments = not (source.options.header or source.options.names)  # Bare numbers are read as NumPy would.
    lines = io.TextIOWrapper(io.BytesIO(utf8), encoding="utf-8", newline="")
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    while True:  # The reader goes on after an error, which is allowed above the header.
        line = reader.line_num + 1  # Where the next row starts. A quoted cell may span lines.
        try:
            for cells in reader:
                if not (has_comments and _is_comment(cells)):
                    yield line, cells
                line = reader.line_num + 1
            return
        except csv.Error as error:
            if line > header_line:
                raise source.error(f"the row cannot be split into cells ({error}); check its quotes", line) from error


def _is_comment(cells: list[str]) -> bool:
    """A comment starts with #, but so does a spreadsheet's error such as #N/A."""
    return bool(cells) and cells[0].startswith("#") and not cell_error(cells[0])


def _rows_from_r(source: InputFile, utf8: bytes, delimiter: str, header_line: int) -> Iterator[Row]:
    """R gives the column of row names no label, not even an empty one, so an empty one is put in."""
    rows = _rows(source, utf8, delimiter, header_line)
    first_two = list(islice(rows, 2))
    if len(first_two) == 2:
        (_, labels), (_, cells) = first_two
        if len(cells) == len(labels) + 1 and cells[-1]:
            labels.insert(0, "")
    return chain(first_two, rows)
