"""CSV and its kin."""

import csv
import io
import re
from collections.abc import Iterator
from functools import partial
from itertools import chain, islice

from celearn.formats.input_file import MAX_BYTES, InputFile
from celearn.formats.sheets.sheet import DELIMITERS, Row, Sheet

_QUOTED_HEADER = r'"[^"\r\n]*"(?:{0}"[^"\r\n]*")*\r?\n"[^"\r\n]*"{0}'
"""How R's write.table starts: a line of labels in quotes, and then a row's name in quotes."""


def text_sheets(source: InputFile) -> list[Sheet]:
    """The file split at each delimiter that it holds."""
    text = source.text
    data = text.encode()
    if data == source.data:
        data = source.data  # One copy is enough.
    end = len(text.rstrip()) if text[-2:].isspace() else len(text) - 1
    length = (text.count("\n", 0, end) or text.count("\r", 0, end)) + 1
    sheets = []
    for delimiter in f"{DELIMITERS} ":
        from_r = re.match(_QUOTED_HEADER.format(re.escape(delimiter)), text) is not None
        if from_r or (delimiter != " " and text.find(delimiter, 0, 2**20) >= 0):
            rows = partial(_rows_from_r if from_r else _rows, source, data, delimiter)
            sheets.append(Sheet(source, "", rows, length, "," if delimiter == ";" else ".", is_text=True))
    return sheets


def _rows(source: InputFile, data: bytes, delimiter: str, header: int) -> Iterator[Row]:
    csv.field_size_limit(max(csv.field_size_limit(), MAX_BYTES))
    lines = io.TextIOWrapper(io.BytesIO(data), encoding="utf-8", newline="")
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    while True:
        line = reader.line_num + 1
        try:
            for cells in reader:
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
