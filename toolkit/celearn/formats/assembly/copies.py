"""Tests for answers that were pasted twice, which would make the confidence bounds too narrow.

Honest answers repeat too, and the more so the coarser they are. Each test looks for one pattern that pasting leaves.
None objects to a pair's identical answers in adjacent rows, since that is how a sheet of queries asks for them.
"""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.special import bdtrc

from celearn.formats.assembly.distinct import Distinct, rounded
from noisy_markets.arrays import Bools, Floats, Ints, first_true
from noisy_markets.seeds import stream

_SIGNIFICANCE = 1e-4
"""A pattern is taken for a copy if chance would give it less often than this."""
_FEWEST_VALUES = 3
"""Fewer different values prove nothing by their digits: an answer may have only two possible values."""
_VARIED = 5
"""This many different answers do not all agree by chance."""
_MOST = 0.8
_CHANCE_OF_A_MULTIPLE = 2 / 3
"""At worst: five tosses of a coin that do not all agree split into three and two this often."""
_HASH_BASE = 0x9E3779B97F4A7C15


def shared_answers(positions: Ints, values: Floats, other_positions: Ints, other_values: Floats) -> int:
    """How many answers two files share, if that is all of one's, or most where chance would repeat hardly any."""
    keys, counts = np.unique(positions + 1j * rounded(values), return_counts=True)
    other_keys, other_counts = np.unique(other_positions + 1j * rounded(other_values), return_counts=True)
    common, here, there = np.intersect1d(keys, other_keys, assume_unique=True, return_indices=True)
    shared = int(np.minimum(counts[here], other_counts[there]).sum())
    fewest = min(len(values), len(other_values))
    are_varied = len(np.unique(common.imag)) >= max(0.9 * shared, _VARIED)
    return shared if shared == fewest or (are_varied and 2 * shared > fewest) else 0


def first_copied(answers: Distinct) -> int | None:
    """The first answer of a copy, if there is one."""
    if not answers.is_repeat.any():
        return None
    for test in (_equal_parts, _run_of_repeats, _repeated_sequence, _multiple_counts, _equal_counts):
        start = test(answers)
        if start is not None:
            return start
    return None


def _equal_parts(answers: Distinct) -> int | None:
    """The list is several parts, each with all the answers of the first. Two such files are refused too."""
    if answers.pairs[-1] == 0 or (answers.has_roundings and len(answers.values) < _VARIED):
        return None
    multiple = int(np.gcd.reduce(answers.counts))
    divisors = [parts for parts in range(multiple, 1, -1) if multiple % parts == 0]
    for parts in divisors:
        length = len(answers.codes) // parts
        counts = np.bincount(answers.codes[:length], minlength=len(answers.counts))
        if np.array_equal(parts * counts, answers.counts):
            return length
    return None


def _run_of_repeats(answers: Distinct) -> int | None:
    """Adjacent answers all repeat earlier ones, in any order. This finds a block where honest repeats are rare."""
    chances = answers.chances_by_digits
    repeats = np.flatnonzero(answers.is_repeat)
    runs = repeats - np.arange(len(repeats))  # The repeats of one run have equally many new answers before them.
    is_telling = _differs_from_previous(answers)[repeats] & (chances[answers.codes[repeats]] <= 0.5)
    run = repeats[runs == np.bincount(runs, is_telling).argmax()]

    _, once = np.unique(answers.values[answers.codes[run]], return_index=True)
    codes = answers.codes[run[once]]
    chances = np.maximum(chances[codes], _chances_by_other_repeats(answers, run)[codes])
    chances = chances[chances <= 0.5]
    places = len(answers.codes) - answers.starts_pair.sum()
    return int(run[0]) if len(chances) >= _FEWEST_VALUES and places * chances.prod() < _SIGNIFICANCE else None


def _chances_by_other_repeats(answers: Distinct, run: Ints) -> Floats:
    """The chance of a repeat, from the repeats outside the `run`: of all, of the same buyer, or of the same pair.

    People favour some numbers, which digits do not show. A last answer repeats about twice as often as the average one.
    """
    outside = answers.counts - np.bincount(answers.codes[run], minlength=len(answers.counts))
    chances = np.zeros(len(outside))
    for groups in (np.zeros_like(answers.pairs), answers.buyers, answers.pairs):
        repeats = np.bincount(groups, outside - 1)
        trials = np.bincount(groups, outside - answers.starts_pair)
        chances = np.maximum(chances, 2 * (repeats / np.maximum(trials, 1))[groups])
    return chances


def _repeated_sequence(answers: Distinct) -> int | None:
    """Some answers come again in the same order. This finds a block where honest repeats are common."""
    codes = answers.codes
    shares = answers.counts / np.bincount(answers.pairs, answers.counts)[answers.pairs]
    surprises = np.where(_differs_from_previous(answers), -np.log(shares)[codes], 0.0)
    totals = np.append(0.0, np.cumsum(surprises))
    enough = math.log(len(codes) ** 2 / _SIGNIFICANCE)  # Any two places could match.
    ends = totals.searchsorted(totals + enough)
    starts = np.flatnonzero(ends <= len(codes))
    hashes = _sequence_hashes(codes, starts, ends[starts])
    if np.diff(np.sort(hashes)).all():
        return None
    _, firsts = np.unique(hashes, return_index=True)
    return int(np.delete(starts, firsts)[0])


def _sequence_hashes(codes: Ints, starts: Ints, ends: Ints) -> NDArray[np.uint64]:
    """Karp and Rabin's hash of each `codes[start:end]`, modulo 2⁶⁴."""
    scrambled = stream(0, "copies").integers(2**64, size=codes.max() + 1, dtype=np.uint64)[codes]
    powers = np.cumprod(np.full(len(codes), _HASH_BASE, dtype=np.uint64))
    sums = np.append(np.uint64(0), np.cumsum(scrambled * powers))
    return np.asarray((sums[ends] - sums[starts]) * powers[::-1][starts])


def _differs_from_previous(answers: Distinct) -> Bools:
    """An equal value in the next row is no surprise: the file may be sorted."""
    return np.asarray(np.diff(answers.values[answers.codes], prepend=np.inf) != 0)


def _multiple_counts(answers: Distinct) -> int | None:
    """Too many counts are multiples of 2, 3 or 5. This finds a copy that was sorted into the rest, or edited.

    Each pair's commonest answer is left out, since its count follows from the others.
    """
    counts = answers.counts[np.lexsort((-answers.counts, answers.pairs))][~answers.starts_pair]
    multiples = max(np.count_nonzero(counts % factor == 0) for factor in (2, 3, 5))
    chance = bdtrc(multiples - 1, len(counts), _CHANCE_OF_A_MULTIPLE)
    return first_true(answers.is_repeat) if chance < _SIGNIFICANCE else None


def _equal_counts(answers: Distinct) -> int | None:
    """Most answers were given equally often, and more than once. This does the same for a few precise answers."""
    varies = (np.bincount(answers.pairs) > 1)[answers.pairs]
    usual = np.bincount(answers.counts[varies], minlength=1).argmax()
    fits = varies & (answers.counts == usual)
    if usual < 2 or fits.sum() < _MOST * varies.sum():
        return None
    chances = answers.chances_by_digits[fits & ~answers.starts_pair]
    is_copy = len(np.unique(answers.values[fits])) >= _VARIED and chances.clip(max=0.5).prod() < _SIGNIFICANCE
    return first_true(answers.is_repeat) if is_copy else None
