"""Features that value an unlisted bundle, or that are too many, are refused."""

import numpy as np
import pytest

from celearn import InputError, learn
from helpers import reference


@pytest.mark.parametrize("limit", [[], ["--time-limit", 1e-9]])
def test_a_model_that_values_an_unlisted_bundle_is_refused(cli, file, limit):
    """By the model, a would gain 10 from taking both goods."""
    text = "buyer,bundle,value\na,A,10\na,B,10\n"
    flags = ["--noise-scale", 0, "--features", "additive"]
    refused = cli("certify", file(text), *flags, *limit)
    assert (refused.status, refused.out, "--only-listed" in refused.err) == (2, "", True)
    stated = cli("certify", file(text), *flags, "--only-listed", "--json").json
    assert "only the listed bundles can be won" in stated["assumptions"]
    assert cli("certify", file(text + "a,A+B,\n"), *flags, "--json").json["allocation"] == {"a": ["A", "B"]}


@pytest.mark.parametrize("features", ["additive", "pairwise", lambda _, bundle: [len(bundle)]])
def test_learn_refuses_a_model_of_unlisted_bundles_before_any_query(features):
    pairs = [("a", {"A"}), ("a", {"B"})]
    task = {"noise_scale": 0, "features": features, "target_loss": 1}
    with pytest.raises(InputError, match="only_listed=True"):
        learn(pairs, lambda *_: pytest.fail("asked"), **task)
    samples = learn(pairs, lambda *_: 10, only_listed=True, **task).observations
    with pytest.raises(InputError, match="only_listed=True"):
        samples.intervals(0.05, features=features)
    assert samples.intervals(0.05, features=features, only_listed=True).bounded


def test_too_many_features_are_refused_at_the_first_bundle():
    calls = []

    def features(_buyer, bundle):
        calls.append(bundle)
        return np.ones(2**17)

    pairs = [("a", bundle) for bundle in reference.subsets("ABCDEFGHIJK")[1:]]
    with pytest.raises(InputError, match="2,047 bundles times 131,072 features"):
        learn(pairs, lambda *_: pytest.fail("asked"), noise_scale=0, features=features, target_loss=1)
    assert len(calls) == 1
