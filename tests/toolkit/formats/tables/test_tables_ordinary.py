"""Ordinary tables with awkward names and round numbers read as they are written."""

import numpy as np
import pytest

from celearn import InputError, read_market, read_observations
from helpers.sample_tables import BUYERS, GOODS
from helpers.table_files import saved

CONTAINERS = [",", ";", "\t", "frame"] * 5 + ["xlsx"]  # Workbooks are slow to write.


def random_bids(rng, layout):
    """Some buyers, some goods, and the value of each pair of a buyer and a bundle."""
    buyers = rng.choice(BUYERS, rng.integers(2, 6), replace=False).tolist()
    goods = rng.choice(GOODS, rng.integers(2, 6), replace=False).tolist()
    step = int(rng.choice([1, 5, 10, 50]))
    bids = {}
    for buyer in buyers:
        if layout == "matrix":
            bundles = [[good] for good in goods]
        else:
            bundles = [rng.choice(goods, rng.integers(1, 3), replace=False).tolist() for _ in range(2)]
        for bundle in bundles:
            bids[buyer, frozenset(bundle)] = step * int(rng.integers(1, 11))
    return buyers, goods, bids


def as_rows(layout, buyers, goods, bids):
    if layout == "matrix":
        rows = [["name", *goods]]
        for buyer in buyers:
            rows.append([buyer, *(bids[buyer, frozenset([good])] for good in goods)])
    elif layout == "list":
        rows = [["buyer", "bundle", "value"]]
        for (buyer, bundle), value in bids.items():
            rows.append([buyer, "+".join(sorted(bundle)), value])
    else:
        ticked, unticked = {"crosses": ("x", ""), "ones": (1, 0)}[layout]
        rows = [["bidder", *goods, "bid"]]
        for (buyer, bundle), value in bids.items():
            rows.append([buyer, *(ticked if good in bundle else unticked for good in goods), value])
    return rows


@pytest.mark.parametrize("seeds", [42, pytest.param(600, marks=pytest.mark.slow)])
@pytest.mark.parametrize("layout", ["matrix", "list", "crosses", "ones"])
def test_none_is_misread_and_hardly_any_is_refused(layout, seeds):
    refusals = []
    for seed in range(seeds):
        buyers, goods, bids = random_bids(np.random.default_rng(seed), layout)
        rows = as_rows(layout, buyers, goods, bids)
        container = CONTAINERS[seed % len(CONTAINERS)]
        try:
            market = read_market(saved(rows, container))
            observations = read_observations(saved(rows, container))
        except InputError as error:
            refusals.append(str(error))
            market = read_market(saved(rows, container), as_written=True)
        else:
            assert dict(zip(observations.pairs, observations.means, strict=True)) == bids, rows
        assert {(buyer, bundle): value for buyer, bundle, value in market.bids()} == bids, rows
    assert len(refusals) <= 3, refusals
