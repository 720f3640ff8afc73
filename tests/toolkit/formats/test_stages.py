"""Opening the files of the workflow's stages as tables."""

import celearn
from experiments.markets import read_markets
from helpers.checkout import ROOT

STORED = ROOT / "tests" / "stored"


def test_markets_stored_in_format_1_open():
    table = celearn.read_stage(STORED / "markets-1.npz")
    stored = [truth.market.values.tolist() for [truth] in read_markets(STORED / "markets-1.npz")]
    assert [market.values.tolist() for market in table["bids"]] == stored
    assert table.attrs["record"] is None
