"""The flow's loops, which run as Python or under Numba. docs/single-goods.md has the argument behind them.

Buyers and goods are nodes, and a bid links two of them. The nodes of one side are seekers, which join one unit at a
time. Those of the other are hosts, which have seats and a price. A seeker's profit from a bid is its value less the
host's price. No seeker ever profits more from a bid that it lacks than from one that it holds, and a host with a spare
seat costs 0. So what is held is always the best for the units that have joined.

Amounts are floats, or Python's integers in an exact network. The constant 0.0 would turn those into floats.
"""

from heapq import heapify, heappop, heappush
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from noisy_markets.arrays import Bools, Floats, Ints

_FEW_HELD = 3
"""A node that holds no more bids than this passes a new bound on at once, which is quicker than a turn in the heap."""


class Arcs(NamedTuple):
    """Each bid as seen from both its ends. Node k's arcs run from `starts[k]` to before `starts[k + 1]`."""

    starts: NDArray[np.uint32]
    heads: NDArray[np.uint32]
    bids: NDArray[np.uint32]
    values: Floats


class Seats(NamedTuple):
    """Who holds what. Host k's seats run from `starts[k]` to before `starts[k + 1]`, and `taken[k]` are filled."""

    starts: Ints
    taken: Ints
    holders: Ints
    """For each seat, the seeker in it and that seeker's arc."""
    limits: Floats
    """For each seat, a price up to which its holder surely stays. A host's seats are a heap, with the least first."""
    held: Bools
    """For each bid."""
    prices: Floats
    """For each node, but only a host's entry has a meaning."""
    hops: Ints
    """How many moves each host was from a chain's end when last measured. They break ties, which ranks are full of."""


def fill(arcs: Arcs, ends: NDArray[np.int32], values: Floats) -> None:
    """Sort the bids into `arcs`, whose starts are set. A bid whose `ends` are past the last node is left out."""
    starts, heads, bids, arc_values = arcs
    places = starts.copy()
    for side in range(2):
        for bid, node in enumerate(ends[side]):
            if node < len(starts) - 1:
                arc = places[node]
                heads[arc], bids[arc], arc_values[arc] = ends[1 - side, bid], bid, values[bid]
                places[node] += 1


def join(queue: Ints, arcs: Arcs, seats: Seats, floor: float, most_steps: int) -> int:
    """Seat one more unit of each seeker in `queue`, by the cheapest chain of moves (Dijkstra's method).

    A chain ends at a spare seat, or where someone drops out for a profit of `floor`. No unit starts once `most_steps`
    arcs have been looked at. Returns how many units leave the queue. If one finds no chain, the rest leave unseated.
    """
    starts, heads, bids, values = arcs
    first, taken, holders, limits, held, prices, hops = seats
    distances = np.full_like(prices, np.inf)
    best_profits = np.empty_like(prices)
    entries = np.empty((len(prices), 3), dtype=np.intp)  # Who would enter a host, by which arc, and from which seat.
    is_open = np.zeros(len(limits), dtype=np.bool_)
    heap, reached, opened, steps = [(0.0, 0, 0)], [0], [0], 0

    def offer(seat: int, host: int, end: float) -> None:
        if seat < first[host + 1] and distances[host] + (limits[seat] - prices[host]) < end:
            heappush(heap, (distances[host] + max(limits[seat] - prices[host], 0), hops[host], seat))

    def sift_down(seat: int) -> None:
        host = heads[holders[seat, 1]]
        while 2 * seat - first[host] + 1 < first[host + 1]:
            child = 2 * seat - first[host] + 1
            if child + 1 < first[host + 1] and limits[child + 1] < limits[child]:
                child += 1
            if limits[child] >= limits[seat]:
                break
            limits[seat], limits[child] = limits[child], limits[seat]
            for k in range(2):
                holders[seat, k], holders[child, k] = holders[child, k], holders[seat, k]
            seat = child

    for joined, seeker in enumerate(queue):
        if steps > most_steps:
            return joined
        heap.clear()
        reached.clear()
        opened.clear()
        seat = -1
        nearest: float = 0
        distance = floor
        for arc in range(starts[seeker], starts[seeker + 1]):  # The best bid is at distance 0: floats are finest there.
            if values[arc] - prices[heads[arc]] > distance and not held[bids[arc]]:
                distance = values[arc] - prices[heads[arc]]
        end, end_seat, end_host = np.inf, -1, -1  # The best chain's cost, its last seat, and its host if that is spare.
        while True:
            if distance < distances[seeker]:  # Try dropping out, and each bid that the seeker lacks.
                reached.append(seeker)
                distances[seeker], best = distance, floor
                steps += int(starts[seeker + 1] - starts[seeker])
                if distance - floor < end:
                    end, end_seat, end_host = max(distance - floor, nearest), seat, -1
                for arc in range(starts[seeker], starts[seeker + 1]):
                    host = heads[arc]
                    profit = values[arc] - prices[host]
                    if profit <= best and distance - profit > end:  # Most bids are of no interest.
                        continue
                    further = max(distance - profit, nearest)
                    # Spare seats at the same distance go by their hosts' numbers, never by the order of the bids.
                    is_nearer = (further < end or (further == end and host < end_host)) and further < distances[host]
                    if (profit > best or is_nearer) and not held[bids[arc]]:
                        best = max(best, profit)
                        if is_nearer:
                            reached.append(host)
                            distances[host] = further
                            entries[host, 0], entries[host, 1], entries[host, 2] = seeker, arc, seat
                            if first[host] + taken[host] < first[host + 1]:
                                end, end_seat, end_host = further, first[host] + taken[host], host
                            else:
                                offer(first[host], host, end)
                best_profits[seeker] = best
            if seat >= 0:
                limits[seat] = values[holders[seat, 1]] - best_profits[seeker]
            while heap and is_open[heap[0][2]]:
                heappop(heap)
            if not heap or heap[0][0] >= end:
                break
            nearest, _, seat = heappop(heap)  # The holder who is next to be priced out.
            is_open[seat] = True
            opened.append(seat)
            seeker, host = holders[seat, 0], heads[holders[seat, 1]]
            distance = distances[host] + (values[holders[seat, 1]] - prices[host])
            offer(2 * seat - first[host] + 1, host, end)
            offer(2 * seat - first[host] + 2, host, end)

        if end == np.inf:
            limits.fill(0)  # Their heaps are out of order. Numba would drop an assignment here as dead code.
            return len(queue)
        seat = end_seat
        while seat >= 0:  # Make the moves, from the last to the first.
            host = end_host
            if end_host >= 0 and seat == end_seat:
                taken[host] += 1
            else:
                host = heads[holders[seat, 1]]
                held[bids[holders[seat, 1]]] = False
            holders[seat, 0], holders[seat, 1] = entries[host, 0], entries[host, 1]
            held[bids[holders[seat, 1]]] = True
            seat = entries[host, 2]
        for node in reached:
            prices[node] += max(end - distances[node], 0)
            distances[node] = np.inf
        for seat in opened[::-1]:
            is_open[seat] = False
            sift_down(seat)
    return len(queue)


def tighten(
    arcs: Arcs, held_arcs: Arcs, held: Bools, is_priced: Bools, bounds: Floats, known: Floats, hops: Ints, slack: float
) -> bool:
    """Lower the `bounds` until nobody envies: the highest prices of one side, and minus the least profits of the other.

    This is Dijkstra's method too. `known` is some solution already, and distances from it never fall along an arc.
    At the start, each bound on a price must already allow for the bounds on its holders' profits.
    Envy of up to `slack` is let pass. Returns whether no more is left, which can fail only if `known` is no solution.
    """
    starts, heads, bids, values = arcs
    held_starts, held_heads, _, held_values = held_arcs
    is_reached = is_priced & (bounds < np.inf)
    heap = [(bounds[node] - known[node], 0, node) for node in np.flatnonzero(is_reached)]
    heapify(heap)
    is_final = np.zeros(len(bounds), dtype=np.bool_)
    unfinished = len(heap)  # Most entries that the heap holds at the end are outdated, and need not be popped.
    envy = 0  # How many bounds could still fall when they were final.

    def lower(other: int, bound: float, hop: int) -> None:
        nonlocal unfinished, envy
        if is_final[other]:
            envy += 1
            return
        if not is_reached[other]:
            is_reached[other] = True
            unfinished += 1
        bounds[other] = bound
        heappush(heap, (bound - known[other], hop, np.intp(other)))

    def pass_on(holder: int, hop: int) -> None:
        """What a node holds must leave it its least profit."""
        for arc in range(held_starts[holder], held_starts[holder + 1]):
            bound = bounds[holder] + held_values[arc]
            if bound + slack < bounds[held_heads[arc]]:
                lower(held_heads[arc], bound, hop + 1)

    while unfinished > 0:
        _, hop, node = heappop(heap)
        if is_final[node]:
            continue
        is_final[node] = True
        hops[node] = hop
        unfinished -= 1
        if not is_priced[node]:
            pass_on(int(node), hop)
            continue
        price = bounds[node]
        for arc in range(starts[node], starts[node + 1]):  # Whoever lacks it must profit as much elsewhere.
            other = heads[arc]
            bound = price - values[arc]
            if bound + slack < bounds[other] and not held[bids[arc]]:
                if held_starts[other + 1] - held_starts[other] <= _FEW_HELD:
                    bounds[other] = bound
                    pass_on(other, hop + 1)
                else:
                    lower(other, bound, hop + 1)
    return envy == 0
