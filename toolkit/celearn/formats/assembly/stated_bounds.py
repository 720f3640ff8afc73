"""The bounds that buyers state on their own values, in the columns `low` and `high`."""

from collections.abc import Sequence

import numpy as np

from celearn.formats.assembly.pairs import IndexedFile
from celearn.formats.entries import Entries
from celearn.market import ExtendedPairs
from noisy_markets.arrays import Bools, Floats, first_true


def stated_bounds(files: Sequence[IndexedFile], pairs: ExtendedPairs) -> Floats | None:
    """Intersect the intervals that are stated for each pair, since every statement is taken to hold.

    Returns:
        The three rows of `Observations.stated`: each pair's number of statements, its highest lower bound, and its
        lowest upper bound. None if no file has columns for bounds.
    """
    if all(file.entries.bounds is None for file in files):
        return None
    counts = np.zeros(len(pairs))
    lower = np.full(len(pairs), -np.inf)
    upper = np.full(len(pairs), np.inf)
    for entries, positions in files:
        if entries.bounds is None:
            continue
        lows, highs = entries.bounds.T
        _check_statements(entries, lows, highs, is_empty=pairs.sizes[positions] == 0)
        is_stated = ~np.isnan(lows)
        np.add.at(counts, positions[is_stated], 1.0)
        np.maximum.at(lower, positions[is_stated], lows[is_stated])
        np.minimum.at(upper, positions[is_stated], highs[is_stated])

        contradicted = np.flatnonzero(is_stated & (lower > upper)[positions])
        if len(contradicted) > 0:
            entry = contradicted[-1]
            pair = positions[entry]
            problem = f"it is stated to be at least {lower[pair]:.15g} and at most {upper[pair]:.15g}"
            raise entries.error(entry, f"{pairs.describe(pair)}: {problem}; drop the wrong statement")
    return np.array([counts, lower, upper])


def _check_statements(entries: Entries, lows: Floats, highs: Floats, *, is_empty: Bools) -> None:
    """Refuse bounds that are no interval, and bounds on the empty bundle that exclude its value of 0."""
    is_malformed = (np.isnan(lows) != np.isnan(highs)) | (lows > highs)
    if is_malformed.any():
        problem = "bounds need a low and a high that is no smaller; correct them, or clear both"
        raise entries.error(first_true(is_malformed), problem)
    is_for_nothing = is_empty & ((lows > 0) | (highs < 0))
    if is_for_nothing.any():
        raise entries.error(first_true(is_for_nothing), "the bounds name no goods; fill in the bundle or drop the row")
