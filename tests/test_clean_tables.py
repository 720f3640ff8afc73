"""Ordinary tables with awkward names and round numbers read as they are written."""

import csv
import io

import numpy as np
import pandas as pd
import pytest

from celearn import InputError, read_market, read_observations
from test_readings import workbook

BUYERS = [
    "Ana", "Ben", "Max", "Min", "Orbit Media", "TotalPower", "Total Wine", "Best Buy", "Sum Ting", "All Saints",
    "Acme Supply", "NA", "007", "O'Neil", "Smith, J.", "Mean Machine", "Count Basie", "Stockholm",
]  # fmt: skip
GOODS = [
    "Attic", "Media room", "All day", "SD", "Total station", "Best seat", "R&D lab", "Paris, Texas", "Lot 1", "Lot 2",
    "Date night", "Time slot", "Mean time", "24/7 parking", "Bed and Breakfast", "Stock room", "Price list", "Zoë's",
]  # fmt: skip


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


def saved(rows, container):
    if container == "frame":
        return pd.DataFrame(rows[1:], columns=rows[0])
    if container == "xlsx":
        return io.BytesIO(workbook({"bids": rows}))
    text = io.StringIO()
    csv.writer(text, delimiter=container).writerows(rows)
    return io.StringIO(text.getvalue())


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


@pytest.mark.parametrize(
    ("header", "row", "rows", "limit"),
    [
        ("buyer,bundle,value", "a,A,1", 10_000_001, "limit of 10,000,000 rows"),
        ("name," + ",".join(f"g{k}" for k in range(20_001)), "a" + ",1" * 20_001, 1, "limit of 20,000"),
        ("name," + ",".join(f"g{k}" for k in range(999)), "a,1", 60_000, "limit of 50,000,000 cells"),
        ("buyer,bundle,value", "a," + "+".join(f"g{k}" for k in range(20_001)) + ",1", 1, "limit of 20,000"),
        ("goods 20000\nbids 500000", "0 1 0 #", 9, "limit of 8,589,934,592"),
        ("name" + ",g" * 10**6, "a" + ",1" * 10**6, 1, "limit of 20,000"),
        ("buyer,bundle,value", "a," + ";".join(f"g{k}" for k in range(200_000)) + ",1", 1, "limit of 20,000"),
        ("buyer,bundle,value", "a,A" + ",1" * 2**21, 1, "limit of 4,194,304"),
        ("goods 1\nbids 1", "0 1" + " 0" * 2**21, 1, "limit of 4,194,304"),
    ],
    ids=["rows", "columns", "cells", "goods", "CATS", "many columns", "many goods", "line", "CATS line"],
)
def test_each_limit_is_named(header, row, rows, limit):
    with pytest.raises(InputError, match=limit):
        read_market(io.StringIO(f"{header}\n" + f"{row}\n" * rows))


def test_one_bundle_brings_the_limit_on_bids_times_goods():
    rows = ["buyer,bundle,value", "b," + "+".join(f"g{k}" for k in range(19_000)) + ",1"]
    rows += [f"b{k // 1000},g{k % 1000},1" for k in range(460_000)]
    with pytest.raises(InputError, match="limit of 8,589,934,592"):
        read_market(io.StringIO("\n".join(rows)))


def test_bids_for_single_goods_have_no_limit_on_goods():
    market = read_market(io.StringIO("buyer,bundle,value\n" + "".join(f"b{k},g{k},1\n" for k in range(25_000))))
    assert len(market.pairs.goods) == 25_000
