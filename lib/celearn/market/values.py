"""A market: a value for each pair."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from celearn.market.naming import Supply, all_single_goods, describe, distinct_pairs
from celearn.market.pairs import Allocation, Pairs, won
from celearn.market.units import Bundle, Name
from celearn.support.arrays import Floats, first_of
from celearn.support.errors import InputError, require

TOLERANCE = 1e-11
"""Differences below this fraction of a market's largest value are rounding."""
MAX_VALUE = 1e100
"""Sums of squares stay finite below this."""


@dataclass(frozen=True, eq=False, repr=False)
class Market:
    """Values v_i(S) on a set of pairs.

    A buyer wins at most one bid. An unlisted bundle is worth its best listed subset, and the empty
    bundle 0. Estimated values may be negative; such a bid never wins.
    """

    pairs: Pairs
    values: Floats

    @classmethod
    def from_bids(cls, bids: Iterable[tuple[Name, Iterable[Name], float]], *, supply: Supply = None) -> Self:
        """A market from (buyer, goods, value) triples.

        `supply` gives the units of the goods that have several, and a bundle may then be a mapping such as {"A": 2}.
        """
        listed = list(bids)
        pairs = distinct_pairs(((buyer, bundle) for buyer, bundle, _ in listed), supply)
        return cls._checked(pairs, np.array([_number(value) for _, _, value in listed]))

    @classmethod
    def from_matrix(cls, values: ArrayLike) -> Self:
        """A unit-demand market with a row per buyer and a column per good, both named "0", "1", ...

        To keep the labels of a DataFrame, use `read_market(frame)`.
        """
        matrix = np.array(values, dtype=float)
        require(matrix.ndim == 2 and matrix.size > 0, "a value matrix needs rows (buyers) and columns (goods)")
        return cls._checked(all_single_goods(*matrix.shape), matrix.ravel())

    @classmethod
    def _checked(cls, pairs: Pairs, values: Floats) -> Self:
        for position in first_of(~((values >= 0) & (values <= MAX_VALUE))):
            raise InputError(f"{describe(pairs, position)}: a bid must be a number from 0 to {MAX_VALUE:g}")
        for position in first_of((pairs.sizes == 0) & (values != 0)):
            raise InputError(f"{describe(pairs, position)}: the empty bundle is worth 0; name its goods")
        return cls(pairs, values)

    def __repr__(self) -> str:
        return f"<Market: {self.pairs.summary}>"

    @property
    def supply(self) -> dict[Name, int]:
        """The units of each good."""
        return dict(zip(self.pairs.goods, self.pairs.supply.tolist(), strict=True))

    def bids(self) -> Iterator[tuple[Name, Bundle, float]]:
        """Every (buyer, bundle, value)."""
        for (buyer, bundle), value in zip(self.pairs, self.values.tolist(), strict=True):
            yield buyer, bundle, value

    def welfare(self, allocation: Allocation) -> float:
        """w(S): the total value of the winning bids."""
        return float(won(self.values, allocation).sum())

    @cached_property
    def tolerance(self) -> float:
        """The largest difference in value that counts as rounding."""
        return TOLERANCE * float(np.abs(self.values).max(initial=0.0))


def _number(value: float) -> float:
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError):
        return math.nan
