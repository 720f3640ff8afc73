"""Putting queries to an oracle, checking its replies, and adding them to the sufficient statistics."""

from collections.abc import Callable, Iterator

import numpy as np

from celearn.elicitation.oracle import Mean, Oracle
from celearn.evidence.queries import Queries
from celearn.evidence.source import ROUNDING
from celearn.evidence.sufficient_statistics import Range, SufficientStatistics
from celearn.market import MAX_VALUE, ExtendedPairs
from noisy_markets.arrays import Floats, Ints, first_true, groups
from noisy_markets.errors import InputError


def collect(
    oracle: Oracle, stats: SufficientStatistics, queries: Queries, check: Callable[[Ints, Floats], None] | None = None
) -> Iterator[int]:
    """Put the queries to the oracle. Once each reply is in `stats`, yield its number of samples.

    `check(positions, samples)` sees each reply first, and may refuse it by raising an exception.
    """
    for segment in _segments(queries):
        held_out = bool(segment.held_out[0])
        for rows in groups(segment.counts):  # One request asks for the same number of samples of each pair.
            wanted = int(segment.counts[rows[0]])
            for positions, count, returned in oracle.replies(segment.positions[rows], wanted):
                samples = _checked_samples(returned, stats.pairs, positions, count)
                if check is not None:
                    check(positions, samples)
                _record(stats, positions, samples, held_out=held_out)
                yield samples.size


def _segments(queries: Queries) -> Iterator[Queries]:
    """Consecutive parts of the queries. In each, no pair comes twice, and all the samples are held out or none is."""
    while len(queries.positions):
        can_join = queries.held_out == queries.held_out[0]
        if np.bincount(queries.positions).max() > 1:
            _, first_mentions = np.unique(queries.positions, return_index=True)
            can_join &= np.isin(np.arange(len(can_join)), first_mentions)
        in_segment = np.logical_and.accumulate(can_join)  # Up to the first row that cannot join.
        yield queries.take(in_segment)
        queries = queries.take(~in_segment)


def _checked_samples(returned: object, pairs: ExtendedPairs, positions: Ints, count: int) -> Floats:
    """What the oracle returned, as a row of `count` numbers for each position, or an error that names a pair."""

    def refusal(row: int, problem: str) -> InputError:
        return InputError(f"{pairs.describe(positions[row])}: the oracle {problem}")

    try:
        samples = np.ascontiguousarray(returned, dtype=float)
    except (TypeError, ValueError) as error:
        raise refusal(0, f"must return {count} numbers per pair ({error})") from error

    if count == 1 and samples.shape == (len(positions),):
        samples = samples[:, None]
    if samples.shape != (len(positions), count):
        is_about_one_pair = len(positions) == 1 and samples.ndim <= 2
        got = f"{samples.size} samples" if is_about_one_pair else f"shape {samples.shape}"
        raise refusal(0, f"returned {got}; it must return {count} for each of {len(positions)} pair(s)")

    if not -MAX_VALUE <= samples.min() <= samples.max() <= MAX_VALUE:  # A NaN fails this test too.
        row, column = np.argwhere(~(np.abs(samples) <= MAX_VALUE))[0]
        raise refusal(row, f"answered {samples[row, column]}; it must be a number within ±{MAX_VALUE:g}")
    return samples


def _record(stats: SufficientStatistics, positions: Ints, samples: Floats, *, held_out: bool) -> None:
    """Add the samples to `stats`. If any is outside the stated range, raise an error afterwards.

    Dropping a sample for its value would bias the mean. So such a sample is added clipped to the range, and its true
    value is listed in `stats.out_of_range`, from which a resumed run with a wider range restores it.
    """
    low, high = (-MAX_VALUE, MAX_VALUE) if stats.value_range is None else stats.value_range
    if low <= samples.min() and samples.max() <= high:
        stats.add(positions, samples, held_out=held_out)
        return
    stats.add(positions, samples.clip(low, high), held_out=held_out)
    rows, columns = np.nonzero((samples < low) | (samples > high))
    for row, column in zip(rows, columns, strict=True):
        stats.out_of_range.append((int(positions[row]), float(samples[row, column]), held_out))
    raise _outside_range(stats.pairs, positions[rows[0]], samples[rows[0], columns[0]], (low, high))


def checked_means(mean: Mean, pairs: ExtendedPairs, value_range: Range, positions: Ints, count: int) -> Floats:
    """Call an oracle's `mean`, and refuse a mean that no samples in the range could have."""
    low, high = value_range
    rounding = ROUNDING * max(abs(low), abs(high))
    returned = mean(positions.copy(), count)
    means = _checked_samples(returned, pairs, positions, count=1)[:, 0]
    is_outside = (means < low - rounding) | (means > high + rounding)
    is_outside &= pairs.sizes[positions] > 0  # The empty bundle is worth 0, whatever the range.
    if is_outside.any():
        row = first_true(is_outside)
        raise _outside_range(pairs, positions[row], means[row], value_range)
    return means


def _outside_range(pairs: ExtendedPairs, position: int, sample: float, value_range: Range) -> InputError:
    """The error for a sample, or a mean of samples, that the stated range rules out."""
    low, high = value_range
    return InputError(
        f"{pairs.describe(position)}: the oracle answered {sample:.15g}, outside [{low:.15g}, {high:.15g}]. "
        "A range fitted to the samples seen guarantees nothing; work out value_range from "
        "what the oracle can return, or state a noise scale if that has no limit"
    )
