"""Writing a table's cells to a workbook."""

import numpy as np
import openpyxl

from celearn.formats.table_writer import write_table


def test_every_kind_of_cell_gives_a_valid_workbook(tmp_path):
    cells = [
        (True, True),
        (np.False_, False),
        (np.int8(-3), -3),
        (np.float32(0.5), 0.5),
        (np.float64(0.1 + 0.2), 0.1 + 0.2),
        (None, None),
        (np.nan, None),
        (np.inf, "inf"),
        (np.float32("-inf"), "-inf"),
        (np.str_("=1"), "=1"),
        ([1, "<"], "[1, '<']"),
        (1j, "1j"),
    ]
    write_table(path := tmp_path / "out.xlsx", ["row", "cell"], enumerate(written for written, _ in cells))
    found = [cell.value for cell in openpyxl.load_workbook(path).active["B"][1:]]
    assert list(map(repr, found)) == [repr(expected) for _, expected in cells]
