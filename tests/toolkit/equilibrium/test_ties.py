"""Whether another allocation is as good as the reported one."""

import itertools

import numpy as np
import pytest

from celearn import Market, solve


@pytest.mark.parametrize("rule", ["bundle", "vcg"])
@pytest.mark.parametrize("wins", [1, 2])
def test_two_bids_at_the_reserve_are_tied(rule, wins):
    def tied(*bids):
        return solve(Market.from_bids(bids, reserve=3, wins=wins), rule).tied

    assert tied(("a", {"x"}, 3), ("b", {"x"}, 3)) is True
    assert tied(("a", {"x"}, 3), ("b", {"y"}, 3)) is False
    assert tied(("a", {"x"}, 3), ("b", {"x"}, 3), ("c", {"x"}, 4)) is False
    assert tied(("a", {"x"}, 3), ("a", {"y"}, 3)) is (wins == 1)


@pytest.mark.parametrize("lower_is_better", [False, True])
@pytest.mark.parametrize("seed", range(25))
def test_those_left_out_count_in_a_tie(seed, lower_is_better):
    numbers = np.random.default_rng(seed).integers(1, 5, (3, 2))
    bids = [(buyer, {good}, int(number)) for (buyer, good), number in np.ndenumerate(numbers)]
    totals = [numbers[first, 0] + numbers[second, 1] for first, second in itertools.permutations(range(3), 2)]
    outcome = solve(Market.from_bids(bids, place_all=True, lower_is_better=lower_is_better), "bundle")
    assert outcome.tied == (totals.count(outcome.welfare) > 1)


@pytest.mark.parametrize(("runner_up", "is_tied"), [(1, False), (1.0001, True)])
def test_a_huge_bid_in_another_part_makes_no_tie(runner_up, is_tied):
    same_goods_twice = [("a", {"A"}, 1), ("a", {"B"}, 1), ("a", {"A", "B"}, 2)]
    bids = [*same_goods_twice, ("b", {"C"}, 1.0001), ("c", {"C"}, runner_up), ("d", {"D"}, 1e6)]
    assert solve(Market.from_bids(bids, wins=2), "vcg").tied is is_tied
