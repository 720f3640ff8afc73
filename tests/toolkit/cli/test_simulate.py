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


@pytest.mark.parametrize("header", ["name,A,B,C", "name,Rank A,Rank B,Rank C"])
def test_a_matrix_of_ranks_is_refused_with_advice_that_simulate_can_follow(cli, file, header):
    ranks = file(f"{header}\nAna,1,2,3\nBo,2,1,3\nCy,1,3,2\nDi,3,2,1\n")
    refused = cli("simulate", ranks)
    assert refused.status == 2
    assert "--lower-is-better" not in refused.err
    assert "--higher-is-better" in refused.err
    assert cli("simulate", ranks, "--higher-is-better", "--algorithm", "ea").status == 0
