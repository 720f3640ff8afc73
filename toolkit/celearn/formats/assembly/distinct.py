"""The distinct answers about each pair, where a number and its rounding may be the same answer."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from noisy_markets.arrays import Bools, Floats, Ints

_COMPARED_DIGITS = 9
"""A spreadsheet may keep no more when it saves a file again."""
_LOST_ZEROS = 2
"""62 may stand for 62.0 or 62.00."""


@dataclass(frozen=True)
class Distinct:
    """Answer i is the distinct answer `codes[i]`. The other arrays list those, by pair and then by value."""

    codes: Ints
    pairs: Ints
    """Numbered from 0, without gaps."""
    buyers: Ints
    values: Floats
    units: Floats
    """What the last digit counts: 0.1 for 62.4, and 10 for 50."""
    has_roundings: bool

    @cached_property
    def counts(self) -> Ints:
        """How often each was given."""
        return np.bincount(self.codes)

    @cached_property
    def starts_pair(self) -> Bools:
        """Whether each is its pair's lowest."""
        return np.diff(self.pairs, prepend=-1) > 0

    @cached_property
    def is_repeat(self) -> Bools:
        """For each answer, whether the same was given earlier."""
        order = np.arange(len(self.codes))
        firsts = np.full(len(self.values), len(order))
        np.minimum.at(firsts, self.codes, order)
        return np.asarray(firsts[self.codes] < order)

    @cached_property
    def chances_by_digits(self) -> Floats:
        """The chance of a repeat, as the share of a pair's range that its answers fill at the precision of each."""
        starts = np.flatnonzero(self.starts_pair)
        ranges = np.maximum.reduceat(self.values, starts) - self.values[starts]
        varies = ranges > 0
        ranges[~varies] = np.quantile(ranges[varies], 0.25) if varies.any() else np.inf
        return np.asarray(self.units * (np.bincount(self.pairs) / ranges)[self.pairs])


def distinct_answers(positions: Ints, values: Floats, owners: Ints) -> Distinct:
    """Group at least one answer. `owners` gives the buyer at each position."""
    numbers, which = np.unique(rounded(values), return_inverse=True)
    keys, codes, counts = np.unique(positions * len(numbers) + which, return_inverse=True, return_counts=True)
    positions, which = np.divmod(keys, len(numbers))
    values = numbers[which]
    units = _last_units(numbers)[which]
    is_new = ~_joins_previous(positions, values, units, counts)
    starts = np.flatnonzero(is_new)
    return Distinct(
        codes=(np.cumsum(is_new) - 1)[codes],
        pairs=np.cumsum(np.diff(positions[starts], prepend=-1) > 0) - 1,
        buyers=owners[positions[starts]],
        values=values[starts],
        units=np.maximum.reduceat(units, starts),
        has_roundings=not is_new.all(),
    )


def rounded(values: Floats) -> Floats:
    """The values, to the digits that are compared."""
    units = _finest_units(values)
    return np.asarray(np.round(values / units) * units)


def _finest_units(values: Floats) -> Floats:
    return np.asarray(10.0 ** (np.floor(np.log10(np.maximum(np.abs(values), 1e-200))) - _COMPARED_DIGITS + 1))


def _last_units(values: Floats) -> Floats:
    finest = _finest_units(values)
    digits = np.round(values / finest).astype(np.int32)
    zeros = sum(digits % 10**count == 0 for count in range(1, _COMPARED_DIGITS))
    return np.where(values == 0, 1.0, finest * 10.0**zeros)


def _joins_previous(positions: Ints, values: Floats, units: Floats, counts: Ints) -> Bools:
    """A value joins those that round to it, if they were given exactly as often as it was, as a copy's are."""
    keys = positions + 1j * values  # Complex numbers sort by pair and then by value.
    before = np.append(0, np.cumsum(counts))
    gaps = np.where(np.diff(positions) == 0, np.diff(values), np.inf)
    nearest = np.minimum(np.append(np.inf, gaps), np.append(gaps, np.inf))
    widest = np.minimum(units, np.maximum(np.abs(values) / 100, 1.0))  # Nobody saves 47 as 50.
    openings = np.zeros(len(keys), dtype=np.intp)
    for zeros in range(_LOST_ZEROS + 1):
        reach = 0.5001 * widest / 10**zeros  # A tie may have gone either way.
        short = np.flatnonzero(nearest <= reach)
        first = keys.searchsorted(keys[short] - 1j * reach[short])
        last = keys.searchsorted(keys[short] + 1j * reach[short]) - 1
        is_matched = before[last + 1] - before[first] == 2 * counts[short]
        np.add.at(openings, first[is_matched], 1)
        np.add.at(openings, last[is_matched], -1)
    return np.append(False, np.cumsum(openings)[:-1] > 0)
