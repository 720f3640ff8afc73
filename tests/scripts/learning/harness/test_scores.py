"""Judging what an algorithm returns against the true market."""

from collections import namedtuple
from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import celearn
from celearn import InputError, Market
from helpers import reference
from learning.harness.scores import score


@pytest.mark.parametrize("seed", range(20))
def test_the_true_loss_against_the_definition(seed):
    rng = np.random.default_rng(seed)
    truth = celearn.generators.gsvm(rng, regions=2)
    found = celearn.solve(Market(truth.pairs, truth.values * rng.uniform(0.5, 1.5, len(truth.values))))
    best = celearn.solve(truth).welfare
    row = score(truth, best, found, target=1)
    assert row["true_loss"] == pytest.approx(reference.um_loss(truth, found.allocation, found.prices))
    assert row["true_welfare_loss"] == pytest.approx(best - truth.welfare(found.allocation))


TWO = Market.from_bids([("a", {"X"}, 5), ("b", {"X"}, 3), ("b", {"Y"}, 2)])
EACH = {("a", frozenset("X")): 4, ("b", frozenset("X")): 4, ("b", frozenset("Y")): 0}


@pytest.mark.parametrize(
    ("outcome", "prices", "loss"),
    [
        ({"allocation": {"a": {"X"}, "b": {"Y"}}, "prices": {"X": 0.5}}, "linear", 0.5),
        ({"allocation": np.array([0, 2]), "prices": [0.5, 0]}, "linear", 0.5),
        ({"allocation": [0, 2], "prices": pd.Series({"Y": 0, "X": 0.5})}, "linear", 0.5),
        ({"allocation": {}, "prices": {"X": 50, "Y": 50}}, "linear", 100),
        ({"allocation": {"a": {"X"}, "b": {"Y"}}, "prices": {}, "bundle_prices": EACH}, "bundle", 0),
        ({"allocation": {}, "bundle_prices": dict.fromkeys(EACH, 50)}, "bundle", 100),
    ],
)
def test_each_form_of_outcome_is_scored_and_the_seller_counts(outcome, prices, loss):
    for returned in (outcome, SimpleNamespace(**outcome)):
        row = score(TWO, 7, returned, target=1)
        assert (row["prices"], row["true_loss"]) == (prices, loss)


@dataclass
class Misspelt:
    allocation: dict
    prices: dict
    certifed_loss: float = 0.0


@pytest.mark.parametrize(
    ("returned", "message"),
    [
        ({"allocation": {}, "prices": {}, "certifed_loss": 0, "welfare_gap": 9}, "did you mean certified_loss"),
        (SimpleNamespace(allocation={}, prices={}, welfare_gapp=0), "did you mean welfare_gap"),
        (Misspelt({}, {}), "did you mean certified_loss"),
        (namedtuple("Result", "allocation prices flor")({}, {}, 0), "did you mean floor"),
        (pd.Series({"allocation": {}, "prices": {}, "rounds": 1}), "'rounds'; drop it"),
        ({"allocation": {}, "prices": {}, "certificate": {"loss": 0}}, "certificate has the unknown field 'loss'"),
        ({"outcome": {"allocation": {}, "prices": {}}, "certified_loss": 0}, "unknown field 'certified_loss'"),
    ],
)
def test_an_unknown_field_is_refused(returned, message):
    with pytest.raises(InputError, match=message):
        score(TWO, 7, returned, target=1)
