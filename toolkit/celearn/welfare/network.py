"""Bids for single goods as a min-cost flow network, with the flow and the prices that a solver has reached.

The nodes are the buyers and then the goods. Each bid is an edge of capacity 1, and is *held* if it carries flow. The
flow leaves the *supply nodes*, which are usually the buyers, and enters the *demand nodes*, which are usually the
goods. These are the terms of network flows, and have nothing to do with the supply of a good.

Each demand node has a price. A supply node's *profit* from a bid is the bid's value less that price. A unit of a supply
node that holds no bid gets the profit of the *outside option*. The flow is optimal when complementary slackness holds:

1. No supply node profits more from a bid that it lacks than from a bid that it holds.
2. A held bid gives at least the outside option, and a supply node with spare capacity lacks no bid that gives more.
3. A demand node with spare capacity has the price 0.

Prices and profits together are the *duals*. docs/single-goods.md has the arguments.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np

from celearn.market import ExtendedPairs, Market
from celearn.market.decimals import as_integers, as_whole_floats
from celearn.support.compiled import run_compiled
from celearn.support.deadline import Deadline
from celearn.welfare.arcs import Arcs, Nodes, fill_arcs
from celearn.welfare.solver import is_forced_assignment
from noisy_markets.arrays import Bools, Floats, Ints

T = TypeVar("T")


class FlowState(NamedTuple):
    """The flow and the prices, with what shortest paths keep from one search to the next.

    A demand node has one *slot* for each unit of its capacity. A held bid occupies one slot.
    """

    held: Bools
    """For each bid, whether it carries flow."""
    prices: Floats
    """For each node. Only the entry of a demand node has a meaning."""
    hops: Ints
    """For each node, the arcs on its shortest path when last counted. They break ties between equal costs."""
    slot_starts: Ints
    """The slots of node k are those from `slot_starts[k]` to before `slot_starts[k + 1]`."""
    filled: Ints
    """For each node, how many of its slots are occupied. Those come first."""
    occupants: Ints
    """For each slot, the supply node that occupies it."""
    occupant_arcs: Ints
    """For each slot, the arc from its occupant to its demand node."""
    exit_prices: Floats
    """For each slot, a lower bound on the price at which its occupant leaves. A node's slots are a min-heap by it."""

    def copy(self) -> "FlowState":
        """A state that shares no array with this one."""
        return FlowState._make(array.copy() for array in self)


class BestBids(NamedTuple):
    """The supply nodes that have a bid, and the value of each one's best bid."""

    nodes: Ints
    values: Floats


class Network:
    """The network of a market in which every bid is for one unit of one good, or for nothing.

    Where the values are decimals, the network counts in whole numbers such as cents, and keeps those in floats. An
    `exact` network keeps them in Python's integers, and its loops are not compiled. For the sake of exact networks, the
    flow's code never mixes an amount with a float constant other than ∞. Even 0.0 would turn an integer into a float.

    Args:
        market: The bids.
        deadline: Once it has passed, starting a loop raises OutOfTimeError. Very short loops get its grace period too.
        from_goods: Whether the goods must be the supply nodes. Otherwise they are so only if that is much quicker.
        exact: Whether to count in Python's integers.
    """

    def __init__(self, market: Market, deadline: Deadline, *, from_goods: bool = False, exact: bool = False) -> None:
        pairs = market.pairs
        self.pairs = pairs
        self.deadline = deadline
        self.is_exact = exact
        self.is_forced = is_forced_assignment(pairs)
        self.outside_option: float = 0
        """The profit of an unmatched unit. In a forced assignment, the solvers put a low number in place of −∞."""

        in_whole_numbers = as_integers(market.values) if exact else as_whole_floats(market.values)
        self.is_whole = in_whole_numbers is not None
        self.values = market.values
        """The value of each bid, times `scale`. All the network's amounts are in this unit."""
        self.scale = 1
        if in_whole_numbers is not None:
            self.values, self.scale = in_whole_numbers

        node_count = len(pairs.buyers) + len(pairs.goods)
        self.is_good = np.arange(node_count) >= len(pairs.buyers)
        self.is_buyer = ~self.is_good
        self.no_node = node_count
        """The buyer's node and the good's node of a bid for the empty bundle, which is no edge."""
        self.buyer_nodes = pairs.owners.astype(np.int32)
        self.good_nodes = pairs.bundles.sole_goods.astype(np.int32)
        empty = np.flatnonzero(self.good_nodes < 0)
        self.good_nodes += len(pairs.buyers)
        self.buyer_nodes[empty] = self.no_node
        self.good_nodes[empty] = self.no_node

        self.degrees = np.append(_bids_by_buyer(pairs, empty), bids_by_good(pairs, empty))
        stated_capacity = np.append(pairs.wins, pairs.supply)
        self.capacity = np.minimum(stated_capacity, self.degrees + 1).astype(np.intp)
        """How many bids each node may hold. One more than it has is as good as ∞: the spare unit keeps a price at 0."""
        self.usable_capacity = np.minimum(self.capacity, self.degrees)

        work = self.usable_capacity * self.degrees  # Each unit of a supply node scans all of that node's bids.
        self.from_goods = from_goods or bool(2 * work[self.is_good].sum() < work[self.is_buyer].sum())
        self.is_supply = self.is_good if self.from_goods else self.is_buyer
        self.is_demand = ~self.is_supply
        self.state = self.empty_state()

    def empty_state(self) -> FlowState:
        """No flow, and all prices at 0."""
        node_count = len(self.capacity)
        slot_starts = np.append(0, np.cumsum(np.where(self.is_demand, self.capacity, 0)))
        slot_count = slot_starts[-1]
        return FlowState(
            held=np.zeros(len(self.values), dtype=bool),
            prices=np.zeros(node_count, dtype=self.values.dtype),
            hops=np.zeros(node_count, dtype=np.intp),
            slot_starts=slot_starts,
            filled=np.zeros(node_count, dtype=np.intp),
            occupants=np.zeros(slot_count, dtype=np.intp),
            occupant_arcs=np.zeros(slot_count, dtype=np.intp),
            exit_prices=np.zeros(slot_count, dtype=self.values.dtype),
        )

    def set_flow(self, held: Bools, prices: Floats) -> None:
        """Take a flow and its prices from elsewhere. The slots are then stale, so shortest paths cannot add to it."""
        self.state.held[:] = held
        self.state.prices[:] = np.where(self.is_demand & (self.capacity > 0), prices, 0)

    def run(self, loop: Callable[..., T], *arguments: Any, bids: int | None = None) -> T:
        """Call a loop over all the bids, or over so many `bids`, compiled if that pays. It may raise OutOfTimeError."""
        if self.is_exact:
            self.deadline.check()
            return loop(*arguments)
        size = len(self.values) if bids is None else bids
        return run_compiled(loop, *arguments, size=size, deadline=self.deadline)

    @cached_property
    def arcs(self) -> Arcs:
        """The arcs of all the bids. They are made on first use, since a time limit may interrupt that."""
        return self.arcs_of(self.buyer_nodes, self.good_nodes, self.values, self.degrees)

    def arcs_of(self, buyer_nodes: Nodes, good_nodes: Nodes, values: Floats, degrees: Ints) -> Arcs:
        """The arcs of some bids, given how many of those bids each node has."""
        starts = np.append(0, degrees.cumsum()).astype(np.uint32)
        count = starts[-1]
        arcs = Arcs(
            starts=starts,
            heads=np.empty(count, np.uint32),
            bids=np.empty(count, np.uint32),
            values=np.empty(count, values.dtype),
        )
        self.run(fill_arcs, arcs, buyer_nodes, good_nodes, values, bids=len(values))
        return arcs

    @cached_property
    def best_bids(self) -> BestBids:
        """The best bid of each supply node that has any."""
        nodes = np.flatnonzero(self.degrees)
        best_values = np.maximum.reduceat(self.arcs.values, self.arcs.starts[nodes])
        is_supply = self.is_supply[nodes]
        return BestBids(nodes[is_supply], best_values[is_supply])

    @cached_property
    def routing_order(self) -> Ints:
        """The supply nodes by falling best bid. When units are routed in this order, few are later displaced."""
        nodes, best_values = self.best_bids
        return nodes[np.argsort(-best_values, kind="stable")]

    @property
    def winning(self) -> Ints:
        """The positions of the held bids."""
        return np.flatnonzero(self.state.held)

    def count_by_node(self, bids: Ints) -> Ints:
        """How many of these bids each node has."""
        nodes = np.concatenate([self.buyer_nodes.take(bids), self.good_nodes.take(bids)])
        return np.bincount(nodes, minlength=len(self.capacity))

    def has_spare_capacity(self) -> Bools:
        """For each node, whether it may hold more bids than it does."""
        return self.count_by_node(self.winning) < self.capacity

    def duals(self) -> Floats:
        """Each demand node's price, and each supply node's least profit from a held bid, or ∞ if it holds none."""
        winning = self.winning
        supply_nodes = self.buyer_nodes[winning]
        demand_nodes = self.good_nodes[winning]
        if self.from_goods:
            supply_nodes, demand_nodes = demand_nodes, supply_nodes
        duals = np.where(self.is_demand, self.state.prices, np.inf)
        np.minimum.at(duals, supply_nodes, self.values[winning] - self.state.prices[demand_nodes])
        return duals

    def optimal_duals(self) -> Floats:
        """A solution of the dual program, once the flow is optimal. Spare supply has the outside option as its dual."""
        duals = self.duals()
        duals[self.is_supply & self.has_spare_capacity()] = self.outside_option
        return duals

    def reduced_costs(self, bids: Ints, duals: Floats) -> Floats:
        """For each of these bids, the duals of its two nodes less its value."""
        buyer_duals = duals.take(self.buyer_nodes[bids])
        good_duals = duals.take(self.good_nodes[bids])
        return np.asarray(buyer_duals + good_duals - self.values[bids])

    def in_money(self, amounts: Floats) -> Floats:
        """Some of this network's amounts as floats, in the market's unit."""
        return np.asarray(amounts / self.scale, dtype=float)

    def clearing_prices(self, duals: Floats) -> Floats:
        """The goods' duals in money. An unsold good gets 0, whatever rounding or an unfinished search has left."""
        is_priced = ~self.has_spare_capacity() & (duals > 0)
        return self.in_money(np.where(is_priced, duals, 0)[self.is_good])


def bids_by_good(pairs: ExtendedPairs, empty: Ints) -> Ints:
    """How many bids each good has, given the positions of the `empty` bundles."""
    goods = pairs.bundles.sole_goods
    if len(empty):
        goods = np.delete(goods, empty)
    return np.bincount(goods, minlength=len(pairs.goods))


def _bids_by_buyer(pairs: ExtendedPairs, empty: Ints) -> Ints:
    counts = np.bincount(pairs.owners, minlength=len(pairs.buyers))
    return np.asarray(counts - pairs.count_by_buyer(empty))
