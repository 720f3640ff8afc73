"""The Single-Region Value Model, SRVM, with SATS's parameters: three bands of like blocks."""

import numpy as np

from celearn.market import ExtendedPairs, Market
from celearn.market.units import bundles_of
from noisy_markets.arrays import Floats, Ints
from noisy_markets.markets import numbered
from noisy_markets.seeds import Seed, checked_rng

BANDS = ("A", "B", "C")
UNITS = (6, 14, 9)
THRESHOLDS = (4, 2, 2)
MEAN_BASES = ((0, 0, 8),) * 2 + ((0, 70, 15),) + ((200, 70, 15),) * 2 + ((300, 70, 15),) * 2
"""Two small buyers, a high-frequency one, two secondary and two primary."""
_PRIMARY = 2


def srvm(rng: Seed) -> Market:
    """Draw a market from the Single-Region Value Model: three bands, with 6, 14 and 9 identical blocks.

    Args:
        rng: A NumPy generator, or a seed for one.

    Returns:
        A market in which each of seven buyers bids on all 1,050 combinations of quantities.

    Example:
        >>> celearn.generators.srvm(0).supply
        {'A': 6, 'B': 14, 'C': 9}
    """
    rng = checked_rng(rng)
    count = len(MEAN_BASES)
    strengths = rng.uniform(0.75, 1.25, (count, 1))
    bases = MEAN_BASES * strengths * rng.uniform(0.75, 1.25, (count, len(BANDS)))
    synergies = rng.uniform(1.75, 2.25, bases.shape)
    synergies[-_PRIMARY:, 0] += 2
    factors = rng.uniform(1, 1.2, count)
    vectors = np.array(list(np.ndindex(*(units + 1 for units in UNITS))))
    values = [srvm_values(vectors, *buyer) for buyer in zip(bases, synergies, factors, strict=True)]
    listed = np.tile(vectors, (count, 1))
    rows, bands = np.nonzero(listed)
    bundles = bundles_of(rows, bands, listed[rows, bands], shape=(len(listed), len(BANDS)))
    owners = np.repeat(np.arange(count), len(vectors))
    return Market(ExtendedPairs(numbered(count), BANDS, owners, bundles, np.array(UNITS)), np.concatenate(values))


def srvm_values(vectors: Ints, bases: Floats, synergies: Floats, factor: float) -> Floats:
    """One buyer's value for each row of units. Synergy grows up to a band's threshold, and then fades."""
    within = np.minimum(vectors, THRESHOLDS)
    beyond = np.log(np.maximum(vectors - THRESHOLDS + 1, 1))
    worth = np.where(vectors > 0, within + synergies * (within - 1) / np.maximum(within, 1) + beyond, 0.0)
    several_bands = np.count_nonzero(vectors, axis=1) > 1
    return np.asarray((worth * bases).sum(axis=1) * np.where(several_bands, factor, 1.0))
