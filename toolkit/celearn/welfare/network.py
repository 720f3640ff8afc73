"""Bids for single goods as a network of buyers and goods, with the flow through it so far."""

from functools import cached_property

import numpy as np

from celearn.market import Market, Pairs
from celearn.support.compiled import run_compiled
from celearn.support.deadline import Deadline
from celearn.support.progress import current_status
from celearn.welfare.paths import Arcs, Seats, fill, join, tighten
from noisy_markets.arrays import NO_POSITIONS, Bools, Floats, Ints

_STEPS_PER_BID = 6
"""After this much searching, the time is checked, and all prices are raised at once."""


class Network:
    """The nodes are the buyers and then the goods. The side whose units are quicker to add does the seeking."""

    def __init__(self, market: Market, deadline: Deadline, *, goods_seek: bool) -> None:
        pairs, size = market.pairs, len(market.pairs.buyers) + len(market.pairs.goods)
        self.pairs, self.values, self.deadline = pairs, market.values, deadline
        self.floor = 0.0  # The profit of dropping out.
        self.is_good = np.arange(size) >= len(pairs.buyers)
        self.ends = np.array([pairs.owners, pairs.bundles.sole_goods], dtype=np.int32)
        self.ends[1] += len(pairs.buyers)
        self.ends[:, pairs.empty] = size  # A node that nothing else refers to.
        self.degrees = np.bincount(self.ends.ravel(), minlength=size)[:size]
        stated = np.append(pairs.wins, pairs.supply)  # How many bids each node may hold.
        self.capacity = np.minimum(stated, self.degrees + 1).astype(np.intp)  # One to spare keeps a price at 0.
        self.units = np.minimum(self.capacity, self.degrees)  # How many it has the bids for.
        work = self.units * self.degrees
        self.goods_seek = goods_seek or bool(2 * work[self.is_good].sum() < work[~self.is_good].sum())
        self.is_host = self.is_good != self.goods_seek
        first = np.append(0, np.cumsum(self.capacity * self.is_host))
        taken, hops, holders = (np.zeros(shape, dtype=np.intp) for shape in (size, size, (first[-1], 2)))
        self.seats = Seats(first, taken, holders, np.zeros(first[-1]), np.zeros(len(pairs), bool), np.zeros(size), hops)

    @cached_property
    def arcs(self) -> Arcs:
        """Made on first use, since a time limit may end that."""
        starts = np.append(0, self.degrees.cumsum()).astype(np.uint32)
        arcs = Arcs(starts, np.empty(starts[-1], np.uint32), np.empty(starts[-1], np.uint32), np.empty(starts[-1]))
        run_compiled(fill, arcs, self.ends, self.values, size=len(self.values), deadline=self.deadline)
        return arcs

    @property
    def winning(self) -> Ints:
        """The bids that are held."""
        return np.flatnonzero(self.seats.held)

    def counts(self, winning: Ints) -> Ints:
        """How many of some bids each node has."""
        return np.bincount(self.ends[:, winning].ravel(), minlength=len(self.units))

    @cached_property
    def _keenest_first(self) -> Ints:
        """The seekers by their best bids. In this order, few who have joined are later pushed out."""
        bidding = np.flatnonzero(self.degrees)
        order = bidding[np.argsort(-np.maximum.reduceat(self.arcs.values, self.arcs.starts[bidding]), kind="stable")]
        return np.compress(~self.is_host[order], order)

    def seat_all(self, prices: Floats | float) -> bool:
        """Start afresh with the goods at these `prices`. False means that one was too high, and the flow is void."""
        for array in self.seats[1:]:
            array.fill(0)
        self.seats.prices[self.is_good], self.floor = prices, -np.inf if self.pairs.terms.place_all else 0.0
        steering = not np.any(prices)  # It takes a spare seat to cost 0.
        self.add(self.units, steering=steering)
        if self.pairs.terms.place_all:  # That stopped at the first unit without room. Others that fit join next.
            fitting = self.counts(with_most_placed(self.pairs, self.winning))
            self.add(fitting - self.counts(self.winning), steering=steering)
            self.floor = self.duals()[~self.is_host].min(initial=0.0)
            self.seats.limits.fill(0)  # They assumed that nobody may drop out.
            self.add(self.units - fitting, steering=steering)
        return steering or np.array_equal(self.sold_out_prices(self.seats.prices), self.seats.prices[self.is_good])

    def add(self, units: Ints, *, steering: bool) -> None:
        """Let each seeker's `units` join. After OutOfTimeError, some of them have."""
        queue, size = self._keenest_first.repeat(units[self._keenest_first]), len(self.values)
        while len(queue):
            arguments = (queue, self.arcs, self.seats, self.floor, _STEPS_PER_BID * size)
            queue = queue[run_compiled(join, *arguments, size=size, deadline=self.deadline) :]
            current_status().detail = f"{len(queue):,} units still to match" if len(queue) else ""
            if len(queue) and steering:
                self.steer()

    def steer(self) -> None:
        """Raise all prices as far as they go, so that a search heads straight for the nearest way out."""
        rises = self.highest(self.is_host, spare=0.0, others=self.floor) - self.seats.prices
        most = 4 * np.abs(self.values[self.winning]).max(initial=0.0)  # A prohibitive cost would drown the rest.
        self.seats.prices[self.is_host] += rises[self.is_host].clip(0.0, most)

    def duals(self) -> Floats:
        """Each host's price, and each seeker's least profit from a bid that it holds, or ∞."""
        winning, duals = self.winning, np.where(self.is_host, self.seats.prices, np.inf)
        seekers, hosts = self.ends[::-1, winning] if self.goods_seek else self.ends[:, winning]
        np.minimum.at(duals, seekers, self.values[winning] - self.seats.prices[hosts])
        return duals

    def sold_out_prices(self, prices: Floats) -> Floats:
        """The goods' part of some `prices`. Neither rounding nor a search cut short may price a spare good."""
        return np.where((self.counts(self.winning) == self.capacity) & (prices > 0), prices, 0.0)[self.is_good]

    def highest(self, side: Bools, *, spare: float, others: float, free: Ints = NO_POSITIONS) -> Floats:
        """Each node's highest price without envy if it is on `side`, or else minus its least profit. It renews `hops`.

        A node of `side` with room left gets at most `spare`, those that are `free` 0, and the rest at least `others`.
        """
        winning = self.winning
        buyers, goods = self.ends[:, winning]
        bounds = np.where(side, np.where(self.counts(winning) < self.capacity, spare, np.inf), -others)
        np.minimum.at(bounds, np.where(side[buyers], buyers, goods), self.values[winning] - others)
        bounds[free] = 0.0
        arguments = (self.arcs, self.seats.held, side, bounds, np.where(side, 1, -1) * self.duals(), self.seats.hops)
        run_compiled(tighten, *arguments, size=len(self.values), deadline=self.deadline)
        return bounds


def with_most_placed(pairs: Pairs, winning: Ints) -> Ints:
    """The winning bids once chains of moves have made as many more matches as possible: a maximum flow."""
    bids, spare = np.flatnonzero(pairs.sizes > 0), pairs.unsold(winning)
    room = np.minimum(pairs.wins, len(spare)) - np.bincount(pairs.owners[winning], minlength=len(pairs.buyers))
    if not (room.any() and spare.any() and len(bids)):
        return winning
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import maximum_flow

    # The nodes are the goods, the buyers, a source and a sink. Flow along a winning bid gives its good back.
    goods, buyers = pairs.bundles.entries(bids)[1], len(spare) + pairs.owners[bids]
    source, sink = len(spare) + len(room), len(spare) + len(room) + 1
    is_winning = np.isin(bids, winning)
    tails = np.concatenate([np.where(is_winning, goods, buyers), np.full(len(room), source), np.arange(len(spare))])
    heads = np.concatenate([np.where(is_winning, buyers, goods), range(len(spare), source), np.full(len(spare), sink)])
    capacities = np.concatenate([np.ones(len(bids)), room, spare]).astype(np.int32)
    graph = csr_array((capacities, (tails.astype(np.int32), heads.astype(np.int32))), shape=(sink + 1, sink + 1))
    return np.asarray(bids[is_winning + maximum_flow(graph, source, sink).flow[buyers, goods] > 0])
