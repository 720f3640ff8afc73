"""Confidence intervals for means, and a test that can refute them. docs/guarantee.md has the proofs."""

import math

import numpy as np

from noisy_markets.arrays import Floats

_TOP_STAKE = 0.99
_LARGEST_EXPONENT = 600.0
_MIXTURE = 0.1
"""Robbins's ρ. Any value is valid, and a small one suits pairs that get one answer or few."""
FALSE_ALARM = 1e-4
"""The chance that one test refutes an assumption that is true."""
_POOLED_FALSE_ALARM = 3e-3


def mixture_radius(counts: Floats, *, pairs: int | Floats, delta: float, scale: float) -> Floats:
    """Half-width for sub-Gaussian noise that holds for all `pairs` means at all counts from 1 (Robbins 1970)."""
    evidence = np.log1p(counts / _MIXTURE) + 2 * np.log(np.maximum(pairs, 1) / delta)
    return np.asarray(scale * np.sqrt((counts + _MIXTURE) * evidence) / counts)


def design_radius(leverages: Floats, look: int, *, pairs: int, delta: float, scale: float) -> Floats:
    """Half-width of least-squares fits on a fixed design, for all `pairs` and all looks from 0 at once."""
    return scale * np.sqrt(2 * math.log(2 * pairs * (look + 1) * (look + 2) / delta) * leverages)


def most_scatter(freedom: Floats, *, tests: int) -> Floats:
    """The root sum of squared residuals that noise of scale 1 stays below (Laurent and Massart 2000)."""
    evidence = np.log(tests * (freedom + 1) * (freedom + 2) / FALSE_ALARM)
    return np.asarray(np.sqrt(freedom + 2 * np.sqrt(freedom * evidence) + 2 * evidence))


def most_pooled_scatter(freedom: float) -> float:
    """Likewise for all pairs together, in a bound that is tightest at a few dozen repeats.

    For noise of scale 1, exp(squares / 4) has a mean of at most 2^(freedom / 2).
    """
    return math.sqrt(4 * math.log(1 / _POOLED_FALSE_ALARM) + 2 * math.log(2) * freedom)


def betting_interval(
    counts: Floats,
    means: Floats,
    variances: Floats,
    *,
    pairs: int | Floats,
    delta: float,
    value_range: tuple[float, float],
) -> tuple[Floats, Floats]:
    """Lower and upper ends that hold for all `pairs` means, at all counts at once, with probability 1 − δ.

    `variances` divide by the count, not by one less. A pair without answers gets the whole range.
    """
    low, high = value_range
    evidence = np.log(2 * np.maximum(pairs, 1) / delta)
    seen = counts > 0
    counts = np.maximum(counts, 1.0)
    lower = np.where(seen, low + _clearance(counts, means - low, variances, evidence), low)
    upper = np.where(seen, high - _clearance(counts, high - means, variances, evidence), high)
    return lower, upper


def _clearance(counts: Floats, distances: Floats, variances: Floats, evidence: Floats) -> Floats:
    """How far the true mean must lie from an end of the range, given the sample mean's distance from it.

    The sample with these moments that pays a bettor least has a share q at the end and the rest at one
    point. Stake k is λ = 0.99 / 2^k and gets 1 / ((k + 1)(k + 2)) of δ. Every stake gives a valid bound,
    so only the two nearest the best are tried.
    """
    inside = distances > 0
    distances = np.where(inside, distances, 1.0)
    with np.errstate(over="ignore"):
        odds = np.minimum(variances / distances / distances, 1e100)  # q / (1 − q)
    nearest = np.floor(0.5 * np.log2(np.maximum(_TOP_STAKE**2 * counts * odds / (2 * evidence), 1.0)))
    stakes = np.arange(int(nearest.max(initial=0.0)) + 2)
    sizes = _TOP_STAKE / 2.0**stakes
    surcharges = np.log((stakes + 1.0) * (stakes + 2.0))
    penalties = -np.log1p(-sizes)
    best = np.full(len(counts), np.inf)
    nearest_stake = nearest.astype(np.intp)
    for stake in (nearest_stake, nearest_stake + 1):
        exponent = (evidence + surcharges[stake]) / counts * (1 + odds) + odds * penalties[stake]
        np.minimum(best, np.expm1(np.minimum(exponent, _LARGEST_EXPONENT)) / sizes[stake], out=best)
    return np.where(inside, distances * (1 + odds) / (1 + best), 0.0)
