"""A placing when time runs out."""

import numpy as np
import pytest

from celearn import Market, Oracle, learn, solve
from helpers.out_of_time import (
    no_time,  # noqa: F401
    students,
)


@pytest.mark.usefixtures("no_time")
def test_nine_thousand_students_all_fit_without_any_time(rng):
    market = students(rng, 9000, 30, place_all=True)
    outcome = solve(market, time_limit=1)
    assert outcome.unplaced == []
    assert 0 < solve(market).welfare - outcome.welfare <= outcome.gap <= 9000 * 99
    values = Oracle(lambda positions, n: np.repeat(market.values[positions, None], n, axis=1))
    answers = learn(market.pairs, values, noise_scale=0, target_loss=1).observations
    result = learn(market.pairs, values, noise_scale=0, target_loss=1, resume=answers, time_limit=1)
    assert result.unplaced == []
    assert solve(market).welfare - result.welfare <= result.welfare_gap
    assert result.reason == "the time limit is spent"


@pytest.mark.usefixtures("no_time")
@pytest.mark.parametrize("bidder", [0, "must take it"])
@pytest.mark.parametrize("cost", [1e14, 1e16, 1e18])
def test_a_prohibitive_cost_does_not_hide_the_gap_of_a_placing(rng, bidder, cost):
    bids = [(student, {good}, rank) for student in range(600) for rank, good in enumerate(rng.permutation(200)[:5], 1)]
    market = Market.from_bids(
        [*bids, (bidder, {"far"}, cost)], lower_is_better=True, supply=dict.fromkeys(range(200), 4)
    )
    hurried, best = solve(market, time_limit=1), solve(market)
    assert 0 < sum(hurried.values[student] - best.values[student] for student in range(600)) <= hurried.gap
