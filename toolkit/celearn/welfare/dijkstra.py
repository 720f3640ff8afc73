"""The inner loop of successive shortest paths: Dijkstra's method, with the prices as node potentials.

network.py defines the terms. One unit of a supply node is routed at a time, along an *augmenting path*. The unit takes
a slot of some demand node. If that slot was occupied, its occupant moves on to another demand node, and so on. The path
ends at a free slot, or with a supply node that takes its outside option. The path's cost is the profit that these moves
give up. By complementary slackness no move has a negative cost, so Dijkstra's method finds the cheapest path.

The loop runs as Python or under Numba, which inlines the inner functions. Amounts are floats, or Python's integers in
an exact network, so no amount may be mixed with the constant 0.0.
"""

from heapq import heappop, heappush
from typing import NamedTuple

import numpy as np

from celearn.welfare.arcs import Arcs
from celearn.welfare.network import FlowState
from noisy_markets.arrays import Ints

_NONE = -1
"""In place of a slot or a node."""


class _Path(NamedTuple):
    """The cost and the end of an augmenting path. The search's tree of shortest paths has the rest."""

    cost: float
    last_slot: int
    """The last slot that the path fills, or _NONE if the new unit itself takes the outside option."""
    free_node: int
    """The demand node of that slot, if the slot is free. _NONE means that its occupant takes the outside option."""


def augment_each(queue: Ints, arcs: Arcs, state: FlowState, outside_option: float, most_arcs: int) -> int:
    """For each supply node in `queue` in turn, route one more unit along the cheapest augmenting path.

    No further search starts once more than `most_arcs` arcs have been scanned.

    Returns:
        How many units leave the queue. If some unit has no augmenting path, which needs an outside option of −∞, then
        that unit and all those after it leave the queue unrouted.
    """
    arc_starts, heads, bids, values = arcs
    held, prices, hops, slot_starts, filled, occupants, occupant_arcs, exit_prices = state

    # For each node that the search has reached, its distance. For a demand node, that is the cost of entering it. For a
    # supply node, the cost of its move along an arc is its distance less its profit from that arc.
    distances = np.full_like(prices, np.inf)
    # For each supply node that was scanned, its best profit from the outside option or from a bid that it lacks.
    best_profits = np.empty_like(prices)
    # The tree of shortest paths. For each demand node: who would enter it, by which arc, and out of which slot.
    entering_nodes = np.empty(len(prices), dtype=np.intp)
    entering_arcs = np.empty(len(prices), dtype=np.intp)
    vacated_slots = np.empty(len(prices), dtype=np.intp)
    # A slot is opened when the search considers displacing its occupant.
    is_opened = np.zeros(len(exit_prices), dtype=np.bool_)

    # Each list starts with a dummy entry, from which Numba infers its type. It is cleared before use.
    heap = [(0.0, 0, 0)]  # The slots to open, as (least cost of a path through the slot, hops, slot).
    reached_nodes = [0]
    opened_slots = [0]

    def best_profit(supply_node: int) -> float:
        """The most that a supply node gets from the outside option or from a bid that it lacks."""
        best = outside_option
        for arc in range(arc_starts[supply_node], arc_starts[supply_node + 1]):
            profit = values[arc] - prices[heads[arc]]
            if profit > best and not held[bids[arc]]:
                best = profit
        return best

    def first_child(slot: int, demand_node: int) -> int:
        """In the binary heap of a demand node's slots. The second child follows it."""
        return int(2 * slot - slot_starts[demand_node] + 1)

    def push_slot(slot: int, demand_node: int, path_cost: float) -> None:
        """Queue a slot of a full demand node, if the node has that slot and it may lead to a cheaper path."""
        if slot < slot_starts[demand_node + 1]:
            price_rise = exit_prices[slot] - prices[demand_node]
            if distances[demand_node] + price_rise < path_cost:
                heappush(heap, (distances[demand_node] + max(price_rise, 0), hops[demand_node], slot))

    def pop_slot(path_cost: float) -> tuple[float, int]:
        """The least cost through a slot that is not yet opened, and that slot. It is _NONE if none beats the path."""
        while heap:
            least_cost, _, slot = heap[0]
            if least_cost >= path_cost:
                break
            heappop(heap)
            if not is_opened[slot]:
                return least_cost, slot
        return path_cost, _NONE

    def scan(supply_node: int, from_slot: int, settled_cost: float, path: _Path) -> _Path:
        """Try each move of a supply node out of `from_slot`, and return the cheapest path so far.

        The same pass over its arcs records the node's best profit in `best_profits`. No move costs less than the
        `settled_cost` that the search has reached, except by rounding, which is corrected here.
        """
        path_cost, last_slot, free_node = path
        distance = distances[supply_node]
        if distance - outside_option < path_cost:
            path_cost = max(distance - outside_option, settled_cost)
            last_slot = from_slot
            free_node = _NONE

        best = outside_option
        for arc in range(arc_starts[supply_node], arc_starts[supply_node + 1]):
            demand_node = heads[arc]
            profit = values[arc] - prices[demand_node]
            if profit <= best and distance - profit > path_cost:  # Most bids are of no interest.
                continue
            cost = max(distance - profit, settled_cost)
            # Ties between free slots go by their nodes' numbers, never by the order of the bids.
            may_beat_path = cost < path_cost or (cost == path_cost and demand_node < free_node)
            is_shorter = may_beat_path and cost < distances[demand_node]
            if profit <= best and not is_shorter:
                continue
            if held[bids[arc]]:  # It is tested last, as it is the slowest to look up.
                continue
            best = max(best, profit)
            if not is_shorter:
                continue

            reached_nodes.append(demand_node)
            distances[demand_node] = cost
            entering_nodes[demand_node] = supply_node
            entering_arcs[demand_node] = arc
            vacated_slots[demand_node] = from_slot
            next_free_slot = slot_starts[demand_node] + filled[demand_node]
            if next_free_slot < slot_starts[demand_node + 1]:
                path_cost = cost
                last_slot = next_free_slot
                free_node = demand_node
            else:  # The root of the node's heap holds the occupant that may be the first to leave.
                push_slot(slot_starts[demand_node], demand_node, path_cost)
        best_profits[supply_node] = best
        return _Path(path_cost, last_slot, free_node)

    def cheapest_path(source: int) -> tuple[_Path, int]:
        """Dijkstra's method from a new unit of the supply node `source`. It also returns how many arcs it scanned."""
        heap.clear()
        reached_nodes.clear()
        opened_slots.clear()
        path = _Path(np.inf, _NONE, _NONE)
        arcs_scanned = 0
        settled_cost: float = 0  # The last key that was taken from the heap.

        supply_node = source
        slot = _NONE
        distance = best_profit(source)  # Costs count from the source's best move, so they stay near 0 and round least.
        while True:
            if distance < distances[supply_node]:
                distances[supply_node] = distance
                reached_nodes.append(supply_node)
                path = scan(supply_node, slot, settled_cost, path)
                arcs_scanned += int(arc_starts[supply_node + 1] - arc_starts[supply_node])
            if slot != _NONE:  # The occupant leaves at the price where its bid gives no more than its best alternative.
                exit_prices[slot] = values[occupant_arcs[slot]] - best_profits[supply_node]

            settled_cost, slot = pop_slot(path.cost)
            if slot == _NONE:
                return path, arcs_scanned
            is_opened[slot] = True
            opened_slots.append(slot)
            supply_node = occupants[slot]
            demand_node = heads[occupant_arcs[slot]]
            present_profit = values[occupant_arcs[slot]] - prices[demand_node]
            distance = distances[demand_node] + present_profit
            child = first_child(slot, demand_node)
            push_slot(child, demand_node, path.cost)
            push_slot(child + 1, demand_node, path.cost)

    def augment(path: _Path) -> None:
        """Make the moves of the path, from the last to the first."""
        slot = path.last_slot
        while slot != _NONE:
            if slot == path.last_slot and path.free_node != _NONE:
                demand_node = path.free_node
                filled[demand_node] += 1
            else:
                demand_node = heads[occupant_arcs[slot]]
                held[bids[occupant_arcs[slot]]] = False
            occupants[slot] = entering_nodes[demand_node]
            occupant_arcs[slot] = entering_arcs[demand_node]
            held[bids[occupant_arcs[slot]]] = True
            slot = vacated_slots[demand_node]

    def sift_down(slot: int) -> None:
        """Restore the heap of a demand node's slots, after the exit price of this one has risen."""
        demand_node = heads[occupant_arcs[slot]]
        stop = slot_starts[demand_node + 1]
        parent = slot
        child = first_child(parent, demand_node)
        while child < stop:
            if child + 1 < stop and exit_prices[child + 1] < exit_prices[child]:
                child += 1
            if exit_prices[child] >= exit_prices[parent]:
                break
            exit_prices[parent], exit_prices[child] = exit_prices[child], exit_prices[parent]
            occupants[parent], occupants[child] = occupants[child], occupants[parent]
            occupant_arcs[parent], occupant_arcs[child] = occupant_arcs[child], occupant_arcs[parent]
            parent = child
            child = first_child(parent, demand_node)

    arcs_in_all = 0
    for routed, source in enumerate(queue):
        if arcs_in_all > most_arcs:
            return routed
        path, arcs_scanned = cheapest_path(source)
        arcs_in_all += arcs_scanned
        if path.cost == np.inf:
            # The heaps of the opened slots are out of order. 0 is a valid lower bound, and equal keys form a heap.
            # Numba would drop `[:] = 0` here as dead code.
            exit_prices.fill(0)
            return len(queue)
        augment(path)
        for node in reached_nodes:  # This update of the potentials keeps complementary slackness.
            prices[node] += max(path.cost - distances[node], 0)
            distances[node] = np.inf
        for opened_slot in opened_slots[::-1]:  # Children come before their parents.
            is_opened[opened_slot] = False
            sift_down(opened_slot)
    return len(queue)
