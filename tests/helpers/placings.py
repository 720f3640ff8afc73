"""Small markets for assignments: random ones, and one as a table."""

import numpy as np

from celearn import Market

GOODS = "ABCD"
MATRIX = "name,A,B\nIda,5,3\nJon,4,1\n"


def placing(seed, **side_constraints):
    """The values by (buyer, good), the supply, and the market of a random assignment. Everyone bids for good A."""
    rng = np.random.default_rng(seed)
    buyers = range(rng.integers(1, 5))
    goods = GOODS[: rng.integers(1, 5)]
    listed = [(buyer, good) for buyer in buyers for good in goods if rng.random() < 0.8 or good == "A"]
    values = dict(zip(listed, rng.integers(-5, 20, len(listed)).tolist(), strict=True))
    supply = {"A": 1 + seed % 2}
    bids = [(buyer, {good}, value) for (buyer, good), value in values.items()]
    return values, supply, Market.from_bids(bids, supply=supply, **side_constraints)
