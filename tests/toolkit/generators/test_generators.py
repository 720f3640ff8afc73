"""The generators as the toolkit offers them."""

import pickle

import numpy as np
import pytest

from celearn import Market, generators


@pytest.mark.parametrize("model", generators.MODELS)
def test_a_generator_takes_a_seed(model):
    by_seed, by_generator = generators.MODELS[model](3), generators.MODELS[model](np.random.default_rng(3))
    assert np.array_equal(by_seed.values, by_generator.values)


def test_mrvm_cannot_be_listed(cli, tmp_path):
    assert "too many to list" in cli("generate", "mrvm", "-o", tmp_path / "bids.csv").err


@pytest.mark.parametrize("model", generators.MODELS)
def test_a_generator_can_be_pickled_and_draws_the_toolkits_market(model):
    generator = pickle.loads(pickle.dumps(getattr(generators, model)))
    assert isinstance(generator(0), Market)
