"""The form into which every format is read. An entry is a buyer, a bundle and a number: one bid, or one sample."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from celearn.formats.categorical import Categorical
from celearn.formats.input_file import InputFile
from celearn.market import Name
from noisy_markets.arrays import Bools, Floats, Ints, first_true
from noisy_markets.errors import InputError

Goods = tuple[str, ...] | Mapping[str, float]
"""The names of a bundle's goods, with their units if it is a mapping."""
Spelling = str | Goods
"""A bundle as it was typed, such as "A+B", or its goods where the format lists them apart."""


class StatedConstraint(NamedTuple):
    """A side constraint that a file states: a supply, a reserve, or a buyer's capacity (its wins)."""

    role: str
    """One of "supply", "reserve" and "wins"."""
    line: int
    subject: Spelling
    """The good or the buyer that is constrained."""
    figure: Any
    """The amount. It is NaN for a supply whose subject counts the units, as 3*A+B does."""


@dataclass(frozen=True)
class Entries:
    """The entries of one file. Entry k is row k of `buyers`, `bundles`, `values` and `lines`."""

    source: InputFile
    layout: str
    """What the user is told that the file was read as, such as "bids", "a value matrix" or "CATS"."""
    buyers: Categorical
    """It may hold buyers that no entry uses."""
    bundles: Categorical
    """Each is a `Spelling`."""
    values: Floats
    """NaN stands for no value, as in a pair that has no sample yet."""
    lines: Ints
    side_constraints: Sequence[StatedConstraint] = ()
    """The side constraints that the file states."""
    are_ranks: bool = False
    """Whether the file itself says that lower is better, as a list of choices does."""
    goods: Sequence[str] = ()
    """The goods that are declared apart from any bid, as a matrix's columns are. Each is known to be one good."""
    heading: str | None = None
    """What a table says about its numbers, such as "cost". It is None in other formats, which always hold values."""
    is_own: bool = False
    """Whether celearn wrote the file, so that its numbers can be taken as they stand."""
    bounds: Floats | None = None
    """The bounds that each entry states on its value, in two columns: low and high."""
    held_out: Bools | None = None
    """Whether each sample is to test a model, and stays out of its fit."""

    @property
    def is_table(self) -> bool:
        """Whether the file is a table, in which people type names, and not CATS or SATS, which programs write."""
        return self.heading is not None

    @property
    def is_matrix(self) -> bool:
        """Whether the file has a row for each buyer, and a column for each good."""
        return self.layout == "a value matrix"

    @property
    def has_row_per_buyer(self) -> bool:
        """Whether one row holds all of a buyer's entries."""
        return self.is_matrix or self.layout == "choices"

    @property
    def has_row_per_bid(self) -> bool:
        """Whether the file is a table that lists bids or samples, so that a buyer's name is typed in many rows."""
        return self.is_table and not self.has_row_per_buyer

    def error(self, entry: int, problem: str, **answers: Any) -> InputError:
        """An error that points to the line of one entry."""
        return self.source.error(problem, self.lines[entry], **answers)

    def take(self, kept: Bools) -> "Entries":
        """Keep only some entries, but all the buyers."""
        if kept.all():
            return self
        return replace(
            self,
            buyers=Categorical(self.buyers.distinct, self.buyers.codes[kept]),
            bundles=self.bundles.take(kept),
            values=self.values[kept],
            lines=self.lines[kept],
            bounds=None if self.bounds is None else self.bounds[kept],
            held_out=None if self.held_out is None else self.held_out[kept],
        )


def entry_error(files: Sequence[Entries], is_faulty: Bools, problem: str, **answers: Any) -> InputError:
    """An error that points to the first faulty entry. `is_faulty` runs over the entries of all the files in turn."""
    start = 0
    for entries in files:
        is_faulty_here = is_faulty[start : start + len(entries.lines)]
        if is_faulty_here.any():
            return entries.error(first_true(is_faulty_here), problem, **answers)
        start += len(entries.lines)
    return files[0].source.error(problem, **answers)


def original_names(files: Sequence[Entries], spellings: list[str]) -> tuple[Name, ...]:
    """The names that some spellings stand for. They are plain text, but a DataFrame's integers are integers again."""
    labels = {spelling: label for entries in files for spelling, label in entries.source.labels.items()}
    return tuple(labels.get(spelling, str(spelling)) for spelling in spellings)
