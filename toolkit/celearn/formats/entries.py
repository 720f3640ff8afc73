"""What every format boils down to: a buyer, a bundle and a number on each line."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from celearn.formats.input_file import InputFile
from noisy_markets.arrays import Bools, Floats, Ints, first_true
from noisy_markets.errors import InputError

Goods = tuple[str, ...] | Mapping[str, float]
Spelling = str | Goods
"""A bundle as it was typed, or its goods where the format lists them apart."""


class Categorical(NamedTuple):
    """A column with many repeats: its k-th cell is `distinct[codes[k]]`.

    A pandas Categorical would not do: bundles may be mappings, and a quoted name must keep its type.
    """

    distinct: list[Any]
    codes: Ints

    @classmethod
    def of(cls, cells: Sequence[Hashable] | NDArray[np.object_]) -> "Categorical":
        """The distinct cells come in the order of their first appearance."""
        codes, distinct = pd.factorize(np.fromiter(cells, dtype=object, count=len(cells)))
        return cls(distinct.tolist(), codes)

    @classmethod
    def joined(cls, columns: "Sequence[Categorical]") -> "Categorical":
        """One column after another. A cell that two of them hold is then in `distinct` twice."""
        starts = np.cumsum([0, *(len(column.distinct) for column in columns)])
        codes = [start + column.codes for start, column in zip(starts, columns, strict=False)]
        return cls([cell for column in columns for cell in column.distinct], np.concatenate(codes))

    def cell(self, row: int) -> Any:
        """One cell."""
        return self.distinct[self.codes[row]]

    def map(self, function: Callable[[Any], Hashable]) -> "Categorical":
        """What `function` makes of each cell. It sees each distinct one once."""
        results = Categorical.of([function(cell) for cell in self.distinct])
        return Categorical(results.distinct, results.codes[self.codes])

    def where(self, test: Callable[[Any], object]) -> Bools:
        """The rows whose cell passes `test`, which sees each distinct cell once."""
        return np.fromiter(map(bool, map(test, self.distinct)), dtype=bool, count=len(self.distinct))[self.codes]

    def beside(self, other: "Categorical") -> Ints:
        """A key for each row, which two rows share if they agree both here and in the `other` column."""
        return self.codes * len(other.distinct) + other.codes

    def determines(self, other: "Categorical") -> bool:
        """Whether each cell here always comes with the same cell of the `other` column."""
        return len(np.unique(self.beside(other))) == len(self.distinct)

    def take(self, rows: Ints | Bools) -> "Categorical":
        """Some rows, and only the distinct cells that those use."""
        codes = self.codes[rows]
        used = np.bincount(codes, minlength=len(self.distinct)) > 0
        return Categorical(list(compress(self.distinct, used.tolist())), (np.cumsum(used) - 1)[codes])


class Stated(NamedTuple):
    """A supply or a reserve for some goods, or the wins of a buyer. A supply's figure is NaN if its bundle counts."""

    role: str
    line: int
    subject: Spelling
    figure: Any


@dataclass(frozen=True)
class Entries:
    """Entry k is on `lines[k]`, and gives `values[k]`, or NaN for none, to the k-th of `buyers` and of `bundles`."""

    source: InputFile
    layout: str
    buyers: Categorical
    """It may hold buyers that no entry uses."""
    bundles: Categorical
    values: Floats
    lines: Ints
    terms: Sequence[Stated] = ()
    are_ranks: bool = False
    """Whether the file itself says that lower is better, as a list of choices does."""
    goods: Sequence[str] = ()
    """The goods that are declared apart from any bid, and so are known to be whole and distinct."""
    heading: str | None = None
    """What a table says about its numbers, such as "cost". Other formats always hold values."""
    is_own: bool = False
    """Whether celearn wrote it, so that its numbers are as they stand."""
    bounds: Floats | None = None
    """Columns: the low and the high that each entry states."""
    held_out: Bools | None = None

    def error(self, entry: int, problem: str) -> InputError:
        """An error about one entry."""
        return self.source.error(problem, self.lines[entry])

    def take(self, kept: Bools) -> "Entries":
        """Only some entries, but all the buyers."""
        if kept.all():
            return self
        return replace(
            self,
            buyers=self.buyers._replace(codes=self.buyers.codes[kept]),
            bundles=self.bundles.take(kept),
            values=self.values[kept],
            lines=self.lines[kept],
            bounds=None if self.bounds is None else self.bounds[kept],
            held_out=None if self.held_out is None else self.held_out[kept],
        )


def replaced_rows(keys: Ints) -> tuple[Ints, Ints]:
    """The rows whose key comes again, and for each the last row with that key."""
    last = np.zeros(keys.max(initial=0) + 1, dtype=np.intp)
    np.maximum.at(last, keys, np.arange(len(keys)))
    earlier = np.flatnonzero(last[keys] != np.arange(len(keys)))
    return earlier, last[keys[earlier]]


def entry_error(files: Sequence[Entries], is_faulty: Bools, problem: str, **answers: Any) -> InputError:
    """An error about the first faulty one among the entries of all the files in turn."""
    for entries in files:
        if is_faulty[: len(entries.lines)].any():
            return entries.source.error(problem, entries.lines[first_true(is_faulty)], **answers)
        is_faulty = is_faulty[len(entries.lines) :]
    return files[0].source.error(problem, **answers)
