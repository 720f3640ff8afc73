"""`celearn simulate` under each algorithm and noise."""

import pytest

from helpers.sample_commands import CYCLE


@pytest.mark.parametrize("noise", ["uniform", "bundle_size", "two_point"])
@pytest.mark.parametrize("algorithm", ["ea", "eap", "certified"])
def test_the_true_loss_lies_between_the_floor_and_the_certified_loss(cli, file, algorithm, noise):
    words = ["simulate", file(CYCLE), "--algorithm", algorithm, "--noise", noise, "--target-loss", 1]
    result = cli(*words, "--json").json
    assert result["floor"] <= result["true_loss"] <= result["certified_loss"] < 6
    assert f"{result['queries']:,} samples" in cli(*words).out
