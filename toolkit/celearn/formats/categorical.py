"""Dictionary encoding of a column, so that the work on its cells is done once for each distinct cell."""

from collections.abc import Callable, Hashable, Sequence
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from noisy_markets.arrays import Bools, Ints


class Categorical(NamedTuple):
    """A column with many repeats. Its k-th cell is `distinct[codes[k]]`.

    A pandas Categorical would not do: bundles may be mappings, and a quoted name must keep its type.

    Example:
        >>> Categorical.of(["b", "a", "b"])
        Categorical(distinct=['b', 'a'], codes=array([0, 1, 0]))
    """

    distinct: list[Any]
    codes: Ints

    @classmethod
    def of(cls, cells: Sequence[Hashable] | NDArray[np.object_]) -> "Categorical":
        """Encode a column that has no None or NaN. Equal cells merge, whatever their type.

        The distinct cells come in the order of their first appearance.
        """
        codes, distinct = pd.factorize(np.fromiter(cells, dtype=object, count=len(cells)))
        return cls(distinct.tolist(), codes)

    @classmethod
    def joined(cls, columns: "Sequence[Categorical]") -> "Categorical":
        """Concatenate columns. A cell that two of the columns hold is then in `distinct` twice."""
        distinct: list[Any] = []
        codes = []
        for column in columns:
            codes.append(len(distinct) + column.codes)
            distinct += column.distinct
        return cls(distinct, np.concatenate(codes))

    def cell(self, row: int) -> Any:
        """The cell in one row."""
        return self.distinct[self.codes[row]]

    def map(self, function: Callable[[Any], Hashable]) -> "Categorical":
        """Apply `function` to each cell. It is called once for each distinct cell."""
        results = Categorical.of([function(cell) for cell in self.distinct])
        return Categorical(results.distinct, results.codes[self.codes])

    def where(self, test: Callable[[Any], object]) -> Bools:
        """For each row, whether its cell passes `test`, which is called once for each distinct cell."""
        passes = np.array([bool(test(cell)) for cell in self.distinct], dtype=bool)
        return passes[self.codes]

    def joint_keys(self, other: "Categorical") -> Ints:
        """One integer key for each row. Two rows share a key if they agree both here and in the `other` column."""
        return self.codes * len(other.distinct) + other.codes

    def determines(self, other: "Categorical") -> bool:
        """Whether each cell here always comes with the same cell of the `other` column: a functional dependency."""
        return len(np.unique(self.joint_keys(other))) == len(self.distinct)

    def take(self, rows: Ints | Bools) -> "Categorical":
        """Keep some rows, and only the distinct cells that those rows use."""
        codes = self.codes[rows]
        is_used = np.bincount(codes, minlength=len(self.distinct)) > 0
        new_codes = np.cumsum(is_used) - 1
        return Categorical(list(compress(self.distinct, is_used.tolist())), new_codes[codes])


def replaced_rows(keys: Ints) -> tuple[Ints, Ints]:
    """Find the rows whose key comes again further down, and for each of them the last row with that key."""
    rows = np.arange(len(keys))
    last_row_of_key = np.zeros(keys.max(initial=0) + 1, dtype=np.intp)
    np.maximum.at(last_row_of_key, keys, rows)
    last_rows = last_row_of_key[keys]
    replaced = np.flatnonzero(last_rows != rows)
    return replaced, last_rows[replaced]
