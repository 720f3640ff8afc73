"""Small markets for placings: random ones, and one as a table."""

import numpy as np

from celearn import Market

GOODS = "ABCD"


def placing(seed, **terms):
    rng = np.random.default_rng(seed)
    people, goods = rng.integers(1, 5), GOODS[: rng.integers(1, 5)]
    listed = [(person, good) for person in range(people) for good in goods if rng.random() < 0.8 or good == "A"]
    values = dict(zip(listed, rng.integers(-5, 20, len(listed)).tolist(), strict=True))
    supply = {"A": 1 + seed % 2}
    return values, supply, Market.from_bids([(p, {g}, v) for (p, g), v in values.items()], supply=supply, **terms)


MATRIX = "name,A,B\nIda,5,3\nJon,4,1\n"
