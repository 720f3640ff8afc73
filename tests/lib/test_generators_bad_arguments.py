"""The generators refuse what is no size or no seed."""

import inspect
from math import nan

import numpy as np
import pytest

import celearn
from celearn import InputError
from helpers.bad_numbers import NO_COUNTS
from noisy_markets import generators


@pytest.mark.parametrize("model", generators.MODELS)
def test_a_size_must_be_whole_and_possible(model):
    for generator in (generators.MODELS[model], getattr(celearn.generators, model)):
        defaults = inspect.getfullargspec(generators.MODELS[model]).kwonlydefaults
        for name in (name for name, usual in defaults.items() if type(usual) is int):
            for bad in (*NO_COUNTS, None, np.int64(2**62)):
                with pytest.raises(InputError, match=name):
                    generator(0, **{name: bad})
            assert np.array_equal(generator(0, **{name: float(defaults[name])}).values, generator(0).values)


@pytest.mark.parametrize("model", [*celearn.generators.MODELS, "mrvm"])
@pytest.mark.parametrize("seed", [2.5, nan, "one"])
def test_a_seed_must_be_whole(model, seed):
    with pytest.raises(InputError, match="rng"):
        getattr(celearn.generators, model)(seed)
