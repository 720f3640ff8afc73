"""CSV and its kin."""

import csv
import io
import re
from collections.abc import Iterator
from functools import partial
from itertools import chain, islice

from celearn.formats.input_file import MAX_LINE, InputFile
from celearn.formats.sheets.sheet import DELIMITERS, Row, Sheet, fault

_QUOTED_HEADER = r'"[^"\r\n]*"(?:{0}"[^"\r\n]*")*\r?\n"[^"\r\n]*"{0}'
"""How R's write.table starts: a line of labels in quotes, and then a row's name in quotes."""
_SPACED_NUMBERS = re.compile(r"^(?:[-+.\de ]|nan|inf)*(?:\d|nan|inf) *\r?$", re.MULTILINE)
"""A line from numpy.savetxt."""
_PREFLIB = re.compile(r"(?:#.*\n)*?# (?:DATA TYPE|NUMBER VOTERS):")


def text_sheets(source: InputFile) -> list[Sheet]:
    """The file split at each delimiter that it holds. Spaces count as R and NumPy write them."""
    source.check_lines()
    text = source.text
    if _PREFLIB.match(text):
        raise source.error("this is a PrefLib file, whose rows count voters; give each buyer a row of choices")
    data = text.encode()
    if data == source.data:
        data = source.data  # One copy is enough.
    end = len(text.rstrip()) if text[-2:].isspace() else len(text) - 1
    length = (text.count("\n", 0, end) or text.count("\r", 0, end)) + 1
    start = text[: 2**20]
    sheets = []
    for delimiter in f"{DELIMITERS} ":
        from_r = re.match(_QUOTED_HEADER.format(re.escape(delimiter)), start) is not None
        if from_r or (_SPACED_NUMBERS.search(text[-1000:]) if delimiter == " " else delimiter in start):
            rows = partial(_rows_from_r if from_r else _rows, source, data, delimiter)
            sheets.append(Sheet(source, "", rows, length, delimiter))
    return sheets


def _rows(source: InputFile, data: bytes, delimiter: str, header: int) -> Iterator[Row]:
    """pandas would not do: it tells no line numbers, and titles make the rows uneven."""
    csv.field_size_limit(max(csv.field_size_limit(), MAX_LINE))
    is_bare = not (source.options.header or source.options.names)  # Then # starts a comment, as in NumPy.
    lines = io.TextIOWrapper(io.BytesIO(data), encoding="utf-8", newline="")
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    while True:
        line = reader.line_num + 1
        try:
            for cells in reader:
                if not (is_bare and cells and cells[0].startswith("#") and not fault(cells[0])):
                    yield line, cells
                line = reader.line_num + 1
            return
        except csv.Error as error:
            if line > header:
                raise source.error(f"the row cannot be split into cells ({error}); check its quotes", line) from error


def _rows_from_r(source: InputFile, data: bytes, delimiter: str, header: int) -> Iterator[Row]:
    """R gives the column of row names no label, not even an empty one."""
    rows = _rows(source, data, delimiter, header)
    first = list(islice(rows, 2))
    if len(first) == 2 and len(first[1][1]) == len(first[0][1]) + 1 and first[1][1][-1]:
        first[0][1].insert(0, "")
    return chain(first, rows)
