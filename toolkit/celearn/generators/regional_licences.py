"""The regions and bands of the Multi-Region Value Model (MRVM), which are the same in every market, as in SATS."""

import itertools
from typing import NamedTuple

import numpy as np

from noisy_markets.arrays import Floats
from noisy_markets.welfare.assignment import shortest_paths


class Band(NamedTuple):
    """A frequency band. Each market draws the capacity of one licence from the range `base_capacity`."""

    name: str
    units_per_region: int
    base_capacity: tuple[float, float]


BANDS = (Band("unpaired", 2, (0.5, 1.0)), Band("low", 2, (3.0, 4.0)), Band("high", 3, (1.5, 2.5)))
POPULATIONS = np.array(
    [514711, 1061900, 749623, 1668504, 5683127, 2347556, 190271,
     10091045, 773104, 1208253, 2059248, 7297342, 4399805, 104625]
)  # fmt: skip
REGIONS = len(POPULATIONS)
_BORDERS = {
    0: (1, 3, 6), 1: (2,), 2: (3, 4), 3: (4, 6), 4: (6,), 5: (7, 8), 6: (8,),
    7: (8,), 8: (9,), 9: (10,), 10: (11, 13), 11: (12, 13), 12: (13,),
}  # fmt: skip
"""Each border once, under its lower region."""

GOODS = tuple(f"{band.name}-{region}" for region in range(REGIONS) for band in BANDS)
UNITS_PER_REGION = np.array([band.units_per_region for band in BANDS])
SUPPLY = np.tile(UNITS_PER_REGION, REGIONS)
"""The units of each of GOODS."""
HOLDINGS = np.array(list(itertools.product(*(range(units + 1) for units in UNITS_PER_REGION))))
"""A holding is what a buyer has in one region. Each of the 36 is a row here, with its units of each band."""
EMPTY_HOLDING = 0
"""The row of HOLDINGS that has no units. A region in which a buyer has this holding is uncovered."""
MANY_UNCOVERED = 2
"""A buyer's discount depends on whether it leaves 0, 1, or at least 2 regions uncovered. This is the last case."""


def borders_crossed(home: int) -> Floats:
    """For each region, the fewest borders between it and the region `home`."""
    edges = np.full((REGIONS, REGIONS), np.inf)
    for region, neighbours in _BORDERS.items():
        edges[region, neighbours] = edges[neighbours, region] = 1.0
    distances = np.where(np.arange(REGIONS) == home, 0.0, np.inf)
    return shortest_paths(edges, distances, tolerance=0.0)
