"""The toolkit as a whole: its public names, and the library's markets in place of its own."""

import pickle

import celearn
from noisy_markets import generators
from noisy_markets.markets import Market


def test_public_names_all_load():
    assert all(callable(getattr(celearn, name)) for name in set(celearn.__all__) - {"generators"})


def test_the_toolkit_takes_the_librarys_markets(tmp_path):
    plain, extended = generators.gsvm(0, regions=2), celearn.generators.gsvm(0, regions=2)
    assert isinstance(extended, Market)
    outcome = celearn.solve(plain)
    assert outcome == celearn.solve(extended) == celearn.solve(pickle.loads(pickle.dumps(extended)))
    assert celearn.check_equilibrium(plain, outcome.allocation, prices=outcome.prices)
    exact = celearn.Intervals(plain, plain.values, plain.values, 0)
    assert celearn.certify(exact, outcome.allocation, outcome.prices).certified_loss < 1e-9
    assert celearn.learn(plain.pairs, celearn.Noise().oracle(plain, 0), noise_scale=1, target_loss=9).converged
    celearn.write_market(plain, tmp_path / "bids.csv")
    assert list(celearn.read_market(tmp_path / "bids.csv").bids()) == list(extended.bids())
    assert pickle.loads(pickle.dumps(celearn.generators.gsvm)) is celearn.generators.gsvm
