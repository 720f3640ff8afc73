"""Intervals, which are what a certificate needs, and what any source of them offers. docs/guarantee.md proves each."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from celearn.market import Allocation
from celearn.market.values import Market, checked_market
from celearn.side_constraints import rewrite_for
from noisy_markets.arrays import NO_POSITIONS, Bools, Floats, Ints

ROUNDING = 2.0**-46
"""Ends move out by this share of the numbers' size, which covers the rounding in a running mean."""


@dataclass(frozen=True)
class Intervals:
    """A lower and an upper end for every value. All that is known reaches a certificate in this form.

    Attributes:
        estimates: A market with the best estimate of each value, and any terms of sale.
        lower: An array with the lower end for each pair of that market.
        upper: An array with the upper end for each pair.
        delta: The chance that any value lies outside its interval.
        assumptions: What that chance rests on, in words.
        bias: The part of each radius that further answers cannot shrink: one figure, or one for each pair.

    Example:
        >>> market = celearn.Market.from_matrix([[5, 3]])
        >>> celearn.Intervals(market, market.values - 1, market.values + 1, delta=0.05).bounded
        True
    """

    estimates: Market
    lower: Floats
    upper: Floats
    delta: float
    assumptions: tuple[str, ...] = ()
    bias: float | Floats = field(default=0.0, kw_only=True)
    _demands: tuple[Floats, Ints, float] | None = field(default=None, repr=False, kw_only=True)
    """The rest of any `Choices`. An unlisted bundle may then be worth anything that those allow."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "estimates", checked_market(self.estimates))

    @property
    def bounded(self) -> bool:
        """Whether every end is finite. With a noise scale alone, a pair has none until it is answered."""
        return bool(np.isfinite(self.upper - self.lower).all())


def payment_caps(intervals: Intervals, allocation: Allocation) -> Floats | None:
    """In a plain market, the most that each buyer may pay: the estimate of its bundle. None is no cap."""
    estimates = intervals.estimates
    return rewrite_for(estimates.pairs).payment_caps(estimates.values, allocation)


class ConfidenceBounds(NamedTuple):
    """An interval for each of some pairs, and an estimate in it. That is NaN where nothing is known yet."""

    lower: Floats
    upper: Floats
    estimates: Floats


class Queries(NamedTuple):
    """Ask `counts[k]` times about `positions[k]`, in this order."""

    positions: Ints
    counts: Ints
    held_out: Bools
    """The answers that are to test a model, and stay out of its fit."""
    widths: Floats
    """Where a new statement is wanted, how wide it may be; NaN where answers are."""

    @classmethod
    def of(cls, positions: Ints, counts: Ints | int = 1, *, held_out: bool = False) -> "Queries":
        """Questions that want answers."""
        size = len(positions)
        return cls(positions, np.zeros(size, dtype=np.intp) + counts, np.full(size, held_out), np.full(size, np.nan))

    @classmethod
    def joined(cls, lists: "list[Queries]") -> "Queries":
        """One list after another."""
        columns = zip(cls.none(), *lists, strict=True)
        return cls(*(np.concatenate(column) for column in columns))

    @classmethod
    def none(cls) -> "Queries":
        """No questions."""
        return cls.of(NO_POSITIONS)

    def take(self, rows: Ints | Bools) -> "Queries":
        """Only some rows."""
        return Queries(self.positions[rows], self.counts[rows], self.held_out[rows], self.widths[rows])

    @property
    def total(self) -> int:
        """How many answers are wanted."""
        return int(self.counts.sum(dtype=float))  # An integer sum could overflow.


class Source(ABC):
    """Intervals that hold together with probability 1 − δ, however long the asking goes on."""

    is_random = True
    """False if it needs no share of δ."""

    @property
    @abstractmethod
    def assumption(self) -> str:
        """What the intervals rest on, as a clause."""

    @abstractmethod
    def ends(self, positions: Ints, delta: float) -> ConfidenceBounds:
        """The intervals of these non-empty pairs. InputError means that the answers refute the assumption."""

    def more_answers(self, positions: Ints, shrink: Floats, radii: Floats, delta: float) -> Floats:  # noqa: ARG002
        """How often to ask each pair next, to shrink it by that factor to that radius; ∞ if that is no use."""
        return np.full(len(positions), np.inf)
