"""The commands take a bias."""

import pytest


def test_the_commands_take_a_bias(cli, file):
    answers = file("buyer,bundle,value\na,A,10\nb,A,9\n")
    words = ["certify", answers, "--noise-scale", 0, "--bias", 2, "--target-loss", 1]
    assert cli(*words, "--json").json["certified_loss"] == pytest.approx(1.5)
    assert "cannot meet the target of 1; these answers meet 1.50" in cli(*words).out
    assert "--noise-scale" in cli("certify", answers, "--bias", 2).err
    assert "scale is untested" in cli("certify", answers, "--noise-scale", 1).out
    for algorithm in ("ea", "eap", "certified"):
        for seed in range(3):
            result = cli("simulate", answers, "--bias", 2, "--algorithm", algorithm, "--seed", seed, "--json").json
            assert result["true_loss"] <= result["certified_loss"]
            assert "within 2" in result["assumptions"][0]
