"""The best flow of a large network, by the auction algorithm with ε-scaling. docs/single-goods.md has the argument.

Shortest paths add one unit at a time, and raise prices only as far as that unit needs. Where buyers agree on which
goods are better, every unit then moves most prices. An auction moves them in steps of ε, which start large.
"""

import math

import numpy as np

from celearn.market.decimals import decimal_step
from celearn.support.progress import current_status
from celearn.welfare.bidding import Auction, outbid
from celearn.welfare.chains import with_most_placed
from celearn.welfare.network import Network
from noisy_markets.arrays import Floats

_FIRST_EPSILON = 2.0**-3
_LAST_EPSILON = 2.0**-50
"""Both are shares of the highest profit that a bid can give. A smaller step would be lost in rounding."""
_SCALING = 8
"""Each phase divides ε by this."""
_MARKDOWN = 1.5
"""Times the last ε. A phase starts this much below the last prices, since few are too high by more."""
_FINE_ENOUGH = 3
"""If the winning bids are decimals whose step, such as a cent, is this many times ε, the flow is likely the best."""
_STEPS_PER_CHECK = 16
"""For each bid. After this much bidding the time is checked, and a reverse auction gets no more."""
_MOST_CHECKS = 16
"""A phase that outlasts this many checks is a price war along a chain of goods, where shortest paths are quicker."""
_FLOOR_FACTOR = 16
"""A placing's floor, the profit of dropping out, starts at this many best bids below 0, and falls by this factor."""


def solve_by_auction(network: Network) -> bool:
    """Give the network its best flow. False means that no flow was proven best, and that the one left there is void."""
    if not network.pairs.side_constraints.place_all:
        return _scale_down(network)
    # A placing is the best flow once dropping out is bad enough. At a far lower floor, no proof would come.
    network.floor = -_FLOOR_FACTOR * _size_of_best_bids(network)
    if not _scale_down(network):
        return False
    most_matches = len(with_most_placed(network.pairs, network.winning))
    while len(network.winning) < most_matches:
        network.floor *= _FLOOR_FACTOR
        if not _scale_down(network):
            return False
    return True


def _size_of_best_bids(network: Network) -> float:
    """The median size of the seekers' best bids other than 0, so that a few prohibitive costs do not count.

    It always comes from the bids, since a fixed size would round away the digits of a market in tiny units.
    """
    _, best_bids = network.best_bids
    sizes = network.nonzero_sizes(best_bids)
    return float(np.median(sizes)) if len(sizes) else 0.0


def _scale_down(network: Network) -> bool:
    """Hold auctions at ever smaller ε, each from the last one's prices, until the flow is proven best."""
    highest_profit = float(network.values.max()) - network.floor
    epsilon = _FIRST_EPSILON * highest_profit
    prices = np.zeros(len(network.capacity))
    markdown = 0.0
    last_total = math.nan
    last_epsilon = _LAST_EPSILON * abs(highest_profit)  # If no bid gives a profit, no auction is held.
    while epsilon > last_epsilon:
        current_status().detail = f"raising prices in steps of {epsilon / network.scale:.2g}"
        auction = _phase(network, np.maximum(prices - markdown, 0.0), epsilon)
        if auction is None:
            return False
        prices = auction.duals
        if auction.is_waiting.any():  # Some prices are still too high. Bidding up from lower ones is then quicker.
            markdown = 2 * max(markdown, epsilon)  # It doubles each time that the phase is repeated.
            continue
        won = network.values[auction.held]
        total = float(np.sum(won - network.floor))
        # A proof takes as long as a late phase, so it waits for a sign that the flow is the best.
        is_settled = math.isclose(total, last_total, rel_tol=1e-12)
        looks_best = is_settled or decimal_step(won, finest=_FINE_ENOUGH * epsilon) > 0
        # A time limit returns the network's flow. A placing's ε starts above its bids, so its early flows are poor.
        if looks_best or not network.pairs.side_constraints.place_all:
            network.adopt(auction.held, prices)
        if looks_best and network.prove_best():
            current_status().detail = ""
            return True
        last_total = total
        markdown = _MARKDOWN * epsilon
        epsilon /= _SCALING
    return False


def _phase(network: Network, prices: Floats, epsilon: float) -> Auction | None:
    """The seekers bid from these `prices` up. Then hosts that have both a price and a spare seat bid for seekers.

    None means that the seekers took too long. If the hosts did, some of them are left waiting.
    """
    hosts = network.is_host
    seekers = ~hosts
    has_room = network.capacity > 0
    auction = Auction(
        capacity=network.capacity,
        held=np.zeros(len(network.values), dtype=bool),
        spare=network.capacity.copy(),
        duals=np.where(hosts & has_room, prices, np.inf),
        is_waiting=seekers & has_room,
    )
    most_steps = _STEPS_PER_CHECK * len(network.values)
    for _ in range(_MOST_CHECKS):
        network.run(outbid, network.arcs, auction, seekers, float(network.floor), epsilon, most_steps)
        if not auction.is_waiting.any():
            break
    else:
        return None
    auction.is_waiting[:] = hosts & (auction.spare > 0) & (auction.duals > 0)
    if auction.is_waiting.any():
        network.run(outbid, network.arcs, auction, hosts, 0.0, epsilon, most_steps)
    return auction
