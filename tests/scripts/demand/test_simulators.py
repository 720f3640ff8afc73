"""Demand queries about a market of listed bids."""

from celearn.market.values import checked_market
from demand.simulators import ListedBuyers
from noisy_markets.markets import from_valuations


def test_a_buyer_without_bids_demands_nothing():
    simulator = ListedBuyers(checked_market(from_valuations([{(0,): 3}, {}])))
    assert [simulator.demand(buyer, {"0": 1.0}) for buyer in ("0", "1")] == [{"0"}, set()]
