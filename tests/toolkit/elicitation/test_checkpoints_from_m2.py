"""Checkpoints of a market with several units."""

from collections import Counter

import pytest

from celearn import Observations, learn
from helpers.unit_markets import BIDS


@pytest.mark.parametrize("features", [None, "pairwise"])
def test_the_oracle_gets_mappings_and_checkpoints_keep_the_supply(tmp_path, features):
    def ask(buyer, bundle):
        return next(value for who, own, value in BIDS if who == buyer and Counter(own) == Counter(bundle))

    task = {
        "noise_scale": 0,
        "target_loss": 0.1,
        "supply": {"A": 3},
        "checkpoint": tmp_path / "answers",
        "features": features,
        "only_listed": True,
    }
    assert not learn([bid[:2] for bid in BIDS], ask, max_queries=2, **task).converged
    result = learn([bid[:2] for bid in BIDS[::-1]], ask, **task)
    assert (result.converged, result.queries, result.welfare) == (True, 3, pytest.approx(13))
    assert list(Observations.load(task["checkpoint"]).pairs.supply) == [3, 1]
