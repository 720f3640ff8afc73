"""How the search for bundles shares a cap with the rest of the run."""

import re

import numpy as np
import pytest

from celearn import generators, learn_from_demand
from helpers.demand_buyers import run_with_cap


def test_one_query_each_sells_everything_to_the_highest_bidder_and_claims_nothing():
    result = learn_from_demand(
        ["x", "y"],
        ["A", "B"],
        lambda *_: pytest.fail("a demand query"),
        lambda buyer, _: {"x": 3, "y": 5}[buyer],
        noise_scale=0,
        max_questions=1,
    )
    assert result.allocation == {"x": set(), "y": {"A", "B"}}
    assert (result.certified_loss, result.welfare_gap, result.efficiency) == (np.inf, np.inf, 0)
    assert re.search("max_questions.*too few", result.reason)


def test_under_noise_a_cap_is_shared_with_repeats():
    """With one answer for each bundle, this noise would hide about a sixth of the welfare."""
    result, welfare = run_with_cap(generators.mrvm(102), 100, noise=2e7, target_loss=5e7)
    assert 0.94 < result.efficiency <= welfare / 11471553592.9
