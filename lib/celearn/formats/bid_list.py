"""From the rows of any format to a checked market."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from celearn.formats.input_file import InputFile
from celearn.formats.names import lookalikes
from celearn.market import Market, Pairs
from celearn.market.naming import describe, index_pairs
from celearn.support.arrays import Floats, first_of
from celearn.support.errors import InputError


@dataclass(frozen=True)
class BidList:
    """Pairs as a file lists them, repeats included. `place(k)` says where the k-th stands, such as "line 7"."""

    source: InputFile
    pairs: Pairs
    place: Callable[[int], str]

    @classmethod
    def of(
        cls,
        source: InputFile,
        rows: Sequence[tuple[str, Sequence[str]]],
        place: Callable[[int], str],
        *,
        buyers: Iterable[str] = (),
        goods: Iterable[str] = (),
    ) -> "BidList":
        """Index (buyer, goods) rows."""
        if not rows:
            raise source.error("it lists no bids; add at least one")
        try:
            listing = cls(source, index_pairs(rows, buyers=buyers, goods=goods), place)
        except InputError as error:
            raise source.error(str(error)) from error
        for k in first_of(listing.pairs.sizes != [len(bundle) for _, bundle in rows]):
            raise listing.error(k, "a good is named twice; give each copy of a good its own name")
        for names in (listing.pairs.buyers, listing.pairs.goods):
            for complaint in lookalikes(map(str, names)):
                raise source.error(complaint)
        return listing

    def error(self, row: int, problem: str) -> InputError:
        """An error about one row."""
        return InputError(f"{self.source.path}, {self.place(row)}: {describe(self.pairs, row)}: {problem}")

    def market(self, values: Floats) -> Market:
        """The market with these values, keeping one of each repeated bid."""
        for k in first_of(values < 0):
            raise self.error(k, f"the bid {values[k]:g} is negative; correct it or drop it")
        for k in first_of((self.pairs.sizes == 0) & (values != 0)):
            raise self.error(k, "the bid names no goods; fill in its bundle or drop it")
        first = self.pairs.first_positions()
        for k in first_of(values != values[first]):
            clash = f"{values[k]:.15g} conflicts with {values[first[k]]:.15g} at {self.place(first[k])}"
            raise self.error(k, f"the bid {clash}; keep one (`celearn certify` takes noisy answers)")
        distinct = np.flatnonzero(first == np.arange(len(first)))
        return Market(self.pairs.take(distinct), values[distinct])
