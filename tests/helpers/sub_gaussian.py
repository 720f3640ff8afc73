"""Noises of scale 1, and an additive market to hear through them."""

from celearn import Market
from helpers import reference

NOISES = {
    "gaussian": lambda rng, shape: rng.standard_normal(shape),
    "at the edge": lambda rng, shape: rng.choice([-1.0, 1.0], shape),
}
SUBSETS = Market.from_bids(("a", bundle, 10.0 * len(bundle)) for bundle in reference.subsets("ABCD")[1:])
