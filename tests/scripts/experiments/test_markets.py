"""Stored markets of an earlier format."""

import numpy as np

from experiments.markets import read_markets
from experiments.random_markets import draw_markets
from helpers.stored_archives import STORED


def test_markets_stored_in_format_1_are_todays():
    today = draw_markets(
        range(5), seed=0, generator="uniform", parameters=[{"buyers": 4, "goods": 4}], noise_widths=[2]
    )
    for [stored], drawn in zip(read_markets(STORED / "markets-1.npz"), today, strict=True):
        assert (stored.number, stored.market.pairs.is_same(drawn.market.pairs)) == (drawn.number, True)
        assert np.array_equal(stored.market.values, drawn.market.values)
