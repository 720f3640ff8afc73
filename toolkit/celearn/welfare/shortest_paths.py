"""The optimal flow by successive shortest paths. network.py defines the terms, and dijkstra.py has the inner loop.

The units of the supply nodes are routed one at a time, and the flow is always optimal for the units routed so far.
"""

import numpy as np

from celearn.support.progress import current_status
from celearn.welfare.dijkstra import augment_each
from celearn.welfare.duals import extreme_duals
from celearn.welfare.max_flow import with_most_matches
from celearn.welfare.network import Network
from noisy_markets.arrays import Ints

STEPS_PER_BID = 6
"""A batch of searches scans this many arcs for each bid. A check of the time and a global price update follow it."""
MOST_UNROUTED = 0.5
"""If more than this share to the power k of the units is unrouted after k batches, the auction should be quicker."""
_MANY_SLOTS = 16
"""Where the demand nodes have this many slots on average, shortest paths raise prices in very many small steps."""
_LARGEST_RISE = 4
"""The most that a global price update adds to a price, as a multiple of the largest held bid."""


def solve_by_shortest_paths(network: Network, *, may_give_up: bool = False) -> bool:
    """Give the network its optimal flow, starting afresh. False means that the search gave up, as in `route`."""
    network.state = network.empty_state()
    network.outside_option = -np.inf if network.is_forced else 0
    if not route(network, network.usable_capacity, may_give_up=may_give_up):
        return False
    if network.is_forced:
        _complete_forced_assignment(network)
    return True


def _complete_forced_assignment(network: Network) -> None:
    """Route the remaining units. With no outside option, the search stopped at the first unit that had no path."""
    most_matches = network.count_by_node(with_most_matches(network.pairs, network.winning))
    route(network, most_matches - network.count_by_node(network.winning))

    # The number of matches is now final, but a remaining unit may still displace a worse match. So there is now an
    # outside option, which is so low that no supply node prefers it to a bid that it holds.
    network.outside_option = network.duals()[network.is_supply].min(initial=0)
    network.state.exit_prices.fill(0)  # They assumed that there is no outside option.
    route(network, network.usable_capacity - most_matches)


def route(network: Network, units: Ints, *, updates_prices: bool = True, may_give_up: bool = False) -> bool:
    """Route more units of the supply nodes. After OutOfTimeError, the flow holds some of those units.

    Args:
        network: A network whose flow, if any, was found by shortest paths.
        units: How many more units to route, for each node. The entries of demand nodes are ignored.
        updates_prices: Whether a global price update follows each batch of searches but the last.
        may_give_up: Whether to stop once a batch leaves too many units unrouted, by MOST_UNROUTED.

    Returns:
        False if the search gave up.
    """
    order = network.routing_order
    queue = order.repeat(units[order])
    outside_option = network.outside_option
    if not network.is_exact:
        outside_option = float(outside_option)  # For an integer, Numba would compile the loop once more.

    most_unrouted = MOST_UNROUTED * len(queue)
    steps_per_bid = 1 if may_give_up and _should_check_early(network) else STEPS_PER_BID
    while len(queue):
        most_steps = steps_per_bid * len(network.values)
        routed = network.run(augment_each, queue, network.arcs, network.state, outside_option, most_steps)
        queue = queue[routed:]
        if may_give_up and len(queue) > most_unrouted:
            return False
        most_unrouted *= MOST_UNROUTED
        steps_per_bid = STEPS_PER_BID
        current_status().detail = f"{len(queue):,} units still to match" if len(queue) else ""
        if len(queue) and updates_prices:
            update_prices_globally(network)
    return True


def _should_check_early(network: Network) -> bool:
    """Whether the first batch is short, so that little work is wasted if the auction takes over.

    A forced assignment can take many auctions, so there the batch is short only if the demand nodes have many slots.
    """
    if not network.is_forced:
        return True
    slots = network.usable_capacity[network.is_demand]
    return bool(slots.sum() >= _MANY_SLOTS * len(slots))


def update_prices_globally(network: Network) -> None:
    """Raise all prices as far as complementary slackness and _LARGEST_RISE allow, which shortens later searches."""
    is_demand = network.is_demand
    highest = extreme_duals(network, is_demand, cap_if_spare=0, least_of_others=network.outside_option)
    rises = highest[is_demand] - network.state.prices[is_demand]
    # Without a limit, a price could rise to a prohibitive cost, and rounding would then hide the ordinary bids.
    limit = _LARGEST_RISE * np.abs(network.values[network.winning]).max(initial=0)
    network.state.prices[is_demand] += rises.clip(0, limit)
