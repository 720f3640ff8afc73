"""The optimal flow of a large network, by Bertsekas's auction algorithm with ε-scaling.

Shortest paths add one unit at a time, and raise prices only as far as that unit needs. Where buyers agree on which
goods are better, every unit then moves most prices. An auction moves the prices in steps of ε, which start large. Here
ε is a price step, and not the paper's error.

Each *phase* is a forward and a reverse auction at one ε, after which complementary slackness holds to within ε. A flow
is accepted only once `prove_optimal` finds prices that support it. network.py defines the terms, bidding.py has the
inner loop, and docs/single-goods.md has the argument.

In a *forced assignment* there is no outside option, so the aim is the best matching among those of maximum size.
"""

import math

import numpy as np

from celearn.market.decimals import decimal_step
from celearn.support.progress import current_status
from celearn.welfare.bidding import Auction, run_bidding
from celearn.welfare.duals import supporting_duals
from celearn.welfare.max_flow import with_most_matches
from celearn.welfare.network import Network
from celearn.welfare.precision import nonzero_magnitudes, proof_tolerance
from noisy_markets.arrays import Floats

SCALING = 8
"""Each phase divides ε by this."""
PASSES_PER_BATCH = 16
"""A batch of bidding scans this many times as many arcs as the market has bids. The time is checked between batches."""
MOST_BATCHES = 16
"""A forward auction that needs more is a price war along a chain of goods, where shortest paths are quicker."""
_FIRST_EPSILON = 2.0**-3
"""As a share of the most that a bid gains over the outside option."""
_LAST_EPSILON = 2.0**-50
"""As a share of the same. A smaller step would be lost in rounding."""
_DISCOUNT = 1.5
"""A phase starts this many times the last ε below the last prices, since few of those are too high by more."""
_FINE_ENOUGH = 3
"""If the winning bids are decimals whose step, such as a cent, is at least this many ε, the flow is likely optimal."""
_PENALTY_FACTOR = 16
"""In a forced assignment, the outside option starts at this many typical bids below 0, and falls by this factor."""


def solve_by_auction(network: Network) -> bool:
    """Give the network its optimal flow. False means that none was proven optimal, and that the flow there is void."""
    if not network.is_forced:
        return _epsilon_scaling(network)

    # Once the outside option is low enough, the optimal flow has the most matches. It is lowered only as far as that
    # needs, since prices grow with it, and no proof succeeds at prices whose floats are too coarse.
    network.outside_option = -_PENALTY_FACTOR * _typical_bid(network)
    if not _epsilon_scaling(network):
        return False
    most_matches = len(with_most_matches(network.pairs, network.winning))
    while len(network.winning) < most_matches:
        network.outside_option *= _PENALTY_FACTOR
        if not _epsilon_scaling(network):
            return False
    return True


def _typical_bid(network: Network) -> float:
    """The median size of the supply nodes' best bids other than 0, so that a few prohibitive costs do not count.

    It always comes from the bids, since a fixed size would round away the digits of a market in tiny units.
    """
    magnitudes = nonzero_magnitudes(network, network.best_bids.values)
    return float(np.median(magnitudes)) if len(magnitudes) else 0.0


def _epsilon_scaling(network: Network) -> bool:
    """Run phases at ever smaller ε, each from the last one's prices. Say whether a flow was proven optimal."""
    largest_gain = float(network.values.max()) - network.outside_option
    epsilon = _FIRST_EPSILON * largest_gain
    last_epsilon = _LAST_EPSILON * abs(largest_gain)  # If no bid gains anything, no phase is run.
    prices = np.zeros(len(network.capacity))
    discount = 0.0
    previous_total = math.nan
    while epsilon > last_epsilon:
        current_status().detail = f"raising prices in steps of {epsilon / network.scale:.2g}"
        auction = _new_auction(network, np.maximum(prices - discount, 0.0))
        if not forward_auction(network, auction, epsilon):
            return False
        is_complete = reverse_auction(network, auction, epsilon)
        prices = auction.duals
        if not is_complete:  # Some prices are still too high. It is quicker to repeat the phase from lower prices.
            discount = 2 * max(discount, epsilon)
            continue

        # A proof takes as long as a late phase, so it waits for a sign that the flow is optimal.
        winning_values = network.values[auction.held]
        total = float(np.sum(winning_values - network.outside_option))
        is_unchanged = math.isclose(total, previous_total, rel_tol=1e-12)
        is_epsilon_below_grid = decimal_step(winning_values, finest=_FINE_ENOUGH * epsilon) > 0
        looks_optimal = is_unchanged or is_epsilon_below_grid

        # A time limit returns the network's flow. In a forced assignment ε starts above the bids, so the early flows
        # are too poor to keep.
        if looks_optimal or not network.is_forced:
            network.set_flow(auction.held, prices)
        if looks_optimal and prove_optimal(network):
            current_status().detail = ""
            return True

        previous_total = total
        discount = _DISCOUNT * epsilon
        epsilon /= SCALING
    return False


def _new_auction(network: Network, prices: Floats) -> Auction:
    """No bid is held, and every supply node is about to bid. An infinite dual keeps a node from getting offers."""
    has_capacity = network.capacity > 0
    return Auction(
        capacity=network.capacity,
        held=np.zeros(len(network.values), dtype=bool),
        free_capacity=network.capacity.copy(),
        duals=np.where(network.is_demand & has_capacity, prices, np.inf),
        is_waiting=network.is_supply & has_capacity,
    )


def forward_auction(network: Network, auction: Auction, epsilon: float) -> bool:
    """Let the supply nodes bid the prices up. Say whether they finished within MOST_BATCHES."""
    outside_option = float(network.outside_option)
    most_steps = PASSES_PER_BATCH * len(network.values)
    for _ in range(MOST_BATCHES):
        network.run(run_bidding, network.arcs, auction, network.is_supply, outside_option, epsilon, most_steps)
        if not auction.is_waiting.any():
            return True
    return False


def reverse_auction(network: Network, auction: Auction, epsilon: float) -> bool:
    """Let the demand nodes with free capacity bid their prices down. Say whether they finished within one batch."""
    auction.is_waiting[:] = network.is_demand & (auction.free_capacity > 0) & (auction.duals > 0)
    if auction.is_waiting.any():
        least_price = 0.0
        most_steps = PASSES_PER_BATCH * len(network.values)
        network.run(run_bidding, network.arcs, auction, network.is_demand, least_price, epsilon, most_steps)
    return not auction.is_waiting.any()


def prove_optimal(network: Network) -> bool:
    """Look for prices near the network's own that support its flow. If there are any, the network keeps them."""
    tolerance = proof_tolerance(network)
    if tolerance is None:
        return False
    duals = supporting_duals(network, tolerance)
    if duals is None:
        return False
    network.set_flow(network.state.held, duals.clip(min=0))
    return True
