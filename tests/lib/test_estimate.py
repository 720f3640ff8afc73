"""What EAP returns: its rounds, its pairs, and what it pruned."""

import numpy as np
import pandas as pd
import pytest

import celearn
from noisy_markets import generators
from noisy_markets.elicitation import eap
from noisy_markets.noise import uniform_oracle
from noisy_markets.welfare import relaxed_submarkets, solver_for

SCHEDULE = {"samples": [10**4, 10**5, 10**6], "deltas": [0.02] * 3, "value_range": 402}
TRUTH = generators.gsvm(0, regions=3)


def learned(**settings):
    return eap(TRUTH.pairs, uniform_oracle(TRUTH, 2, rng=1), **SCHEDULE, **settings)


def test_later_rounds_leave_an_earlier_estimate_as_it_was():
    kept, copies = [], []

    def keep(estimate):
        kept.append(estimate)
        copies.append((estimate.by_pair(), estimate.by_round()))

    last = learned(until=keep)
    assert [(estimate.by_pair(), estimate.by_round()) for estimate in kept] == copies
    assert [len(estimate.active) for estimate in kept] == [step.active for step in last.trace]
    assert copies[0][0]["estimate"] != copies[-1][0]["estimate"]


def test_pandas_takes_the_rounds_and_the_pairs():
    estimate = learned()
    rounds, pairs = pd.DataFrame(estimate.by_round()), pd.DataFrame(estimate.by_pair())
    assert (rounds["samples"] * rounds["active"]).sum() == estimate.queries
    assert list(rounds["active"] - rounds["pruned"])[:-1] == list(rounds["active"])[1:]
    assert list(pairs["radius"]) == list(rounds["epsilon"][pairs["round"]] * (TRUTH.pairs.sizes > 0))
    assert list(pairs.index[~pairs["pruned"]]) == list(estimate.active)
    assert list(pairs["bundle"]) == [tuple(TRUTH.pairs.goods_at(k)) for k in range(len(TRUTH.pairs))]
    assert list(pd.DataFrame(estimate.trace)) == ["samples", "active", "delta", "epsilon"]


def test_the_toolkits_estimate_names_its_pairs():
    pairs = [("Ana", {"attic"}), ("Ben", {"attic"})]
    schedule = {"samples": [400, 800], "deltas": [0.05] * 2, "value_range": (0, 10)}
    found = celearn.eap(pairs, lambda buyer, _: 9 if buyer == "Ana" else 1, **schedule)
    table = pd.DataFrame(found.by_pair())[["buyer", "bundle", "pruned"]]
    assert table.to_numpy().tolist() == [["Ana", ("attic",), False], ["Ben", ("attic",), True]]
    assert found.by_round()["submarkets"] == [2, 0]


@pytest.mark.parametrize("budgets", [None, [0, 7, 7], [50, 10**6, 0]])
def test_the_submarkets_are_those_that_the_bound_was_asked_about(budgets):
    asked = []

    def bound(market, positions):
        asked.append(len(positions))
        return relaxed_submarkets(market, positions)

    assert list(learned(bound=bound, budgets=budgets).submarkets) == asked
    assert len(asked) == 2


def test_a_pruning_that_leaves_no_pair_is_on_record():
    estimate = learned(bound=lambda market, _: -solver_for(market).welfare)
    assert len(estimate.trace) == 1
    assert np.array_equal(estimate.pruned, np.arange(len(TRUTH.pairs)))
    assert estimate.by_round()["pruned"] == estimate.by_round()["submarkets"] == [len(TRUTH.pairs)]
