"""The extreme duals of a flow: the highest for one side of the network, and with them the lowest for the other side.

With the goods maximised, these are the highest equilibrium prices and the buyers' lowest profits. With the buyers
maximised, they are the highest profits and the lowest prices. network.py defines the terms.

Take a bid of value v between a node a of the maximised side and a node b of the other. The duals y satisfy
complementary slackness if y_a + y_b ≤ v when the bid is held, and y_a + y_b ≥ v when it is not. In the *potentials*
π_a = y_a and π_b = −y_b, these conditions are difference constraints:

    π_a ≤ π_b + v  if the bid is held,
    π_b ≤ π_a − v  if it is not.

The greatest solution of difference constraints is a set of shortest distances, which Dijkstra's method finds. Only this
module works in potentials. Its callers give and get duals.
"""

from heapq import heapify, heappop, heappush
from typing import NamedTuple

import numpy as np

from celearn.welfare.arcs import Arcs
from celearn.welfare.network import Network
from noisy_markets.arrays import NO_POSITIONS, Bools, Floats, Ints

_FEW_HELD = 3
"""A node that holds no more bids than this passes a new potential on at once, which is quicker than using the heap."""


class _Solution(NamedTuple):
    duals: Floats
    is_feasible: bool
    """Whether the duals meet every constraint to within the tolerance."""


def extreme_duals(
    network: Network, is_maximised: Bools, *, cap_if_spare: float, least_of_others: float, at_zero: Ints = NO_POSITIONS
) -> Floats:
    """The highest dual of each node on one side, and the lowest dual of each node on the other side.

    This also counts the `hops` of the network's state afresh.

    Args:
        network: A network whose flow and prices satisfy complementary slackness.
        is_maximised: The side whose duals are to be highest.
        cap_if_spare: An upper bound on the dual of each node of that side that has spare capacity.
        least_of_others: A lower bound on the dual of each node of the other side.
        at_zero: Nodes of the maximised side whose upper bound is 0, in place of any other.
    """
    tolerance = 0 if network.is_exact else 0.0  # A float would turn exact integers into floats.
    return _solve(network, is_maximised, cap_if_spare, least_of_others, at_zero, tolerance).duals


def supporting_duals(network: Network, tolerance: float) -> Floats | None:
    """Duals that satisfy complementary slackness with the network's flow to within `tolerance`, or None.

    The network's own prices need not satisfy it, but the search may fail unless they nearly do.
    """
    outside_option = network.outside_option
    duals, is_feasible = _solve(
        network,
        network.is_demand,
        cap_if_spare=0,
        least_of_others=outside_option,
        at_zero=NO_POSITIONS,
        tolerance=tolerance,
    )
    has_negative_price = (duals[network.is_demand] < -tolerance).any()
    has_spare_supply = network.is_supply & network.has_spare_capacity()
    would_take_more = (duals[has_spare_supply] > outside_option + tolerance).any()
    if not is_feasible or has_negative_price or would_take_more:
        return None
    return duals


def _solve(
    network: Network, is_maximised: Bools, cap_if_spare: float, least_of_others: float, at_zero: Ints, tolerance: float
) -> _Solution:
    """Start from an upper bound on each potential, and lower the potentials until they meet the constraints."""
    winning = network.winning
    buyer_nodes = network.buyer_nodes.take(winning)
    good_nodes = network.good_nodes.take(winning)
    values = network.values[winning]
    counts = network.count_by_node(winning)

    potentials = np.full_like(network.state.prices, np.inf)
    potentials[counts < network.capacity] = cap_if_spare
    potentials[~is_maximised] = -least_of_others
    maximised_nodes = np.where(is_maximised[buyer_nodes], buyer_nodes, good_nodes)
    np.minimum.at(potentials, maximised_nodes, values - least_of_others)  # π_a ≤ π_b + v for each held bid.
    potentials[at_zero] = 0

    signs = np.where(is_maximised, 1, -1)  # They turn duals into potentials, and back.
    feasible_potentials = signs * network.duals()
    held_arcs = network.arcs_of(buyer_nodes, good_nodes, values, counts)
    state = network.state
    is_feasible = network.run(
        lower_potentials,
        network.arcs,
        held_arcs,
        state.held,
        is_maximised,
        potentials,
        feasible_potentials,
        state.hops,
        tolerance,
    )
    return _Solution(signs * potentials, is_feasible)


def lower_potentials(
    arcs: Arcs,
    held_arcs: Arcs,
    held: Bools,
    is_maximised: Bools,
    potentials: Floats,
    feasible_potentials: Floats,
    hops: Ints,
    tolerance: float,
) -> bool:
    """Dijkstra's method on the difference constraints. This loop runs as Python or under Numba.

    Args:
        arcs: The arcs of all the bids.
        held_arcs: The arcs of the held bids.
        held: For each bid, whether it is held.
        is_maximised: For each node, whether it is on the maximised side.
        potentials: Upper bounds, which are lowered in place. They must already meet the constraints of the held bids.
        feasible_potentials: Any solution of the constraints. The heap's keys are the potentials less these, since such
            reduced distances never fall along an arc.
        hops: It gets the number of arcs on the shortest path to each node that passes through the heap.
        tolerance: By how much a constraint may fail.

    Returns:
        Whether the potentials meet every constraint. They can fail only if `feasible_potentials` do not.
    """
    arc_starts, heads, bids, values = arcs
    held_starts = held_arcs.starts
    held_heads = held_arcs.heads
    held_values = held_arcs.values

    is_reached = is_maximised & (potentials < np.inf)
    is_settled = np.zeros(len(potentials), dtype=np.bool_)
    # The heap's entries are (key, hops, node).
    heap = [(potentials[node] - feasible_potentials[node], 0, node) for node in np.flatnonzero(is_reached)]
    heapify(heap)
    unsettled = len(heap)  # This count ends the search while the heap still holds many stale entries.
    violations = 0

    def lower(node: int, potential: float, hop_count: int) -> None:
        """Queue a node at a lower potential. If the node is settled already, a constraint is violated."""
        nonlocal unsettled, violations
        if is_settled[node]:
            violations += 1
            return
        if not is_reached[node]:
            is_reached[node] = True
            unsettled += 1
        potentials[node] = potential
        heappush(heap, (potential - feasible_potentials[node], hop_count, np.intp(node)))

    def relax_held_bids(b: int, hop_count: int) -> None:
        """Enforce π_a ≤ π_b + v for each bid that the node b holds."""
        for arc in range(held_starts[b], held_starts[b + 1]):
            a = held_heads[arc]
            bound = potentials[b] + held_values[arc]
            if bound + tolerance < potentials[a]:
                lower(a, bound, hop_count + 1)

    def relax_other_bids(a: int, hop_count: int) -> None:
        """Enforce π_b ≤ π_a − v for each bid that the node a does not hold."""
        potential = potentials[a]
        for arc in range(arc_starts[a], arc_starts[a + 1]):
            b = heads[arc]
            bound = potential - values[arc]
            if bound + tolerance < potentials[b] and not held[bids[arc]]:
                if held_starts[b + 1] - held_starts[b] <= _FEW_HELD:
                    potentials[b] = bound
                    relax_held_bids(b, hop_count + 1)
                else:
                    lower(b, bound, hop_count + 1)

    while unsettled > 0:
        _, hop_count, nearest = heappop(heap)
        if is_settled[nearest]:
            continue
        is_settled[nearest] = True
        unsettled -= 1
        hops[nearest] = hop_count
        if is_maximised[nearest]:
            relax_other_bids(int(nearest), hop_count)
        else:
            relax_held_bids(int(nearest), hop_count)
    return violations == 0
