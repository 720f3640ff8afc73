"""Two operations on sparse tables that are held as one array of rows and one of columns.

SciPy's sparse arrays can do the first, but importing them takes longer than solving most markets.
"""

import numpy as np

from noisy_markets.arrays import Ints


def summed_entries(rows: Ints, columns: Ints, amounts: Ints, *, width: int) -> tuple[Ints, Ints, Ints]:
    """The entries in row-major order, with those in the same cell added up. The table has `width` columns."""
    cells, cell_of_entry = np.unique(rows * width + columns, return_inverse=True)
    sums = np.bincount(cell_of_entry, amounts).astype(np.intp)
    cell_rows, cell_columns = np.divmod(cells, width)
    return cell_rows, cell_columns, sums


def ranks_within(rows: Ints) -> Ints:
    """For entries that are sorted by row, each one's rank in its row, from 0. So [4, 4, 7] gives [0, 1, 0]."""
    return np.arange(len(rows)) - np.searchsorted(rows, rows)
