"""The paper's random markets: the unit-demand distributions, GSVM and LSVM."""

import math

import numpy as np
import pytest

from celearn import InputError, generators
from demand.simulators import ListedBuyers
from helpers.demand_buyers import run_with_cap
from learning.harness.features import gsvm_features
from noisy_markets.generators import REGIONAL, lsvm_values


def test_preferred_good_halves_by_position(rng):
    values = generators.preferred_good(rng, buyers=30, goods=4).values.reshape(30, 4)
    for row in values:
        others = np.arange(4) != row.argmax()
        assert row[others] == pytest.approx((row.max() / np.array([2, 4, 8, 16]))[others])


def test_distinct_preferred_goods(rng):
    values = generators.preferred_good_distinct(rng, buyers=6, goods=6).values.reshape(6, 6)
    assert sorted(values.argmax(axis=1)) == list(range(6))
    with pytest.raises(InputError, match="goods ≥ buyers"):
        generators.preferred_good_distinct(rng, buyers=3, goods=2)


def test_preferred_subset_under_both_conventions(rng):
    printed = generators.preferred_subset(rng, buyers=4000, goods=5).values
    published = generators.preferred_subset(rng, buyers=4000, goods=5, with_replacement=True).values
    assert (printed > 0).mean() == pytest.approx(0.5, abs=0.015)
    assert (published > 0).mean() == pytest.approx(np.mean([1 - 0.8**k for k in range(1, 5)]), abs=0.015)


def test_gsvm_structure_and_values(rng):
    market = generators.gsvm(rng)
    values = {(buyer, frozenset(map(int, bundle))): value for buyer, bundle, value in market.bids()}
    assert len(values) == 4480
    assert ("5", frozenset({10, 11, 0, 1, 17, 12})) in values
    for (buyer, bundle), value in values.items():
        base = sum(values[buyer, frozenset({good})] for good in bundle)
        assert value == pytest.approx(base * (1 + 0.2 * (len(bundle) - 1)))


def test_gsvm_doubles_goods_four_to_seven(rng):
    singles = np.max([generators.gsvm(rng).values[-4096:][1 << np.arange(12)] for _ in range(100)], axis=0)
    assert singles == pytest.approx([10] * 4 + [20] * 4 + [10] * 4, rel=0.1)


@pytest.mark.parametrize(("regions", "doubled"), [(2, []), (3, [2, 3]), (4, [2, 3]), (5, [2, 3]), (7, [4, 5, 6, 7])])
def test_gsvm_doubles_the_goods_that_sats_does_at_any_size(rng, regions, doubled):
    markets = (generators.gsvm(rng, regions=regions) for _ in range(40))
    singles = np.max(
        [market.values[market.pairs.by_buyer[-1][1 << np.arange(2 * regions)]] for market in markets], axis=0
    )
    assert list(np.flatnonzero(singles > 10)) == doubled


def test_lsvm_values_follow_connected_components(rng):
    goods, base = np.array([0, 1, 2, 5, 6, 8, 11, 12, 13, 14]), rng.uniform(3, 20, 10)
    for index, value in enumerate(lsvm_values(goods, base, REGIONAL, 6)):
        left, expected = {divmod(g, 6): base[k] for k, g in enumerate(goods) if index >> k & 1}, 0.0
        while left:
            component = [left.popitem()]
            for (row, column), _ in component:
                near = [(row + 1, column), (row - 1, column), (row, column + 1), (row, column - 1)]
                component += [(cell, left.pop(cell)) for cell in near if cell in left]
            expected += sum(b for _, b in component) * (1 + 1.6 / (1 + math.exp(4 - len(component))))
        assert value == pytest.approx(expected)


def test_lsvm_sizes(rng):
    *regional, national = map(len, generators.lsvm(rng).pairs.by_buyer)
    assert national == 2**18
    assert len(regional) == 5
    assert set(regional) <= {2**6, 2**7, 2**8, 2**9, 2**10, 2**11}


def test_activity_limits_leave_regional_buyers_their_bids_on_four_goods():
    free, limited = generators.gsvm(3), generators.gsvm(3, activity_limits=True)
    bids = dict(zip(free.pairs, free.values, strict=True))
    expected = {(buyer, goods): value for (buyer, goods), value in bids.items() if buyer == "6" or len(goods) <= 4}
    assert dict(zip(limited.pairs, limited.values, strict=True)) == expected
    assert len(expected) == 6 * 57 + 2**12
    for rows, own in zip(gsvm_features(limited), limited.pairs.by_buyer, strict=True):
        assert rows @ np.linalg.lstsq(rows, limited.values[own])[0] == pytest.approx(limited.values[own])
    model = ListedBuyers(limited)
    assert run_with_cap(model, 100)[1] == pytest.approx(model.best_welfare())
