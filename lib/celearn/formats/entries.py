"""What every format boils down to: a buyer, a bundle and a number on each line."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from celearn.formats.input_file import InputFile
from celearn.support.arrays import Bools, Floats, Ints

Goods = Sequence[str] | Mapping[str, int]
Spelling = str | Goods
"""A bundle as it was typed, or its goods where the format lists them apart."""


@dataclass(frozen=True, kw_only=True)
class Entries:
    """Entry k is on `lines[k]`, and gives `values[k]`, or NaN for none, to the pair `spellings[listed[k]]`."""

    source: InputFile
    layout: str
    spellings: list[tuple[str, Spelling]]
    listed: Ints
    values: Floats
    lines: Ints
    places: Sequence[str] = ()
    """Where a format has no useful lines, what each of `lines` stands for."""
    supply: list[tuple[int, Spelling]] = field(default_factory=list)
    """The line and the bundle of each row that states a supply."""
    buyers: Sequence[str] = ()
    goods: Sequence[Spelling] = ()
    """These two are declared apart from any bid, and so are known to be distinct."""
    bounds: Floats | None = None
    held_out: Bools | None = None
    typed: bool = True
    """False if a program wrote the names, so that their case is no slip."""

    def place(self, line: int) -> str:
        """Where a line stands."""
        return self.places[line] if self.places else self.source.place(line)
