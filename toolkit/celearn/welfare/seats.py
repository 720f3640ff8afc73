"""Bids for single goods, by shortest paths over the goods alone. A buyer may win several of its bids.

Buyers join one at a time. The edge from good g to good h costs the least that any holder of g loses by moving to h,
and a last node stands for having nothing. The potentials of those searches are the lowest equilibrium prices.
The same graph gives the highest.
"""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from celearn.market import Pairs
from celearn.support.compiled import run_compiled
from celearn.support.deadline import NEVER, Deadline, OutOfTimeError
from noisy_markets.arrays import Bools, Floats, Ints, groups, rounding
from noisy_markets.markets import TOLERANCE
from noisy_markets.welfare.assignment import shortest_paths

_MOST_GOODS = 3000
_MOST_CELLS = 2**26
_INTERPRETED_STEPS = 3e6
"""Up to this many steps at worst, Python is done before Numba has loaded."""
_STEPS_PER_CALL = 1e8


def has_seats(pairs: Pairs) -> bool:
    """Whether every bid is for one unit of one good, and the tables fit in memory."""
    fits = len(pairs.goods) <= _MOST_GOODS and len(pairs.buyers) * len(pairs.goods) <= _MOST_CELLS
    return fits and pairs.bundles.sole_goods is not None


def value_table(pairs: Pairs, values: Floats) -> Floats:
    """A row for each buyer and a column for each good, with −∞ for no bid, and a last column of 0 for nothing."""
    table = np.full((len(pairs.buyers), len(pairs.goods) + 1), -np.inf)
    table[pairs.owners, pairs.bundles.sole_goods] = values
    table[:, -1] = 0.0
    return table


class Seating(NamedTuple):
    """The best allocation among the buyers who have joined. The arrays change in place."""

    values: Floats
    wins: Ints
    starts: Ints
    """Good g's seats are `holders[starts[g] : starts[g + 1]]`, and the first `taken[g]` of them are filled."""
    holders: Ints
    taken: Ints
    holds: Bools
    prices: Floats
    edge_costs: Floats
    movers: Ints
    """Who gave each edge its cost. If that buyer has moved since, the cost is only a lower bound."""

    @classmethod
    def empty(cls, values: Floats, supply: Ints, wins: Floats) -> "Seating":
        """Before anyone has joined. `values` is a `value_table`."""
        buyers, nodes = values.shape
        # One seat more than can be filled keeps a plentiful good at the price 0.
        starts = np.append(0, np.cumsum(np.minimum(supply, buyers + 1)))
        return cls(
            values,
            np.minimum(wins, nodes - 1).astype(np.intp),
            starts,
            holders=np.zeros(starts[-1], dtype=np.intp),
            taken=np.zeros(nodes - 1, dtype=np.intp),
            holds=np.zeros((buyers, nodes), dtype=bool),
            prices=np.zeros(nodes),
            edge_costs=np.full((nodes - 1, nodes), np.inf),
            movers=np.zeros((nodes - 1, nodes), dtype=np.intp),
        )

    def copy(self) -> "Seating":
        """A seating that can go on separately."""
        return Seating._make([*self[:3], *(np.array(changing) for changing in self[3:])])

    def join(self, buyers: Ints, deadline: Deadline = NEVER, *, repeats: int = 1) -> Ints:
        """Add some buyers, and return those whom the deadline left out. `repeats` is how often the work will recur."""
        steps_each = float(self.wins.mean()) * len(self.prices) ** 2
        if steps_each * len(self.wins) * repeats <= _INTERPRETED_STEPS:
            _join(buyers, self)
            return buyers[:0]
        count = max(int(_STEPS_PER_CALL / steps_each), 1)
        with suppress(OutOfTimeError):
            while len(buyers) and deadline.left > 0:
                run_compiled(_join, buyers[:count], self, deadline=deadline)
                buyers = buyers[count:]
        return buyers

    def completed(self, left_out: Ints) -> tuple[Bools, float]:
        """Who holds what once those left out have taken spare seats in turn, and how much more welfare is possible."""
        if len(left_out) == 0:
            return self.holds, 0.0
        holds, spare = self.holds.copy(), np.diff(self.starts) - self.taken
        bound = self.prices[:-1] @ np.diff(self.starts) + self.best_utilities(self.prices[:-1]).sum()
        for buyer in left_out:
            offers = np.where(spare > 0, self.values[buyer, :-1], 0.0)
            best = np.argsort(-offers, kind="stable")[: min(self.wins[buyer], np.count_nonzero(offers > 0))]
            holds[buyer, best] = True
            spare[best] -= 1
        return holds, max(float(bound - self.values[holds].sum()), 0.0)

    def best_utilities(self, prices: Floats) -> Floats:
        """What each buyer would keep if it could pick freely at these prices of the goods."""
        gains = -np.sort(-np.maximum(self.values[:, :-1] - prices, 0.0), axis=1)
        return np.asarray(np.sum(gains, axis=1, where=np.arange(len(prices)) < self.wins[:, None]))


def welfare_without_each(empty: Seating, deadline: Deadline) -> Floats:
    """The best welfare without each buyer, or −∞ if time ran out. One half of the buyers joins for all of the other."""
    welfare = np.full(len(empty.wins), -np.inf)
    depth = len(welfare).bit_length()

    def fill(seating: Seating, absent: Ints) -> None:
        if len(absent) == 1:
            welfare[absent] = seating.values[seating.holds].sum()
            return
        first, second = np.array_split(absent, 2)
        for branch, joining, left_out in ((seating.copy(), second, first), (seating, first, second)):
            if len(branch.join(joining, deadline, repeats=depth)) == 0:
                fill(branch, left_out)

    fill(empty, np.arange(len(welfare)))
    return welfare


def _join(buyers: Ints, seating: Seating) -> None:
    """Give each buyer its goods one by one, each by the cheapest chain of moves that ends at a spare seat."""
    values, wins, starts, holders, taken, holds, prices, edge_costs, movers = seating
    nothing = len(taken)
    distances, unsettled = np.empty(nothing + 1), np.empty(nothing + 1)
    previous = np.empty(nothing + 1, dtype=np.intp)
    settled = np.empty(nothing + 1, dtype=np.bool_)
    moved = np.empty(nothing + 1, dtype=np.intp)

    def has_room(node: int) -> bool:
        return bool(node == nothing or starts[node] + taken[node] < starts[node + 1])

    def renew_edge(good: int, target: int) -> None:
        edge_costs[good, target] = np.inf
        for seat in range(starts[good], starts[good] + taken[good]):
            holder = holders[seat]
            cost = values[holder, good] - values[holder, target]
            if cost < edge_costs[good, target] and not holds[holder, target]:
                edge_costs[good, target] = cost
                movers[good, target] = holder

    def search(buyer: int) -> int:
        """Dijkstra's method, on costs that the prices keep from being negative. Returns the node that has room."""
        end = nothing
        for node in range(nothing, -1, -1):
            distances[node] = np.inf if holds[buyer, node] else prices[node] - values[buyer, node]
            unsettled[node] = distances[node]
            previous[node] = -1
            settled[node] = False
            if distances[node] < distances[end] and has_room(node):
                end = node
        while True:
            good, nearest = end, distances[end]
            for node in range(nothing):
                if unsettled[node] < nearest:
                    good, nearest = node, unsettled[node]
            if good == end:
                return end
            settled[good], unsettled[good] = True, np.inf
            reached, costs, shortest = nearest - prices[good], edge_costs[good], distances[end]
            for node in range(nothing + 1):
                to_beat = min(distances[node], shortest)
                if reached + costs[node] + prices[node] < to_beat and not settled[node]:
                    if holds[movers[good, node], node] or not holds[movers[good, node], good]:
                        renew_edge(good, node)
                    distance = reached + costs[node] + prices[node]
                    if distance < to_beat:
                        distances[node] = unsettled[node] = distance
                        previous[node] = good
                        if has_room(node):
                            end, shortest = node, distance

    def enter(buyer: int, good: int) -> None:
        if good != nothing:
            holders[starts[good] + taken[good]] = buyer
            taken[good] += 1
            holds[buyer, good] = True

    def leave(buyer: int, good: int) -> None:
        seat = starts[good]
        while holders[seat] != buyer:
            seat += 1
        taken[good] -= 1
        holders[seat] = holders[starts[good] + taken[good]]
        holds[buyer, good] = False

    def offer_edges(buyer: int) -> None:
        for good in range(nothing):
            if holds[buyer, good]:
                for target in range(nothing + 1):
                    cost = values[buyer, good] - values[buyer, target]
                    if cost < edge_costs[good, target] and not holds[buyer, target]:
                        edge_costs[good, target] = cost
                        movers[good, target] = buyer

    for buyer in buyers:
        for _ in range(wins[buyer]):
            node = search(buyer)
            for good in range(nothing):
                if settled[good]:
                    prices[good] += distances[node] - distances[good]
            if node == nothing and previous[node] < 0:
                break
            count = 0
            while previous[node] >= 0:
                moved[count] = movers[previous[node], node]
                leave(moved[count], previous[node])
                enter(moved[count], node)
                node = previous[node]
                count += 1
            enter(buyer, node)
            moved[count] = buyer
            for k in range(count + 1):
                offer_edges(moved[k])


def seat_prices(seating: Seating, holds: Bools, supply: Ints, rule: str) -> Floats:
    """Prices that support `holds`, if that is optimal: the lowest, the highest, or under any other rule their midpoint.

    A buyer is content if no single swap, drop or addition helps it. So good g may cost more than h by no more than
    the least that a holder of g loses by moving to h. Every mixture of two equilibria is an equilibrium too.
    """
    values, wins, nothing = seating.values, seating.wins, len(supply)
    losses = np.full((nothing + 1, nothing + 1), np.inf)
    buyers, goods = np.nonzero(holds)
    for seats in groups(goods):
        holders, good = buyers[seats], goods[seats[0]]
        moves = values[holders, good, None] - values[holders]
        losses[good] = moves.min(axis=0, where=~holds[holders], initial=np.inf)
    has_room = np.bincount(buyers, minlength=len(wins)) < wins
    losses[nothing] = -values[has_room].max(axis=0, where=~holds[has_room], initial=-np.inf)
    is_free = np.append(np.bincount(goods, minlength=nothing) < supply, True)
    tolerance = float(rounding(values.max(), 1e-3 * TOLERANCE))
    # The price of a good with a spare seat stays 0, so no edge leaves its node.
    lowest = -shortest_paths(np.where(is_free[:, None], np.inf, losses.T), np.zeros(nothing + 1), tolerance)
    highest = shortest_paths(np.where(is_free[:, None], np.inf, losses), np.where(is_free, 0.0, np.inf), tolerance)
    lowest, highest = lowest[:-1] + 0.0, np.maximum(highest[:-1], 0.0)
    return {"min": lowest, "max": highest}.get(rule, (lowest + highest) / 2)
