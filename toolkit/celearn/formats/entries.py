"""What every format boils down to: a buyer, a bundle and a number on each line."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from celearn.formats.input_file import InputFile
from noisy_markets.arrays import Bools, Floats, Ints, first_true
from noisy_markets.errors import InputError

Goods = tuple[str, ...] | Mapping[str, float]
Spelling = str | Goods
"""A bundle as it was typed, or its goods where the format lists them apart."""


class Coded(NamedTuple):
    """A column with many repeats: its k-th cell is `distinct[codes[k]]`."""

    distinct: list[Any]
    codes: Ints

    @classmethod
    def of(cls, cells: Sequence[Hashable]) -> "Coded":
        """The distinct cells come in the order of their first appearance."""
        first_rows: dict[Hashable, int] = {}
        rows = np.fromiter(map(first_rows.setdefault, cells, range(len(cells))), dtype=np.intp, count=len(cells))
        is_first = rows == np.arange(len(cells))
        return cls(list(first_rows), (np.cumsum(is_first) - 1)[rows])

    @classmethod
    def joined(cls, columns: "Sequence[Coded]") -> "Coded":
        """One column after another. A cell that two of them hold is then in `distinct` twice."""
        starts = np.cumsum([0, *(len(column.distinct) for column in columns)])
        codes = [start + column.codes for start, column in zip(starts, columns, strict=False)]
        return cls([cell for column in columns for cell in column.distinct], np.concatenate(codes))

    def cell(self, row: int) -> Any:
        """One cell."""
        return self.distinct[self.codes[row]]

    def where(self, test: Callable[[Any], object]) -> Bools:
        """The rows whose cell passes `test`, which sees each distinct cell once."""
        return np.fromiter(map(bool, map(test, self.distinct)), dtype=bool, count=len(self.distinct))[self.codes]

    def take(self, rows: Ints | Bools) -> "Coded":
        """Some rows, and only the distinct cells that those use."""
        codes = self.codes[rows]
        used = np.bincount(codes, minlength=len(self.distinct)) > 0
        return Coded(list(compress(self.distinct, used.tolist())), (np.cumsum(used) - 1)[codes])


@dataclass(frozen=True, kw_only=True)
class Entries:
    """Entry k is on `lines[k]`, and gives `values[k]`, or NaN for none, to the k-th of `buyers` and of `bundles`."""

    source: InputFile
    layout: str
    buyers: Coded
    """It may hold buyers that no entry uses."""
    bundles: Coded
    values: Floats
    lines: Ints
    places: Sequence[str] = ()
    """Where a format has no useful lines, what each of `lines` stands for."""
    supply: list[tuple[int, Spelling]] = field(default_factory=list)
    """The line and the bundle of each row that states a supply."""
    reserves: list[tuple[int, Spelling, float]] = field(default_factory=list)
    """The line, the good and the amount of each reserve."""
    wins: Floats | None = None
    """How many bids each entry's buyer may win, or NaN where its row does not say."""
    value_label: str = ""
    goods: Sequence[str] = ()
    """The goods that are declared apart from any bid, and so are known to be whole and distinct."""
    bounds: Floats | None = None
    """Columns: the low and the high that each entry states."""
    held_out: Bools | None = None
    typed: bool = True
    """False if a program wrote the names, so that their case is no slip."""

    def place(self, line: int) -> str:
        """Where a line stands."""
        return self.places[line] if self.places else self.source.place(line)

    def error(self, entry: int, problem: str) -> InputError:
        """An error about one entry."""
        return InputError(f"{self.source.name}, {self.place(self.lines[entry])}: {problem}")


def entry_error(files: Sequence[Entries], is_faulty: Bools, problem: str) -> InputError:
    """An error about the first faulty one among the entries of all the files in turn."""
    for entries in files:
        if is_faulty[: len(entries.lines)].any():
            return entries.error(first_true(is_faulty), problem)
        is_faulty = is_faulty[len(entries.lines) :]
    return files[0].source.error(problem)
