"""The loop of the auction algorithm, which runs as Python or under Numba. docs/single-goods.md has the argument.

Buyers and goods are nodes, as in `paths`, and each has a dual: a good's price, or a buyer's profit. The nodes of one
side are the bidders: the seekers in a forward auction, and the hosts in a reverse one. Each node of the other side
keeps the best offers for its units, so its dual only rises.
"""

from typing import NamedTuple

import numpy as np

from celearn.welfare.paths import Arcs
from noisy_markets.arrays import Bools, Floats, Ints

_MOST_AT_ONCE = 32
"""One look at a bidder's bids gives up to this many offers."""


class Auction(NamedTuple):
    """The state of an auction. `held` has an entry for each bid, and the others have one for each node."""

    capacity: Ints
    held: Bools
    spare: Ints
    """The capacity that no held bid takes up."""
    duals: Floats
    is_waiting: Bools
    """Whether a bidder has offers still to make."""


def outbid(arcs: Arcs, auction: Auction, is_bidder: Bools, floor: float, epsilon: float, most_steps: int) -> None:
    """Let the waiting bidders make their offers, and then those who are outbid, until `most_steps` arcs are seen.

    A bidder takes its most profitable bid. It offers the price at which its next best would be as good, plus `epsilon`,
    but never goes below a profit of `floor`.
    """
    starts, heads, bids, values = arcs
    capacity, held, spare, duals, is_waiting = auction

    # Node k's offers are from `first[k]` to before `first[k + 1]`, in a heap with the lowest first.
    first = np.zeros(len(duals) + 1, dtype=np.intp)
    for node in range(len(duals)):
        first[node + 1] = first[node] + (0 if is_bidder[node] else capacity[node])
    offers = np.full(first[-1], -np.inf)
    offered_by = np.full(first[-1], -1)
    offered_arcs = np.empty(first[-1], dtype=np.uint32)
    # A bidder's best bids: one for each offer, the next best, and a place for one that is pushed off the list.
    best_profits = np.empty(_MOST_AT_ONCE + 2)
    best_arcs = np.empty(_MOST_AT_ONCE + 2, dtype=np.uint32)

    def replace_lowest_offer(bidder: int, arc: int) -> None:
        """Offer the price that leaves the bidder its dual, which must be set already."""
        node = heads[arc]
        offer = values[arc] - duals[bidder]
        root = first[node]
        last = first[node + 1] - 1
        place = root
        child = root + 1
        while child <= last:
            child += int(offers[min(child + 1, last)] < offers[child])  # An `if` would be mispredicted half the time.
            if offers[child] > offer:
                break
            offers[place] = offers[child]
            offered_by[place] = offered_by[child]
            offered_arcs[place] = offered_arcs[child]
            place = child
            child = 2 * place - root + 1
        offers[place] = offer
        offered_by[place] = bidder
        offered_arcs[place] = arc
        duals[node] = max(duals[node], offers[root])

    def rank_bids(bidder: int, count: int) -> int:
        """List the `count` most profitable bids that the bidder lacks, or as many as beat the floor. Say how many."""
        listed = 0
        least = floor
        for arc in range(starts[bidder], starts[bidder + 1]):
            profit = values[arc] - duals[heads[arc]]
            if profit >= least and profit > floor and not held[bids[arc]]:
                place = listed
                while place > 0 and profit >= best_profits[place - 1]:
                    if profit == best_profits[place - 1] and heads[arc] > heads[best_arcs[place - 1]]:
                        break  # Ties go by the nodes' numbers, never by the order of the bids.
                    best_profits[place] = best_profits[place - 1]
                    best_arcs[place] = best_arcs[place - 1]
                    place -= 1
                best_profits[place] = profit
                best_arcs[place] = arc
                listed = min(listed + 1, count)
                if listed == count:
                    least = best_profits[count - 1]
        return listed

    queue = np.empty(len(duals) + 1, dtype=np.intp)  # A ring, from `front` to before `back`.
    front = 0
    back = 0
    for bidder in range(len(duals)):
        if is_waiting[bidder]:
            queue[back] = bidder
            back += 1
        if is_bidder[bidder] and spare[bidder] < capacity[bidder]:  # What it holds already stands as its offers.
            for arc in range(starts[bidder], starts[bidder + 1]):
                if held[bids[arc]]:
                    replace_lowest_offer(bidder, arc)

    steps = 0
    while front != back and steps <= most_steps:
        bidder = queue[front]
        steps += int(starts[bidder + 1] - starts[bidder])
        wanted = min(spare[bidder], _MOST_AT_ONCE)
        listed = rank_bids(bidder, wanted + 1)
        has_next_best = listed > wanted
        duals[bidder] = max(best_profits[wanted] - epsilon, floor) if has_next_best else floor
        for rank in range(min(listed, wanted)):
            arc = best_arcs[rank]
            lowest = first[heads[arc]]
            loser = offered_by[lowest]
            if loser < 0:
                spare[heads[arc]] -= 1
            else:
                held[bids[offered_arcs[lowest]]] = False
                spare[loser] += 1
                if not is_waiting[loser]:
                    is_waiting[loser] = True
                    queue[back] = loser
                    back = back + 1 if back < len(duals) else 0
            held[bids[arc]] = True
            spare[bidder] -= 1
            replace_lowest_offer(bidder, arc)
        if spare[bidder] == 0 or not has_next_best:
            is_waiting[bidder] = False
            front = front + 1 if front < len(duals) else 0
