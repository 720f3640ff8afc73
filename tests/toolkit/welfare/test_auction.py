"""The auction that finds the best flow of a large market."""

import numpy as np
import pytest

from benchmark.singles import Shape
from celearn import Market
from celearn.market.side_constraints import with_side_constraints
from celearn.support.deadline import OutOfTimeError
from celearn.welfare import auction, flow
from celearn.welfare.duals import extreme_duals
from helpers.flow_networks import (
    KINDS,
    by_shortest_paths,
    compiled_at_once,  # noqa: F401 (an autouse fixture)
    drawn,
    network_of,
)


def highest_prices(network):
    return extreme_duals(network, network.is_good, cap_if_spare=0, least_of_others=0)[network.is_good]


@pytest.mark.parametrize("place_all", [False, True])
@pytest.mark.parametrize("values", KINDS)
@pytest.mark.parametrize("steps", [1, 16])
def test_the_auction_ends_in_the_total_and_the_prices_of_shortest_paths(rng, monkeypatch, values, place_all, steps):
    """With few steps, most auctions are resumed, and many reverse auctions are given up."""
    monkeypatch.setattr(auction, "PASSES_PER_BATCH", steps)
    monkeypatch.setattr(auction, "MOST_BATCHES", 10_000)
    for _ in range(40):
        market = drawn(rng, values, place_all=place_all)
        ours = network_of(market)
        reference = by_shortest_paths(market)
        assert auction.solve_by_auction(ours)
        assert (ours.count_by_node(ours.winning) <= ours.capacity).all()
        assert market.values[ours.winning].sum() == pytest.approx(market.values[reference.winning].sum(), rel=1e-12)
        if place_all:
            assert len(ours.winning) == len(reference.winning)
        else:
            assert highest_prices(ours) == pytest.approx(highest_prices(reference), abs=1e-9)


@pytest.mark.parametrize("values", [np.zeros(6), -np.ones(6), np.full(6, 1e-320)])
@pytest.mark.parametrize("place_all", [False, True])
def test_values_that_leave_no_room_for_a_step(use_auction_from, values, place_all):
    market = Market(with_side_constraints(Market.from_matrix(np.ones((3, 2))).pairs, place_all=place_all), values)
    use_auction_from(0)
    assert len(flow.Flow(market).winning) == (2 if place_all or values[0] > 0 else 0)


def test_a_buyer_without_wins_takes_no_offer(rng):
    """A forced assignment that serves the most buyers gives some of them none, and here the goods do the bidding."""
    market = Shape(6, 80, 80, top=9, wins=30).market(rng)
    market.pairs.side_constraints.wins[::2] = 0
    network = network_of(market)
    assert network.from_goods
    assert auction.solve_by_auction(network)
    assert market.values[network.winning].sum() == market.values[by_shortest_paths(market).winning].sum()
    assert not market.pairs.count_by_buyer(network.winning)[::2].any()


@pytest.mark.parametrize("share_of_zeros", [0.3, 0.9])
def test_a_forced_assignment_that_costs_nothing_is_proven_optimal(rng, share_of_zeros):
    costs = rng.uniform(0, 100, (120, 100))
    costs[rng.random(costs.shape) < share_of_zeros] = 0
    whole = Market.from_matrix(costs)
    network = network_of(Market(with_side_constraints(whole.pairs, place_all=True), -whole.values))
    assert auction.solve_by_auction(network)
    assert network.values[network.winning].tolist() == [0] * 100


def test_a_time_limit_never_trades_a_proven_flow_for_a_first_phase(rng, monkeypatch):
    """Not all are placed at the first outside option, so a second auction starts."""
    market = Shape(80, 80, 80, top=1000).market(rng)
    market.values[:80] = 999_999
    network = network_of(Market(with_side_constraints(market.pairs, place_all=True), -market.values))
    forward_auction = auction.forward_auction
    outside_options = []
    flows = []

    def stop_after_one_phase_of_the_second_auction(network, *arguments):
        outside_options.append(network.outside_option)
        flows.append(network.winning.tolist())
        if len(outside_options) > 1 and outside_options[-2] != outside_options[0]:
            raise OutOfTimeError
        return forward_auction(network, *arguments)

    monkeypatch.setattr(auction, "forward_auction", stop_after_one_phase_of_the_second_auction)
    with pytest.raises(OutOfTimeError):
        auction.solve_by_auction(network)
    assert flows[-1] == flows[-2] != []
