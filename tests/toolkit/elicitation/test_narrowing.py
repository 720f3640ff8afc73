"""Which intervals the learner narrows, and when it stops."""

import csv
import warnings

import numpy as np
import pytest

from celearn import (
    Market,
    Oracle,
    generators,
    learn,
)
from celearn.evidence import bounds
from helpers import reference
from helpers.answer_rows import answer_rows
from helpers.oracles import biased

DELTA = 0.1


def east_wins(seed, prices, chance=0.4):
    """East answers 0 or 100. Its mean decides whether north should win alone, or south and east together."""
    rng, fixed = np.random.default_rng(seed), np.array([100.0, 75, 75, 0])
    pairs = [("north", {"A", "B"}), ("south", {"A"}), ("south", {"B"}), ("east", {"B"})]

    def draw(positions, n):
        draws = rng.random((len(positions), n))
        return fixed[positions, None] + np.where(positions[:, None] == 3, 100 * (draws < chance), -draws / 1e6)

    result = learn(pairs, Oracle(draw), value_range=(0, 100), target_loss=1, prices=prices, delta=DELTA)
    assert result.converged
    return bool(result.allocation["east"])


@pytest.mark.parametrize("prices", ["linear", "bundle"])
def test_a_floor_cannot_excuse_a_bad_allocation(prices):
    assert all(east_wins(seed, prices) for seed in range(60))


@pytest.mark.parametrize("prices", ["linear", "bundle"])
def test_that_test_fails_when_the_bound_is_weakened(prices, monkeypatch):
    monkeypatch.setattr(
        bounds, "_clearance", lambda counts, distances, variances, _: distances - np.sqrt(variances / counts) / 4
    )
    assert sum(not east_wins(seed, prices) for seed in range(60)) > DELTA * 30


def test_a_wide_margin_meets_a_target_below_the_bias():
    values = {"a": 50, "b": 30}
    result = learn([("a", {"A"}), ("b", {"A"})], lambda buyer, _: values[buyer], noise_scale=0, bias=5, target_loss=0.1)
    assert (result.converged, result.queries, result.certified_loss) == (True, 2, 0)


def test_a_target_within_reach_of_the_bias_is_met():
    bids = {"a": {"P": 3, "Q": 2, "PQ": 7}, "b": {"Q": 2, "PQ": 2}}
    market = Market.from_bids((buyer, set(goods), value) for buyer, own in bids.items() for goods, value in own.items())
    for seed in range(20):
        oracle = biased(market, np.random.default_rng(seed), 0.3)
        assert learn(market.pairs, oracle, noise_scale=0.3, bias=1, target_loss=0.8).converged


def test_a_target_exactly_at_the_bias_ends_without_a_proof(rng):
    market = Market.from_matrix([[10], [10]])
    with warnings.catch_warnings(action="ignore"):
        result = learn(market.pairs, biased(market, rng, 1), noise_scale=1, bias=2, target_loss=2)
    assert result.queries < 200_000
    assert "cannot" not in result.reason


def test_a_bias_does_not_keep_stated_bounds_from_narrowing(cli, file):
    path = file("buyer,bundle,low,high\nAna,A,10,12\nBen,A,9,11\n")
    flags = ["--noise-scale", 0, "--bias", 1, "--target-loss", 0.2, "--json"]
    result = cli("certify", path, *flags).json
    assert (result["next_queries"], "advice" in result) == (2, False)


def test_a_short_list_helps_more_than_random_questions(cli, file, tmp_path, rng):
    losses = []
    for trial in range(5):
        market = generators.uniform(rng, buyers=5, goods=20)
        first = file(answer_rows(market, rng, np.arange(100)), "first")
        cli("certify", first, "--noise-scale", 1, "--max-questions", 40, "--sheet", sheet := tmp_path / f"{trial}.csv")
        chosen = [20 * int(row["buyer"]) + int(row["bundle"]) for row in csv.DictReader(sheet.read_text().splitlines())]
        assert len(chosen) == 40
        for positions in (chosen, rng.choice(100, 40)):
            more = file(answer_rows(market, rng, positions), "more")
            losses.append(cli("certify", first, more, "--noise-scale", 1, "--json").json["certified_loss"])
    assert sum(losses[::2]) < 0.8 * sum(losses[1::2])


@pytest.mark.parametrize(
    "flags",
    [["--noise-scale", 1], ["--range", 0, 9, "--target-loss", 1], ["--noise-scale", 1, "--features", "additive"]],
)
def test_a_short_list_for_a_blank_sheet_asks_every_buyer(cli, file, tmp_path, flags):
    rows = [f"{who},{'+'.join(bundle)},\n" for who in "xyz" for bundle in reference.subsets("ABC")[1:]]
    cli(
        "certify",
        file("buyer,bundle,value\n" + "".join(rows)),
        *flags,
        "--max-questions",
        6,
        "--sheet",
        tmp_path / "s.csv",
    )
    assert sorted(line[0] for line in (tmp_path / "s.csv").read_text().splitlines()[1:]) == list("xxyyzz")
