"""Hidden rows and columns are passed over only if they cannot change the result."""

import io

import openpyxl
import pytest

from celearn import InputError, read_market
from helpers.sample_tables import MATRIXED
from helpers.table_files import brief


def hiding(rows, *, columns="", lines=()):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for column in columns:
        book.active.column_dimensions[column].hidden = True
    for line in lines:
        book.active.row_dimensions[line].hidden = True
    book.save(data := io.BytesIO())
    return data.getvalue()


def test_hidden_cells_are_refused_where_they_matter(file):
    rows = [["name", "A", "B", "Notes"], ["x", 50, 41, "late"], [], ["y", 45, 20]]
    assert brief(read_market(file(hiding(rows, columns="DF", lines=[3, 9])))) == MATRIXED
    for hidden in (hiding(rows, columns="C"), hiding(rows, lines=[4])):
        with pytest.raises(InputError, match="hidden"):
            read_market(file(hidden))
        assert brief(read_market(file(hidden), as_written=True)) == MATRIXED
    assert brief(read_market(file(hiding(rows, lines=[4])), skip_rows="y")) == "x:A=50 x:B=41"
