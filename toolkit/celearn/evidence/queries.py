"""A batch of value queries that are still to be asked."""

from typing import NamedTuple

import numpy as np

from noisy_markets.arrays import NO_POSITIONS, Bools, Floats, Ints


class Queries(NamedTuple):
    """Row k asks for `counts[k]` samples of the pair at `positions[k]`. The rows are to be asked in their order."""

    positions: Ints
    counts: Ints
    held_out: Bools
    """Whether the row's samples stay out of a model's fit, as they must if earlier samples led to the query."""
    widths: Floats
    """Where the buyer is to state new bounds on the value, how far apart they may be. NaN where samples are wanted."""

    @classmethod
    def of(cls, positions: Ints, counts: Ints | int = 1, *, held_out: bool = False) -> "Queries":
        """Queries for samples, and not for stated bounds."""
        size = len(positions)
        return cls(
            positions=positions,
            counts=np.zeros(size, dtype=np.intp) + counts,
            held_out=np.full(size, held_out),
            widths=np.full(size, np.nan),
        )

    @classmethod
    def none(cls) -> "Queries":
        """The empty batch."""
        return cls.of(NO_POSITIONS)

    @classmethod
    def joined(cls, batches: "list[Queries]") -> "Queries":
        """The rows of one batch after those of another."""
        batches = [cls.none(), *batches]  # NumPy cannot concatenate an empty list.
        return cls(
            positions=np.concatenate([batch.positions for batch in batches]),
            counts=np.concatenate([batch.counts for batch in batches]),
            held_out=np.concatenate([batch.held_out for batch in batches]),
            widths=np.concatenate([batch.widths for batch in batches]),
        )

    def take(self, rows: Ints | Bools) -> "Queries":
        """The batch with only these rows."""
        return Queries(self.positions[rows], self.counts[rows], self.held_out[rows], self.widths[rows])

    @property
    def total(self) -> int:
        """How many samples and statements the batch asks for."""
        return int(self.counts.sum(dtype=float))  # An integer sum could overflow.
