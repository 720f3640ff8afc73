"""What repeated samples of the same pair show about the noise, and whether they refute what the user stated about it.

A pair's repeats are its samples after the first, so their number is the degrees of freedom of its variance.
"Refutation" in docs/guarantee.md describes the tests. They can withhold a certificate, but passing proves nothing.
"""

import math

import numpy as np

from celearn.evidence import bounds
from celearn.evidence.queries import Queries
from celearn.evidence.source import ROUNDING
from celearn.evidence.sufficient_statistics import SufficientStatistics, moments_of
from celearn.market import Allocation
from noisy_markets.arrays import Floats, first_true
from noisy_markets.errors import InputError

TESTING_REPEATS = 36
"""This many repeats nearly always expose a noise scale that is three times too small."""
_MOST_TESTED_PAIRS = 6
"""The repeats that test a noise scale are spread over at most this many pairs."""
_SUSPICIOUS_REPEATS = 8
"""A buyer is refused once it has this many repeats and none of them differs."""
_IDENTICAL = "the repeated samples are identical, so any error in them does not average out, as the guarantee needs"


def repeat_counts(stats: SufficientStatistics) -> Floats:
    """How many samples each pair has after its first."""
    return np.maximum(moments_of(stats).counts - 1, 0.0)


def pooled_deviation(stats: SufficientStatistics) -> float | None:
    """The pooled standard deviation within pairs, √(Σ squared deviations / Σ repeats), or None without repeats."""
    degrees_of_freedom = repeat_counts(stats).sum()
    if degrees_of_freedom == 0:
        return None
    return math.sqrt(moments_of(stats).squares.sum() / degrees_of_freedom)


def repeats_owed(stats: SufficientStatistics) -> int:
    """How many more repeats it takes to test the stated noise scale. Exact samples need none."""
    if not stats.noise_scale:
        return 0
    return max(TESTING_REPEATS - int(repeat_counts(stats).sum()), 0)


def queries_to_test_scale(stats: SufficientStatistics, allocation: Allocation, *, held_out: bool) -> Queries:
    """The repeats still owed, shared equally among a few buyers, with one pair for each."""
    owed = repeats_owed(stats)
    sampled = np.flatnonzero(stats.counts)
    if owed == 0 or len(sampled) == 0:
        return Queries.none()
    winning = sampled[np.isin(sampled, allocation)]
    candidates = np.append(winning, sampled)  # The winners' bundles come first, as they matter most.
    _, first_of_each_buyer = np.unique(stats.pairs.owners[candidates], return_index=True)
    one_for_each_buyer = candidates[np.sort(first_of_each_buyer)]
    positions = one_for_each_buyer[: min(_MOST_TESTED_PAIRS, owed)]
    counts = np.bincount(np.arange(owed) % len(positions))
    return Queries.of(positions, counts, held_out=held_out)


def check_repeats_against_scale(stats: SufficientStatistics, scale: float, pair_count: int) -> None:
    """Refuse a noise scale that the repeats exceed, by a χ² test of each pair and then of all pairs together."""
    repeated = np.flatnonzero(moments_of(stats).counts > 1)
    counts, means, squares = moments_of(stats, repeated)
    degrees_of_freedom = counts - 1
    tests = pair_count + 1

    allowed_error = 4 * ROUNDING * np.abs(means)
    if scale == 0:  # The bias then bounds the error of each sample, and so lets repeats differ.
        allowed_error += stats.bias
    residual_norms = np.maximum(np.sqrt(squares) - allowed_error * np.sqrt(counts), 0.0)

    exceeds_limit = residual_norms > scale * bounds.residual_norm_limit(degrees_of_freedom, tests=tests)
    if exceeds_limit.any():
        k = first_true(exceeds_limit)
        deviation = math.sqrt(squares[k] / degrees_of_freedom[k])
        raise _scale_refuted(f"{stats.pairs.describe(repeated[k])}: its samples", deviation, scale)

    pooled_freedom = degrees_of_freedom.sum()
    pooled_limit = min(
        float(bounds.residual_norm_limit(pooled_freedom, tests=tests)),
        bounds.pooled_residual_norm_limit(pooled_freedom),
    )
    if np.linalg.norm(residual_norms) > scale * pooled_limit:
        raise _scale_refuted("the repeated samples", math.sqrt(squares.sum() / pooled_freedom), scale)


def _scale_refuted(samples: str, deviation: float, scale: float) -> InputError:
    return InputError(
        f"{samples} have a standard deviation of about {deviation:.3g}, which refutes the noise scale of {scale:g}; "
        "state a noise scale that surely covers the noise, from what you know of its source"
    )


def check_that_repeats_vary(stats: SufficientStatistics) -> None:
    """Refuse identical repeats where the user states noise and no bias, since their error would never average out."""
    if stats.bias or not _is_stated_to_be_noisy(stats):
        return
    owners = stats.pairs.owners
    buyers = stats.pairs.buyers
    repeats = repeat_counts(stats)
    pair_varies = moments_of(stats).squares > 0

    if repeats.sum() >= 2 and not pair_varies.any():
        hint = (
            "state noise_scale=0 (--noise-scale 0) instead. Unless the samples are exact, also state as bias (--bias) "
            "how far they may be from the values"
        )
        if repeats.sum() < TESTING_REPEATS:
            hint += ". If they agree only by chance, add more repeats"
        raise InputError(f"{_IDENTICAL}; {hint}")

    # Where a value is at an edge of the range, unbiased samples cannot vary.
    is_at_edge = np.isin(stats.means, stats.value_range or ())
    repeats_by_buyer = np.bincount(owners, np.where(is_at_edge, 0.0, repeats), len(buyers))
    buyer_varies = np.bincount(owners, pair_varies, len(buyers)) > 0
    is_constant = (repeats_by_buyer >= _SUSPICIOUS_REPEATS) & ~buyer_varies
    if is_constant.any():
        raise InputError(
            f"buyer {buyers[first_true(is_constant)]!r}: {_IDENTICAL}; state how far they may be from its values as "
            "bias (--bias), however small. Keep the noise that you stated for the others, as a noise scale of 0 is for "
            "samples that never vary"
        )


def _is_stated_to_be_noisy(stats: SufficientStatistics) -> bool:
    if stats.noise_scale is None:
        return stats.value_range is not None
    return stats.noise_scale != 0
