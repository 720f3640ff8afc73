"""The forms of oracle that `ea`, `eap` and `learn` accept."""

from functools import partial

import numpy as np
import pytest

from celearn import InputError, Market, Noise, ea, eap, learn
from noisy_markets.noise import uniform_oracle

MARKET = Market.from_matrix([[9, 1], [2, 8]])
SCHEDULE = {"samples": [500, 4000], "deltas": [0.05, 0.05], "value_range": (-1, 11)}
ALGORITHMS = {
    "ea": partial(ea, samples=500, delta=0.1, value_range=(-1, 11)),
    "eap": partial(eap, **SCHEDULE),
    "learn": partial(learn, noise_scale=1, target_loss=0.5),
}


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_the_librarys_oracle_gives_the_same_estimates_as_noise_does(algorithm):
    from_library = ALGORITHMS[algorithm](MARKET.pairs, uniform_oracle(MARKET, width=2, rng=7)).intervals
    from_noise = ALGORITHMS[algorithm](MARKET.pairs, Noise(width=2).oracle(MARKET, rng=7)).intervals
    assert np.array_equal(from_library.estimates.values, from_noise.estimates.values)
    assert np.all((from_library.lower <= MARKET.values) & (MARKET.values <= from_library.upper))


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize("other_values", [[[9, 1, 5]], [[9, 1, 2, 8]]], ids=["fewer pairs", "as many pairs"])
def test_the_librarys_oracle_for_other_pairs_is_refused(algorithm, other_values):
    oracle = uniform_oracle(Market.from_matrix(other_values), width=2, rng=0)
    with pytest.raises(InputError, match="another list of pairs"):
        ALGORITHMS[algorithm](MARKET.pairs, oracle)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_a_plain_function_of_positions_is_refused_with_a_hint(algorithm):
    def draw(positions, n):
        pytest.fail(f"asked for {n} samples of {positions}")

    with pytest.raises(InputError, match=r"takes positions.*celearn\.Oracle"):
        ALGORITHMS[algorithm](MARKET.pairs, draw)
