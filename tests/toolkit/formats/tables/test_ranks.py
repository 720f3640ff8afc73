"""Which numbers are taken for ranks."""

import numpy as np
import pandas as pd
import pytest

from celearn import InputError, read_market, solve
from helpers.sample_tables import LOW
from helpers.table_files import answered


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in (1, 2))])
def test_ordinary_ratings_are_seldom_taken_for_ranks_or_sums(seed):
    rng = np.random.default_rng(seed)
    refused = 0
    for _ in range(200):
        ratings = rng.integers(1, rng.choice([6, 11]), size=(rng.integers(4, 12), rng.integers(3, 9)))
        try:
            read_market(pd.DataFrame(ratings).add_prefix("lot "))
        except InputError:
            refused += 1
    assert refused <= 2


def test_a_row_among_rankings_is_not_blamed_on_a_good():
    rows = [
        "Takes,2,4,2,3,3,4",
        "s,,3,1,,,2",
        "t,,1,,,3,2",
        "u,1,2,,3,,",
        "v,2,,3,,,1",
        "w,2,1,,,3,",
        "x,,3,,,1,2",
        "y,,2,,3,1,",
    ]
    message, market = answered("\n".join(["Name,A,B,C,D,E,F", *rows]), **LOW)
    assert "keep the rows" not in message
    assert market.supply == dict(zip("ABCDEF", [2, 4, 2, 3, 3, 4], strict=True))


def test_scored_ordinals_are_values(file):
    market = read_market(file("Name,A,B\nx,1st,2nd\ny,2nd,1st\n"), scores={"1st": 10, "2nd": 5})
    assert solve(market).welfare == 20
