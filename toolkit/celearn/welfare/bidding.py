"""The inner loop of the auction algorithm in auction.py. network.py defines the terms.

The nodes of one side are the *bidders*: the supply nodes in a forward auction, and the demand nodes in a reverse one.
The nodes of the other side are the *sellers*. A bidder makes an *offer* for one unit of a seller, along one of the
market's bids. A seller keeps the highest offers, one for each unit of its capacity. Once it is full, its dual is the
lowest offer that it keeps, so that dual only rises.

The loop runs as Python or under Numba, which inlines the inner functions.
"""

from typing import NamedTuple

import numpy as np

from celearn.welfare.arcs import Arcs
from noisy_markets.arrays import Bools, Floats, Ints

_MOST_AT_ONCE = 32
"""One scan of a bidder's bids gives up to this many offers."""
_NOBODY = -1


class Auction(NamedTuple):
    """The state of an auction. `held` has an entry for each bid, and the other arrays have one for each node."""

    capacity: Ints
    held: Bools
    free_capacity: Ints
    """The capacity that no held bid takes up."""
    duals: Floats
    is_waiting: Bools
    """Whether a bidder still has offers to make."""


def run_bidding(
    arcs: Arcs, auction: Auction, is_bidder: Bools, least_profit: float, epsilon: float, most_steps: int
) -> None:
    """Let the waiting bidders make offers, and then those outbid, until none waits or `most_steps` arcs are scanned.

    A bidder takes its most profitable bids, one for each unit of its free capacity. For each, it offers the price at
    which its next best bid would be as good, plus `epsilon`, but never so much that its profit falls below
    `least_profit`.
    """
    arc_starts, heads, bids, values = arcs
    capacity, held, free_capacity, duals, is_waiting = auction
    node_count = len(duals)

    # Each seller has a slot for each unit of its capacity. Its slots are a binary heap, with the lowest offer first.
    slot_starts = np.zeros(node_count + 1, dtype=np.intp)
    for node in range(node_count):
        slot_count = 0 if is_bidder[node] else capacity[node]
        slot_starts[node + 1] = slot_starts[node] + slot_count
    offers = np.full(slot_starts[-1], -np.inf)
    offer_bidders = np.full(slot_starts[-1], _NOBODY)
    offer_arcs = np.empty(slot_starts[-1], dtype=np.uint32)

    # The current bidder's best bids: one for each offer, then the next best, and room for one that drops off the list.
    best_profits = np.empty(_MOST_AT_ONCE + 2)
    best_arcs = np.empty(_MOST_AT_ONCE + 2, dtype=np.uint32)

    # The waiting bidders are in a circular buffer, from `front` to before `back`.
    queue = np.empty(node_count + 1, dtype=np.intp)
    front = 0
    back = 0

    def next_in_queue(place: int) -> int:
        return place + 1 if place < node_count else 0

    def replace_lowest_offer(bidder: int, arc: int) -> None:
        """Offer the price that leaves the bidder its dual, which must be set already, and sift that offer down."""
        seller = heads[arc]
        offer = values[arc] - duals[bidder]
        root = slot_starts[seller]
        last = slot_starts[seller + 1] - 1
        slot = root
        child = root + 1
        while child <= last:
            is_sibling_lower = offers[min(child + 1, last)] < offers[child]
            child += int(is_sibling_lower)  # The processor would mispredict an `if` half the time.
            if offers[child] > offer:
                break
            offers[slot] = offers[child]
            offer_bidders[slot] = offer_bidders[child]
            offer_arcs[slot] = offer_arcs[child]
            slot = child
            child = 2 * slot - root + 1
        offers[slot] = offer
        offer_bidders[slot] = bidder
        offer_arcs[slot] = arc
        duals[seller] = max(duals[seller], offers[root])

    def list_best_bids(bidder: int, count: int) -> int:
        """List the `count` most profitable bids that the bidder lacks, by insertion sort, and say how many there are.

        Only bids that give more than `least_profit` are listed.
        """
        listed = 0
        threshold = least_profit
        for arc in range(arc_starts[bidder], arc_starts[bidder + 1]):
            profit = values[arc] - duals[heads[arc]]
            if profit >= threshold and profit > least_profit and not held[bids[arc]]:
                rank = listed
                while rank > 0 and profit >= best_profits[rank - 1]:
                    if profit == best_profits[rank - 1] and heads[arc] > heads[best_arcs[rank - 1]]:
                        break  # Ties go by the nodes' numbers, never by the order of the bids.
                    best_profits[rank] = best_profits[rank - 1]
                    best_arcs[rank] = best_arcs[rank - 1]
                    rank -= 1
                best_profits[rank] = profit
                best_arcs[rank] = arc
                listed = min(listed + 1, count)
                if listed == count:
                    threshold = best_profits[count - 1]
        return listed

    def take_slot(bidder: int, arc: int) -> int:
        """Give the bidder the seller's lowest slot. Return the bidder that is outbid, or _NOBODY if it was free."""
        seller = heads[arc]
        lowest = slot_starts[seller]
        outbid = offer_bidders[lowest]
        if outbid == _NOBODY:
            free_capacity[seller] -= 1
        else:
            held[bids[offer_arcs[lowest]]] = False
            free_capacity[outbid] += 1
        held[bids[arc]] = True
        free_capacity[bidder] -= 1
        replace_lowest_offer(bidder, arc)
        return int(outbid)

    # Resume the auction: queue the waiting bidders, and enter the bids that are held already as offers.
    for node in range(node_count):
        if is_waiting[node]:
            queue[back] = node
            back += 1
        if is_bidder[node] and free_capacity[node] < capacity[node]:
            for arc in range(arc_starts[node], arc_starts[node + 1]):
                if held[bids[arc]]:
                    replace_lowest_offer(node, arc)

    steps = 0
    while front != back and steps <= most_steps:
        bidder = queue[front]
        steps += int(arc_starts[bidder + 1] - arc_starts[bidder])
        wanted = min(free_capacity[bidder], _MOST_AT_ONCE)
        listed = list_best_bids(bidder, wanted + 1)
        has_next_best = listed > wanted
        if has_next_best:
            duals[bidder] = max(best_profits[wanted] - epsilon, least_profit)
        else:
            duals[bidder] = least_profit
        for rank in range(min(listed, wanted)):
            outbid = take_slot(bidder, best_arcs[rank])
            if outbid != _NOBODY and not is_waiting[outbid]:
                is_waiting[outbid] = True
                queue[back] = outbid
                back = next_in_queue(back)
        if free_capacity[bidder] == 0 or not has_next_best:
            is_waiting[bidder] = False
            front = next_in_queue(front)
