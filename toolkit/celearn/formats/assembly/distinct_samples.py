"""Group each pair's equal samples, for the tests in `copies`.

A copy may have been saved with fewer digits, so a number and its rounding can count as equal.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from noisy_markets.arrays import Bools, Floats, Ints

_COMPARED_DIGITS = 9
"""A spreadsheet may keep no more significant digits when it saves a file again."""
_MAX_LOST_ZEROS = 2
"""62 may stand for 62.0 or 62.00."""
_HALF = 0.5001
"""A little more than one half, since a tie may have been rounded either way."""


@dataclass(frozen=True)
class DistinctSamples:
    """The groups of equal samples, sorted by pair and then by value. Each array but `codes` has an item per group."""

    codes: Ints
    """The group of each sample, in the order of the file."""
    pairs: Ints
    """The pairs are numbered from 0 here, without gaps."""
    buyers: Ints
    values: Floats
    """The lowest value in each group."""
    resolutions: Floats
    """The place value of the last digit other than 0: 0.1 for 62.4, and 10 for 50. A group has its coarsest."""
    has_roundings: bool
    """Whether any group joins a number to its rounding."""

    @cached_property
    def counts(self) -> Ints:
        """The number of samples in each group."""
        return np.bincount(self.codes)

    @cached_property
    def starts_pair(self) -> Bools:
        """Whether each group is the first of its pair."""
        return _starts_run(self.pairs)

    @cached_property
    def is_repeat(self) -> Bools:
        """For each sample, whether an earlier sample is in the same group."""
        rows = np.arange(len(self.codes))
        first_row_of_group = np.full(len(self.values), len(rows))
        np.minimum.at(first_row_of_group, self.codes, rows)
        return np.asarray(first_row_of_group[self.codes] < rows)

    @cached_property
    def collision_chances(self) -> Floats:
        """For each group, about how likely a fresh sample of that resolution is to repeat one of its pair's values.

        A pair with k distinct values over a range R has R / resolution possible values, so the chance is
        k · resolution / R. It may come out above 1.
        """
        starts = np.flatnonzero(self.starts_pair)
        ranges = np.maximum.reduceat(self.values, starts) - self.values[starts]
        # A pair with one value has no range of its own, and gets the lower quartile of the others.
        varies = ranges > 0
        ranges[~varies] = np.quantile(ranges[varies], 0.25) if varies.any() else np.inf
        densities = np.bincount(self.pairs) / ranges
        return np.asarray(self.resolutions * densities[self.pairs])


@dataclass(frozen=True)
class SampleKeys:
    """One integer for each (position of a pair, value), so that NumPy can sort, search and intersect those quickly.

    The key is position · len(numbers) + the value's rank among the `numbers`. Keys sort by pair and then by value.
    """

    numbers: Floats
    """The distinct values of all the pairs, to the digits that are compared, in rising order."""

    @classmethod
    def encode(cls, positions: Ints, values: Floats) -> tuple["SampleKeys", Ints]:
        """The encoding for these samples, and the key of each sample."""
        numbers, ranks = np.unique(_rounded(values), return_inverse=True)
        return cls(numbers), positions * len(numbers) + ranks

    def positions(self, keys: Ints) -> Ints:
        """The pair of each key."""
        return keys // len(self.numbers)

    def values(self, keys: Ints) -> Floats:
        """The value of each key."""
        return self.numbers[keys % len(self.numbers)]

    def first_from(self, positions: Ints, values: Floats) -> Ints:
        """For each pair and any value, the least key that does not sort before them."""
        return positions * len(self.numbers) + self.numbers.searchsorted(values)


def distinct_samples(positions: Ints, values: Floats, owners: Ints) -> DistinctSamples:
    """Group one or more samples. Sample k is `values[k]`, of the pair `positions[k]`. `owners` has the buyers."""
    encoding, sample_keys = SampleKeys.encode(positions, values)
    keys, key_of_sample, counts = np.unique(sample_keys, return_inverse=True, return_counts=True)
    resolutions = _resolutions(encoding.values(keys))

    # A group is one key, or a run of keys that hold some numbers and their rounding.
    starts_group = ~_joins_previous(encoding, keys, resolutions, counts)
    group_of_key = np.cumsum(starts_group) - 1
    starts = np.flatnonzero(starts_group)
    group_positions = encoding.positions(keys[starts])
    return DistinctSamples(
        codes=group_of_key[key_of_sample],
        pairs=np.cumsum(_starts_run(group_positions)) - 1,
        buyers=owners[group_positions],
        values=encoding.values(keys[starts]),
        resolutions=np.maximum.reduceat(resolutions, starts),
        has_roundings=not starts_group.all(),
    )


def _starts_run(sorted_numbers: Ints) -> Bools:
    """Whether each of some sorted numbers from 0 up differs from the one before. The first does."""
    return np.diff(sorted_numbers, prepend=-1) > 0


def _rounded(values: Floats) -> Floats:
    """The values, to the digits that are compared."""
    finest = _finest_resolutions(values)
    return np.asarray(np.round(values / finest) * finest)


def _finest_resolutions(values: Floats) -> Floats:
    """The place value of each value's last compared digit."""
    magnitudes = np.maximum(np.abs(values), 1e-200)  # 0 has no logarithm.
    exponents = np.floor(np.log10(magnitudes))
    return np.asarray(10.0 ** (exponents - _COMPARED_DIGITS + 1))


def _resolutions(values: Floats) -> Floats:
    """The place value of each value's last digit other than 0. For the value 0 it is 1."""
    finest = _finest_resolutions(values)
    significands = np.round(values / finest).astype(np.int32)
    trailing_zeros = np.zeros(len(values), dtype=np.intp)
    for zeros in range(1, _COMPARED_DIGITS):
        trailing_zeros[significands % 10**zeros == 0] = zeros
    return np.where(values == 0, 1.0, finest * 10.0**trailing_zeros)


def _joins_previous(encoding: SampleKeys, keys: Ints, resolutions: Floats, counts: Ints) -> Bools:
    """For each of the sorted, distinct `keys`, whether it is in one group with the key before it.

    It is if one of the `_rounding_intervals` holds both.
    """
    # Each interval adds 1 at its first key and −1 at its last, so the running sum is positive from the first key up to
    # the last but one.
    interval_edges = np.zeros(len(keys), dtype=np.intp)
    for first, last in _rounding_intervals(encoding, keys, resolutions, counts):
        np.add.at(interval_edges, first, 1)
        np.add.at(interval_edges, last, -1)
    joins_next = np.cumsum(interval_edges) > 0
    return np.append(False, joins_next[:-1])


def _rounding_intervals(
    encoding: SampleKeys, keys: Ints, resolutions: Floats, counts: Ints
) -> Iterator[tuple[Ints, Ints]]:
    """The first and the last indices into `keys` of the intervals that hold a rounded value and its originals.

    A copy with fewer digits leaves one 62.4 for each 62.38 or 62.41. So a value, the centre, is taken for a rounding
    if the other values of its pair that round to it together occur exactly as often as it does. There is one batch of
    intervals for each precision that is tried: 62.4 may be rounded to 0.1, or as 62.40 to 0.01, and so on.
    """
    positions = encoding.positions(keys)
    values = encoding.values(keys)
    samples_before = np.append(0, np.cumsum(counts))
    is_same_pair = np.diff(positions) == 0
    gaps = np.where(is_same_pair, np.diff(values), np.inf)
    distance_to_neighbour = np.minimum(np.append(np.inf, gaps), np.append(gaps, np.inf))
    # Nobody saves 47 as 50, so the precision is no coarser than 1, or than 1% of a value above 100.
    coarsest = np.minimum(resolutions, np.maximum(np.abs(values) / 100, 1.0))

    for lost_zeros in range(_MAX_LOST_ZEROS + 1):
        radii = _HALF * coarsest / 10**lost_zeros
        centres = np.flatnonzero(distance_to_neighbour <= radii)  # No other value has any that round to it.
        first = keys.searchsorted(encoding.first_from(positions[centres], values[centres] - radii[centres]))
        end = keys.searchsorted(encoding.first_from(positions[centres], values[centres] + radii[centres]))
        samples_around_centre = samples_before[end] - samples_before[first] - counts[centres]
        is_rounding = samples_around_centre == counts[centres]
        yield first[is_rounding], end[is_rounding] - 1
