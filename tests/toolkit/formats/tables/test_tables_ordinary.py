"""Ordinary tables with awkward names and round numbers read as they are written."""

import numpy as np
import pytest

from celearn import InputError, read_market, read_observations
from helpers.sample_tables import BUYERS, GOODS
from helpers.table_files import saved


def drawn(rng, layout):
    """A table's rows, and the bids that it means."""
    buyers, goods = (rng.choice(names, rng.integers(2, 6), replace=False).tolist() for names in (BUYERS, GOODS))
    step = int(rng.choice([1, 5, 10, 50]))
    bids = {}
    for buyer in buyers:
        bundles = [[good] for good in goods]
        if layout != "matrix":
            bundles = [rng.choice(goods, rng.integers(1, 3), replace=False).tolist() for _ in range(2)]
        bids |= {(buyer, frozenset(bundle)): step * int(rng.integers(1, 11)) for bundle in bundles}
    if layout == "matrix":
        return [["name", *goods], *([b, *(bids[b, frozenset([g])] for g in goods)] for b in buyers)], bids
    if layout == "list":
        return [["buyer", "bundle", "value"], *([b, "+".join(sorted(s)), v] for (b, s), v in bids.items())], bids
    on, off = ("x", "") if layout == "crosses" else (1, 0)
    return [
        ["bidder", *goods, "bid"],
        *([b, *(on if g in s else off for g in goods), v] for (b, s), v in bids.items()),
    ], bids


@pytest.mark.parametrize("layout", ["matrix", "list", "crosses", "ones"])
def test_none_is_misread_and_hardly_any_is_refused(layout):
    refusals = []
    containers = [",", ";", "\t", "frame"] * 5 + ["xlsx"]
    for seed in range(600):
        rows, bids = drawn(np.random.default_rng(seed), layout)
        container = containers[seed % len(containers)]
        try:
            market = read_market(saved(rows, container))
            answers = read_observations(saved(rows, container))
        except InputError as error:
            refusals.append(str(error))
            market = read_market(saved(rows, container), as_written=True)
        else:
            assert dict(zip(answers.pairs, answers.means, strict=True)) == bids, rows
        assert {(buyer, bundle): value for buyer, bundle, value in market.bids()} == bids, rows
    assert len(refusals) <= 3, refusals
