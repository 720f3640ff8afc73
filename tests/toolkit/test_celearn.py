"""The toolkit as a whole: its public names, the library's markets in place of its own, and a newcomer's slips."""

import pickle

import pytest

import celearn
import noisy_markets
from celearn import InputError, Intervals, Market, Observations, certify, check_equilibrium, learn, solve
from helpers.four_bids import BIDS, MARKET

EXACT = Intervals(MARKET, MARKET.values, MARKET.values, 0)


@pytest.mark.parametrize(
    "call",
    [
        lambda: Market.from_bids([("a", ["A", "A"], 1)]),
        lambda: Market.from_bids([("a", iter("AA"), 1)]),
        lambda: Market.from_bids([("a", ("A", "A"), 1)], supply={"B": 2}),
        lambda: learn([("a", ["A", "A"])], lambda *_: 1, noise_scale=0, target_loss=1),
        lambda: check_equilibrium([("a", ["A", "A"], 1)], {}),
        lambda: check_equilibrium(BIDS, {"a": ["A", "A"]}),
        lambda: certify(EXACT, {"a": ["A", "A"]}, {}),
        lambda: MARKET.welfare({"a": ["A", "A"]}),
    ],
)
def test_a_good_named_twice_is_two_units(call):
    with pytest.raises(InputError, match="units"):
        call()


@pytest.mark.parametrize(
    ("call", "hint"),
    [
        (lambda: solve(BIDS), "from_bids"),
        (lambda: solve("bids.csv"), "read_market"),
        (lambda: Market.from_bids({("a", "A"): 1}), "buyer, bundle, value"),
        (lambda: certify(Observations.none(MARKET.pairs, (0, 9)), {}, {}), "intervals"),
        (lambda: certify(EXACT, solve(MARKET), {}), "outcome.allocation"),
        (lambda: certify(EXACT, {"a": "AB"}, {}), "set of goods"),
    ],
)
def test_the_wrong_kind_of_argument_gets_the_hint(call, hint):
    with pytest.raises(InputError, match=hint):
        call()


def test_public_names_all_load():
    assert all(callable(getattr(celearn, name)) for name in set(celearn.__all__) - {"generators"})


def test_the_toolkit_takes_the_librarys_markets(tmp_path):
    plain = noisy_markets.generators.gsvm(0, regions=2)
    extended = celearn.generators.gsvm(0, regions=2)
    assert isinstance(extended, noisy_markets.markets.Market)
    outcome = celearn.solve(plain)
    assert outcome == celearn.solve(extended) == celearn.solve(pickle.loads(pickle.dumps(extended)))
    assert celearn.check_equilibrium(plain, outcome.allocation, prices=outcome.prices)
    exact = celearn.Intervals(plain, plain.values, plain.values, 0)
    assert celearn.certify(exact, outcome.allocation, outcome.prices).certified_loss < 1e-9
    assert celearn.learn(plain.pairs, celearn.Noise().oracle(plain, 0), noise_scale=1, target_loss=9).converged
    celearn.write_market(plain, tmp_path / "bids.csv")
    assert list(celearn.read_market(tmp_path / "bids.csv").bids()) == list(extended.bids())
    assert pickle.loads(pickle.dumps(celearn.generators.gsvm)) is celearn.generators.gsvm
