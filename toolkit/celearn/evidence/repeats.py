"""What repeated answers show about the noise."""

import math
import warnings

import numpy as np

from celearn.evidence.source import Questions
from celearn.evidence.tally import Tally
from celearn.market import Allocation
from noisy_markets.arrays import Floats, first_true

TESTING_REPEATS = 36
"""So many repeats expose a scale that is three times too small nearly always."""
_TESTED_PAIRS = 6
_TELLING_REPEATS = 8


def repeats(tally: Tally) -> Floats:
    """Each pair's answers after its first."""
    return np.maximum(tally.counts - 1, 0.0)


def scatter(tally: Tally) -> float | None:
    """The standard deviation of answers about the same pair, or None without repeats."""
    freedom = repeats(tally).sum()
    return math.sqrt(tally.statistics[2].sum() / freedom) if freedom else None


def repeats_owed(tally: Tally) -> int:
    """How many more repeats it takes to test the stated scale. Exact answers need none."""
    return max(TESTING_REPEATS - int(repeats(tally).sum()), 0) if tally.noise_scale else 0


def scale_checks(tally: Tally, allocation: Allocation, *, held_out: bool) -> Questions:
    """The repeats still owed, shared among a few buyers. The winners' bundles come first, as they matter most."""
    owed = repeats_owed(tally)
    answered = np.flatnonzero(tally.counts)
    if owed == 0 or len(answered) == 0:
        return Questions.none()
    candidates = np.append(np.intersect1d(allocation, answered), answered)
    _, first_of_buyer = np.unique(tally.pairs.owners[candidates], return_index=True)
    positions = candidates[np.sort(first_of_buyer)[: min(_TESTED_PAIRS, owed)]]
    counts = np.bincount(np.arange(owed) % len(positions))
    return Questions.of(positions, counts, held_out=held_out)


def warn_of_identical_repeats(tally: Tally) -> None:
    """An answer that never changes keeps its error, however often it is asked."""
    noise_is_stated = bool(tally.noise_scale) or (tally.noise_scale is None and tally.value_range is not None)
    if tally.bias or not noise_is_stated:
        return
    owners, buyers = tally.pairs.owners, tally.pairs.buyers
    counts = np.bincount(owners, repeats(tally), len(buyers))
    varied = np.bincount(owners, tally.statistics[2] > 0, len(buyers)) > 0
    if counts.sum() >= 2 and not varied.any():
        whose = "the"
    elif ((counts >= _TELLING_REPEATS) & ~varied).any():
        whose = f"buyer {buyers[first_true((counts >= _TELLING_REPEATS) & ~varied)]!r}: the"
    else:
        return
    warnings.warn(
        f"{whose} repeated answers are identical, so any error in them does not average out, as the guarantee needs; "
        "state it as bias (--bias), with a noise scale of 0",
        stacklevel=3,
    )
