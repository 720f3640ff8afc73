"""GSVM's activity limits."""

import numpy as np
import pytest

from celearn import generators
from demand.simulators import ListedBuyers
from helpers.demand_buyers import _capped
from learning.harness.features import gsvm_features


def test_activity_limits_leave_regional_buyers_their_bids_on_four_goods():
    free, limited = generators.gsvm(3), generators.gsvm(3, activity_limits=True)
    bids = dict(zip(free.pairs, free.values, strict=True))
    expected = {(buyer, goods): value for (buyer, goods), value in bids.items() if buyer == "6" or len(goods) <= 4}
    assert dict(zip(limited.pairs, limited.values, strict=True)) == expected
    assert len(expected) == 6 * 57 + 2**12
    for rows, own in zip(gsvm_features(limited), limited.pairs.by_buyer, strict=True):
        assert rows @ np.linalg.lstsq(rows, limited.values[own])[0] == pytest.approx(limited.values[own])
    model = ListedBuyers(limited)
    assert _capped(model, 100)[1] == pytest.approx(model.best_welfare())
