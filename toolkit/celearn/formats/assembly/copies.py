"""Statistical tests for samples that were pasted twice, which would make the confidence bounds too narrow.

Independent samples repeat too, and the more so the coarser they are. Each test looks for one pattern that pasting
leaves. A test within one list returns None, or the index of the sample to blame: where the copy starts, or the first
repeat if the copy is scattered. A pair whose samples are all equal and in adjacent rows is no evidence, since that is
how a sheet of value queries asks for them.
"""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.special import bdtrc

from celearn.formats.assembly.distinct_samples import DistinctSamples, SampleKeys
from noisy_markets.arrays import Bools, Floats, Ints, first_true
from noisy_markets.seeds import stream

_SIGNIFICANCE = 1e-4
"""A pattern is taken for a copy if its p-value is below this."""
_MAX_COLLISION_CHANCE = 0.5
"""A repeat that is more likely than this is weak evidence."""
_MIN_VALUES_IN_RUN = 3
"""Fewer different values prove nothing by their digits, since a sample may have only two possible values."""
_MIN_VARIED = 5
"""This many different values do not all agree by chance."""
_MIN_SHARE_DIFFERENT = 0.9
"""Where this share of some samples have different values, chance repeats hardly any."""
_MIN_SHARE_WITH_EQUAL_COUNTS = 0.8
_CHANCE_OF_A_MULTIPLE = 2 / 3
"""The worst case: five tosses of a coin that do not all agree split into three and two this often."""
_HASH_BASE = 0x9E3779B97F4A7C15


def count_copied_between(positions: Ints, values: Floats, other_positions: Ints, other_values: Floats) -> int:
    """How many samples two files share, if that shows a copy, and otherwise 0.

    It shows a copy if they share all of the smaller file's samples, or most of them where chance repeats hardly any.
    """
    smaller_size = min(len(values), len(other_values))
    encoding, all_keys = SampleKeys.encode(np.append(positions, other_positions), np.append(values, other_values))
    keys, counts = np.unique(all_keys[: len(values)], return_counts=True)
    other_keys, other_counts = np.unique(all_keys[len(values) :], return_counts=True)
    common_keys, here, there = np.intersect1d(keys, other_keys, assume_unique=True, return_indices=True)
    shared = int(np.minimum(counts[here], other_counts[there]).sum())
    if shared == smaller_size:
        return shared
    different_values = len(np.unique(encoding.values(common_keys)))
    are_varied = different_values >= max(_MIN_SHARE_DIFFERENT * shared, _MIN_VARIED)
    return shared if are_varied and 2 * shared > smaller_size else 0


def first_copied(samples: DistinctSamples) -> int | None:
    """The index of the sample to blame for a copy within one list, or None if no test finds a copy."""
    if not samples.is_repeat.any():
        return None
    for test in (_equal_parts, _run_of_repeats, _repeated_sequence, _counts_are_multiples, _counts_are_equal):
        start = test(samples)
        if start is not None:
            return start
    return None


def _equal_parts(samples: DistinctSamples) -> int | None:
    """Test whether the list is some multiple of its opening part, in any order: the whole file was pasted again."""
    has_one_pair = samples.pairs[-1] == 0
    may_be_finer_round = samples.has_roundings and len(samples.values) < _MIN_VARIED  # As 10 and then 10.2 are.
    if has_one_pair or may_be_finer_round:
        return None
    most_parts = int(np.gcd.reduce(samples.counts))
    for parts in range(most_parts, 1, -1):
        if most_parts % parts != 0:
            continue
        length = len(samples.codes) // parts
        counts_in_first_part = np.bincount(samples.codes[:length], minlength=len(samples.counts))
        if np.array_equal(parts * counts_in_first_part, samples.counts):
            return length
    return None


def _run_of_repeats(samples: DistinctSamples) -> int | None:
    """Test for adjacent samples that all repeat earlier ones, in any order. This finds a block of precise samples.

    The p-value is the product of the chances of the run's repeats, times the number of places where a run could start
    (a union bound).
    """
    run = _most_suspect_run(samples)
    _, first_with_value = np.unique(samples.values[samples.codes[run]], return_index=True)
    groups = samples.codes[run[first_with_value]]  # Each value counts once.
    chances = np.maximum(samples.collision_chances[groups], _empirical_collision_chances(samples, run)[groups])
    chances = chances[chances <= _MAX_COLLISION_CHANCE]
    places = len(samples.codes) - np.count_nonzero(samples.starts_pair)  # A pair's first sample is never a repeat.
    if len(chances) >= _MIN_VALUES_IN_RUN and places * chances.prod() < _SIGNIFICANCE:
        return int(run[0])
    return None


def _most_suspect_run(samples: DistinctSamples) -> Ints:
    """The indices of the samples in one run of adjacent repeats: the run with the largest number of unlikely ones."""
    repeats = np.flatnonzero(samples.is_repeat)
    # The repeats of one run have equally many new samples before them, so that number identifies the run.
    run_of_repeat = repeats - np.arange(len(repeats))
    is_unlikely = samples.collision_chances[samples.codes[repeats]] <= _MAX_COLLISION_CHANCE
    is_evidence = is_unlikely & _differs_from_previous(samples)[repeats]
    evidence_by_run = np.bincount(run_of_repeat[is_evidence], minlength=1)
    return np.asarray(repeats[run_of_repeat == evidence_by_run.argmax()])


def _empirical_collision_chances(samples: DistinctSamples, run: Ints) -> Floats:
    """For each group, the chance of a repeat, estimated from the samples outside the `run`.

    People favour some numbers, which the resolution does not show. The estimate is the highest of three rates of
    repeats: among all samples, among the buyer's, and among the pair's. It is doubled, since the last sample of a pair
    repeats about twice as often as the average one.
    """
    counts = samples.counts - np.bincount(samples.codes[run], minlength=len(samples.counts))
    repeats = counts - 1
    trials = np.where(samples.starts_pair, counts - 1, counts)  # Every sample of a pair but one could be a repeat.
    everyone = np.zeros_like(samples.pairs)
    chances = np.zeros(len(counts))
    for strata in (everyone, samples.buyers, samples.pairs):
        rates = np.bincount(strata, weights=repeats) / np.maximum(np.bincount(strata, weights=trials), 1)
        chances = np.maximum(chances, 2 * rates[strata])
    return chances


def _repeated_sequence(samples: DistinctSamples) -> int | None:
    """Test for samples that come again in the same order. This finds a block of coarse samples.

    A sample's surprisal is −ln of its value's frequency within its pair. From each of the n samples, take the shortest
    window with a total surprisal of ln(n² / significance). By a union bound over any two places, chance hardly ever
    makes two of those windows equal.
    """
    codes = samples.codes
    samples_of_pair = np.bincount(samples.pairs, weights=samples.counts)
    frequencies = samples.counts / samples_of_pair[samples.pairs]
    surprisals = np.where(_differs_from_previous(samples), -np.log(frequencies)[codes], 0.0)
    surprisal_before = np.append(0.0, np.cumsum(surprisals))
    threshold = math.log(len(codes) ** 2 / _SIGNIFICANCE)
    ends = surprisal_before.searchsorted(surprisal_before + threshold)
    starts = np.flatnonzero(ends <= len(codes))  # Later windows would run past the list.

    hashes = _window_hashes(codes, starts, ends[starts])
    are_all_different = np.diff(np.sort(hashes)).all()  # This is quicker than `np.unique`, and is the usual case.
    if are_all_different:
        return None
    _, first_occurrences = np.unique(hashes, return_index=True)
    repeated_windows = np.delete(starts, first_occurrences)
    return int(repeated_windows[0])


def _window_hashes(codes: Ints, starts: Ints, ends: Ints) -> NDArray[np.uint64]:
    """Karp and Rabin's polynomial hash of each window `codes[start:end]`, modulo 2⁶⁴."""
    random_words = stream(0, "copies").integers(2**64, size=codes.max() + 1, dtype=np.uint64)
    powers = np.cumprod(np.full(len(codes), _HASH_BASE, dtype=np.uint64))
    prefix_sums = np.append(np.uint64(0), np.cumsum(random_words[codes] * powers))
    # A window's sum has a factor base^start. Multiplying by base^(n − start) makes equal windows hash alike.
    alignments = powers[::-1][starts]
    return np.asarray((prefix_sums[ends] - prefix_sums[starts]) * alignments)


def _differs_from_previous(samples: DistinctSamples) -> Bools:
    """Whether each sample differs from the one before. An equal one is no evidence, since the file may be sorted."""
    return np.asarray(np.diff(samples.values[samples.codes], prepend=np.inf) != 0)


def _counts_are_multiples(samples: DistinctSamples) -> int | None:
    """A binomial test for too many counts that are multiples of 2, 3 or 5. This finds a sorted or an edited copy.

    Each pair's commonest value is left out, since its count follows from the others.
    """
    by_pair_then_commonest_first = np.lexsort((-samples.counts, samples.pairs))
    counts = samples.counts[by_pair_then_commonest_first][~samples.starts_pair]
    multiples = max(np.count_nonzero(counts % factor == 0) for factor in (2, 3, 5))
    p_value = bdtrc(multiples - 1, len(counts), _CHANCE_OF_A_MULTIPLE)  # P(Binomial ≥ multiples).
    return first_true(samples.is_repeat) if p_value < _SIGNIFICANCE else None


def _counts_are_equal(samples: DistinctSamples) -> int | None:
    """Test whether most values occur equally often, and more than once. This finds a sorted copy of a short list."""
    pair_varies = (np.bincount(samples.pairs) > 1)[samples.pairs]
    usual_count = np.bincount(samples.counts[pair_varies], minlength=1).argmax()
    has_usual_count = pair_varies & (samples.counts == usual_count)
    if usual_count < 2 or has_usual_count.sum() < _MIN_SHARE_WITH_EQUAL_COUNTS * pair_varies.sum():
        return None
    if len(np.unique(samples.values[has_usual_count])) < _MIN_VARIED:
        return None
    chances = samples.collision_chances[has_usual_count & ~samples.starts_pair]
    p_value = chances.clip(max=_MAX_COLLISION_CHANCE).prod()
    return first_true(samples.is_repeat) if p_value < _SIGNIFICANCE else None
