"""The Single-Region Value Model, SRVM, with SATS's parameters: three bands of identical blocks."""

import numpy as np

from celearn.market import ExtendedPairs, Market
from celearn.market.units import bundles_of
from noisy_markets.arrays import Floats, Ints
from noisy_markets.markets import numbered
from noisy_markets.seeds import Seed, checked_rng

BANDS = ("A", "B", "C")
UNITS = (6, 14, 9)
THRESHOLDS = (4, 2, 2)
"""For each band, the number of blocks up to which synergy grows."""

# The mean base value of a block in each band, by the type of buyer.
_SMALL = (0, 0, 8)
_HIGH_FREQUENCY = (0, 70, 15)
_SECONDARY = (200, 70, 15)
_PRIMARY = (300, 70, 15)
MEAN_BASES = (_SMALL, _SMALL, _HIGH_FREQUENCY, _SECONDARY, _SECONDARY, _PRIMARY, _PRIMARY)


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
    buyers = len(MEAN_BASES)
    strengths = rng.uniform(0.75, 1.25, (buyers, 1))
    bases = MEAN_BASES * strengths * rng.uniform(0.75, 1.25, (buyers, len(BANDS)))
    synergies = rng.uniform(1.75, 2.25, bases.shape)
    is_primary = [means == _PRIMARY for means in MEAN_BASES]
    synergies[is_primary, BANDS.index("A")] += 2
    inter_band_synergies = rng.uniform(1, 1.2, buyers)

    quantities = np.array(list(np.ndindex(*(units + 1 for units in UNITS))))  # A row for each possible bundle.
    values = [srvm_values(quantities, bases[i], synergies[i], inter_band_synergies[i]) for i in range(buyers)]
    return Market(_all_pairs(buyers, quantities), np.concatenate(values))


def srvm_values(quantities: Ints, bases: Floats, synergies: Floats, inter_band_synergy: float) -> Floats:
    """One buyer's value for each row of `quantities`, which has the blocks of each band.

    With n > 0 blocks of a band whose threshold is t, let k = min(n, t). Those blocks are worth the band's base value
    times k + synergy (k − 1) / k + ln(1 + n − k). A bundle with several bands gains the factor `inter_band_synergy`.
    """
    up_to_threshold = np.minimum(quantities, THRESHOLDS)
    synergy_terms = synergies * (up_to_threshold - 1) / np.maximum(up_to_threshold, 1)
    excess_terms = np.log(1 + quantities - up_to_threshold)
    multiples_of_base = np.where(quantities > 0, up_to_threshold + synergy_terms + excess_terms, 0.0)
    has_several_bands = np.count_nonzero(quantities, axis=1) > 1
    factors = np.where(has_several_bands, inter_band_synergy, 1.0)
    return np.asarray((multiples_of_base * bases).sum(axis=1) * factors)


def _all_pairs(buyers: int, quantities: Ints) -> ExtendedPairs:
    """Every buyer with every row of `quantities`."""
    owners = np.repeat(np.arange(buyers), len(quantities))
    units = np.tile(quantities, (buyers, 1))
    rows, bands = np.nonzero(units)
    bundles = bundles_of(rows, bands, units[rows, bands], shape=units.shape)
    return ExtendedPairs(numbered(buyers), BANDS, owners, bundles, np.array(UNITS))
