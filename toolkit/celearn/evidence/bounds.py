"""The formulas of the confidence bounds, and of the tests that can refute a stated noise scale.

N is the number of `pairs` that share δ in a union bound, n is a count of samples, and σ is the `scale` of sub-Gaussian
noise. A confidence sequence is an interval that holds at every n at once, so that sampling may stop at any time.
"Intervals" in docs/guarantee.md has the proofs.
"""

import math

import numpy as np

from noisy_markets.arrays import Floats

FALSE_ALARM = 1e-4
"""The chance that one test refutes an assumption that is true."""
_POOLED_FALSE_ALARM = 3e-3
"""The same for the pooled test of a noise scale, which is larger so that a few dozen repeats have power."""
_MIXTURE_PRECISION = 0.1
"""Robbins's ρ. Any value is valid, and a small one suits pairs that get one sample or few."""
_LARGEST_STAKE = 0.99
"""λ₀. A stake below 1 keeps the bettor's wealth above 0."""
_LARGEST_EXPONENT = 600.0
_LARGEST_ODDS = 1e100
"""These two limits prevent overflow."""


def mixture_radius(counts: Floats, *, pairs: int | Floats, delta: float, scale: float) -> Floats:
    """The radius of the normal-mixture confidence sequence for a mean under sub-Gaussian noise (Robbins 1970).

    With probability 1 − δ, for all N pairs and all n ≥ 1,

        |mean − value| ≤ σ √((n + ρ) (ln(1 + n/ρ) + 2 ln(N/δ))) / n.
    """
    log_term = np.log1p(counts / _MIXTURE_PRECISION) + 2 * np.log(np.maximum(pairs, 1) / delta)
    return np.asarray(scale * np.sqrt((counts + _MIXTURE_PRECISION) * log_term) / counts)


def design_radius(leverages: Floats, look: int, *, pairs: int, delta: float, scale: float) -> Floats:
    """The sub-Gaussian bound on the noise in a least-squares fit, whose design was fixed before the samples came.

    The fits are numbered by `look`, k = 0, 1, …, and fit k gets the share 1 / ((k + 1)(k + 2)) of δ. With probability
    1 − δ, for all N pairs and all k, the noise in the fitted value of a pair with the leverage h is at most

        σ √(2 h ln(2N (k + 1)(k + 2) / δ)).
    """
    log_term = math.log(2 * pairs * (look + 1) * (look + 2) / delta)
    return scale * np.sqrt(2 * log_term * leverages)


def residual_norm_limit(degrees_of_freedom: Floats, *, tests: int) -> Floats:
    """The χ² tail bound on the root sum of squared residuals, under noise of scale 1 (Laurent and Massart 2000).

    With f degrees of freedom the limit is √(f + 2√(fL) + 2L), where L = ln(tests (f + 1)(f + 2) / FALSE_ALARM) pays for
    a union bound over the tests and over all f.
    """
    log_term = np.log(tests * (degrees_of_freedom + 1) * (degrees_of_freedom + 2) / FALSE_ALARM)
    return np.asarray(np.sqrt(degrees_of_freedom + 2 * np.sqrt(degrees_of_freedom * log_term) + 2 * log_term))


def pooled_residual_norm_limit(degrees_of_freedom: float) -> float:
    """A Chernoff bound on the same norm over all pairs together, which is the tighter one at a few dozen repeats.

    Under noise of scale 1, exp(sum of squares / 4) has a mean of at most 2^(f/2). So the limit for the false alarm
    rate α is √(4 ln(1/α) + 2f ln 2).
    """
    return math.sqrt(4 * math.log(1 / _POOLED_FALSE_ALARM) + 2 * math.log(2) * degrees_of_freedom)


def betting_interval(
    counts: Floats,
    means: Floats,
    variances: Floats,
    *,
    pairs: int | Floats,
    delta: float,
    value_range: tuple[float, float],
) -> tuple[Floats, Floats]:
    """The lower and upper bounds of the betting confidence sequence for the mean of samples in a range.

    A candidate mean is rejected once a bettor who bets against it has grown rich (Waudby-Smith and Ramdas). The bounds
    hold for all N pairs and all n with probability 1 − δ. `variances` have the divisor n, and not n − 1. A pair without
    samples gets the whole range.
    """
    low, high = value_range
    log_term = np.log(2 * np.maximum(pairs, 1) / delta)
    is_sampled = counts > 0
    counts = np.maximum(counts, 1.0)
    lower = low + least_distance_from_edge(counts, means - low, variances, log_term)
    upper = high - least_distance_from_edge(counts, high - means, variances, log_term)
    return np.where(is_sampled, lower, low), np.where(is_sampled, upper, high)


def least_distance_from_edge(counts: Floats, distances: Floats, variances: Floats, log_term: Floats) -> Floats:
    """One side of the betting interval: how far the true mean must lie from an edge of the range.

    Let the sample mean lie at the distance d from that edge, with the variance V. Of all samples with those moments,
    the bettor gains least from the one that has the share q = V / (V + d²) at the edge, and the rest at one point.
    Betting on that sample with the stake λₖ = 0.99 / 2ᵏ proves a distance of at least

        (d + V/d) / (1 + y),  where  y = (exp((Lₖ/n − q ln(1 − λₖ)) / (1 − q)) − 1) / λₖ.

    Here Lₖ = `log_term` + ln((k + 1)(k + 2)) pays for a union bound over the stakes. Every stake gives a valid bound,
    so only the two nearest to the best are tried. "From a range" in docs/guarantee.md has the proof.
    """
    is_off_edge = distances > 0
    distances = np.where(is_off_edge, distances, 1.0)
    with np.errstate(over="ignore"):
        odds = np.minimum(variances / distances / distances, _LARGEST_ODDS)  # q / (1 − q) = V / d².

    # The best stake is about √(2L / (n · odds)). This is the last k whose stake is no smaller, or else 0.
    squared_ratios = np.maximum(_LARGEST_STAKE**2 * counts * odds / (2 * log_term), 1.0)
    nearest_k = np.floor(0.5 * np.log2(squared_ratios))

    all_k = np.arange(int(nearest_k.max(initial=0.0)) + 2)
    stakes = _LARGEST_STAKE / 2.0**all_k
    union_terms = np.log((all_k + 1.0) * (all_k + 2.0))
    log_losses_at_edge = -np.log1p(-stakes)

    least_y = np.full(len(counts), np.inf)
    first_k = nearest_k.astype(np.intp)
    for k in (first_k, first_k + 1):
        exponent = (log_term + union_terms[k]) / counts * (1 + odds) + odds * log_losses_at_edge[k]
        y = np.expm1(np.minimum(exponent, _LARGEST_EXPONENT)) / stakes[k]
        np.minimum(least_y, y, out=least_y)
    return np.where(is_off_edge, distances * (1 + odds) / (1 + least_y), 0.0)
