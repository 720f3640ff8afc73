"""What the learner says of a target that a bias keeps it from meeting."""

import re
import warnings

import pytest

from celearn import Market, learn
from helpers.oracles import biased


@pytest.mark.parametrize("prices", ["linear", "bundle"])
@pytest.mark.parametrize("scale", [0, 1])
def test_an_unreachable_target_stops_and_says_what_can_be_met(rng, scale, prices):
    pairs = [("a", {"A"}), ("b", {"A"})]
    told = {"noise_scale": scale, "bias": 2, "prices": prices}

    def ask(_buyer, _bundle, n):
        return 10 + scale * rng.uniform(-1, 1, n)

    with pytest.warns(UserWarning, match="cannot meet the target of 0.5"):
        result = learn(pairs, ask, target_loss=0.5, **told)
    met, limit = map(float, re.search(r"meet ([\d.]+), .* about ([\d.]+)", result.reason).groups())
    assert (result.converged, result.meets(met), result.forecast_queries) == (False, True, 0)
    assert limit == pytest.approx(2, abs=0.3)
    assert result.queries <= (500 if scale else 2)
    assert learn(pairs, ask, target_loss=2.4, **told).converged


@pytest.mark.parametrize(("bens_rows", "verdict"), [("Ben,A,9\n", "cannot"), ("Ben,A,8\nBen,A,10\n", "unlikely")])
def test_samples_without_noise_prove_nothing_once_repeats_differ(cli, file, bens_rows, verdict):
    path = file(f"buyer,bundle,value\nAna,A,10\n{bens_rows}")
    assert verdict in cli("certify", path, "--noise-scale", 0, "--bias", 1, "--target-loss", 0.3).out


def test_a_target_exactly_at_the_bias_ends_without_a_proof(rng):
    market = Market.from_matrix([[10], [10]])
    with warnings.catch_warnings(action="ignore"):
        result = learn(market.pairs, biased(market, rng, 1), noise_scale=1, bias=2, target_loss=2)
    assert result.queries < 200_000
    assert "cannot" not in result.reason
