"""What a newcomer would try first is refused with its cure."""

import pytest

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
    ("call", "cure"),
    [
        (lambda: solve(BIDS), "from_bids"),
        (lambda: solve("bids.csv"), "read_market"),
        (lambda: Market.from_bids({("a", "A"): 1}), "buyer, bundle, value"),
        (lambda: certify(Observations.none(MARKET.pairs, (0, 9)), {}, {}), "intervals"),
        (lambda: certify(EXACT, solve(MARKET), {}), "outcome.allocation"),
        (lambda: certify(EXACT, {"a": "AB"}, {}), "set of goods"),
    ],
)
def test_the_wrong_kind_of_argument_gets_the_cure(call, cure):
    with pytest.raises(InputError, match=cure):
        call()
