"""The solver for bids on single goods, under any supplies and capacities of buyers: a min-cost flow.

network.py defines the terms. The flow is found by shortest_paths.py or by auction.py. This module chooses between the
two, and derives prices, submarkets and VCG utilities from the flow. docs/single-goods.md has the arguments.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from celearn.market import NOTHING, Allocation, won
from celearn.support.deadline import Deadline, OutOfTimeError
from celearn.support.progress import begin
from celearn.welfare.auction import solve_by_auction
from celearn.welfare.duals import extreme_duals
from celearn.welfare.max_flow import with_most_matches, with_most_served
from celearn.welfare.network import Network
from celearn.welfare.precision import is_precise, tie_tolerance
from celearn.welfare.shortest_paths import route, solve_by_shortest_paths, update_prices_globally
from celearn.welfare.solver import AnytimeSolver
from noisy_markets.arrays import Bools, Floats, Ints, groups
from noisy_markets.markets import as_allocation

AUCTION_FROM_BIDS = 25_000
"""With this many bids or more, the auction takes over if shortest paths are slow."""
_GREEDY_BATCH = 4096
"""The greedy completion of a flow filters about this many bids at a time."""
_ROUNDED_UP = 1 + 2**-48
"""A factor on an upper bound, so that rounding cannot close a gap."""


class _SearchResult(NamedTuple):
    network: Network
    is_optimal: bool
    """False if time ran out."""


@dataclass(frozen=True)
class Flow(AnytimeSolver):
    """The min-cost flow of a market. If a buyer may win several bids, there is no `allocation` and no `submarkets`."""

    from_goods: bool = False
    """Whether the goods must be the network's supply nodes."""
    may_win: Bools | None = None
    """If given, the flow is an optimal one that serves the most buyers with these bids."""

    def with_values(self, values: Floats, deadline: Deadline, start: Ints) -> Self:
        return replace(super().with_values(values, deadline, start), may_win=None)

    @cached_property
    def winning(self) -> Ints:
        """The held bids. If time ran out, they are completed greedily."""
        network, is_optimal = self._result
        if is_optimal:
            return network.winning
        winning = _completed_greedily(network, self.market.values)
        if network.is_forced:
            return with_most_matches(self.market.pairs, winning)
        return winning

    @cached_property
    def allocation(self) -> Allocation:
        return as_allocation(self.market.pairs, self.winning)

    @cached_property
    def gap(self) -> float:
        """By weak duality, at any prices p: welfare ≤ p · supply + Σ_i capacity_i × (buyer i's best profit, or 0)."""
        network, is_optimal = self._result
        if is_optimal:
            return 0.0
        pairs = self.market.pairs
        values = self.market.values
        if network.is_forced:
            # All forced assignments have as many matches, so a shift changes their totals alike. The shift is by the
            # least winning bid, since the least of all bids may be a prohibitive cost that rounds the others away.
            values = values - min(values[self.winning], default=0.0)

        prices = self.latest_prices()
        best_profits = pairs.best_by_buyer(values - pairs.bundles.costs(prices), least=0.0)
        bound = prices @ pairs.supply + best_profits @ network.usable_capacity[network.is_buyer]
        if network.is_forced:
            bound = min(bound, len(self.winning) * values.max())
        return max(float(bound * _ROUNDED_UP - values[self.winning].sum()), 0.0)

    def extreme_prices(self, *, highest: bool) -> Floats:
        """The lowest prices are those that leave the buyers their highest profits."""
        network = self._optimal_network()
        is_maximised = network.is_good if highest else network.is_buyer
        # In a forced assignment, prices only have to prevent envy, so spare capacity caps no dual.
        cap_if_spare = np.inf if network.is_forced else 0
        duals = extreme_duals(network, is_maximised, cap_if_spare=cap_if_spare, least_of_others=0)
        if highest and network.is_forced:
            return network.in_money(duals[network.is_good])
        return network.clearing_prices(duals)

    def latest_prices(self) -> Floats:
        network = self._result.network
        return network.clearing_prices(network.duals())

    def submarkets(self, positions: Ints) -> Floats:
        """The best welfare without each pair's buyer and good. If time runs out, these are upper bounds.

        A forced assignment always gets upper bounds, since its network gives the buyers a finite outside option.
        """
        try:
            network = self._optimal_network()
            own_bids = self.allocation[self.market.pairs.owners[positions]]
            losses = network.in_money(_losses_of_others(network, positions, own_bids))
        except OutOfTimeError:
            return self.welfare + self.gap - self.market.values[positions]
        return np.asarray(self.welfare - won(self.market.values, own_bids) - losses)

    def vcg_utilities(self, deadline: Deadline) -> Floats | None:
        """Where buyers may win several bids, each winner is removed in turn, and its goods are routed again."""
        pairs = self.market.pairs
        values = self.market.values
        if pairs.side_constraints.wins is None:
            return super().vcg_utilities(deadline)

        network = Flow(self.market, from_goods=True, deadline=deadline)._optimal_network()
        update_prices_globally(network)
        optimum = network.state
        utilities = pairs.sum_by_buyer(values, network.winning)
        winners = np.unique(pairs.owners[network.winning])
        for count, winner in enumerate(winners, start=1):
            begin(f"VCG payment {count:,} of {len(winners):,}")
            own_bids = pairs.by_buyer[winner]
            won_bids = own_bids[optimum.held[own_bids]]
            network.state = optimum.copy()
            network.state.held[own_bids] = True  # No path takes a bid that is held, so none can reach this buyer.
            route(network, network.count_by_node(won_bids), updates_prices=False)

            changed = np.flatnonzero(network.state.held != optimum.held)
            changed = np.setdiff1d(changed, own_bids, assume_unique=True)
            gain_of_others = values[changed] @ np.where(optimum.held[changed], -1.0, 1.0)
            utilities[winner] -= gain_of_others
        return utilities

    @cached_property
    def _result(self) -> _SearchResult:
        """Search in floats, and then again in integers if floats were not precise enough."""
        network = Network(self.market, self.deadline, from_goods=self.from_goods)
        try:
            self._solve_in_floats(network)
            if not is_precise(network):
                exact = Network(self.market, self.deadline, from_goods=self.from_goods, exact=True)
                solve_by_shortest_paths(exact)
                network = exact  # Only now, since the flow in floats is better than an unfinished exact one.
        except OutOfTimeError:
            return _SearchResult(network, is_optimal=False)
        if self.may_win is not None:
            _serve_most_buyers(network, self.may_win)
        network.deadline = self.deadline.with_grace
        return _SearchResult(network, is_optimal=True)

    def _solve_in_floats(self, network: Network) -> None:
        """Try shortest paths, then the auction if they are slow, and then shortest paths to the end if that fails."""
        # `vcg_utilities` routes from the goods and goes on from the slots, which only shortest paths keep.
        may_use_auction = len(self.market.pairs) >= AUCTION_FROM_BIDS and not self.from_goods
        if solve_by_shortest_paths(network, may_give_up=may_use_auction):
            return
        if not solve_by_auction(network):
            solve_by_shortest_paths(network)

    def _optimal_network(self) -> Network:
        network, is_optimal = self._result
        if not is_optimal:
            raise OutOfTimeError
        return network


def _completed_greedily(network: Network, values: Floats) -> Ints:
    """The held bids of an unfinished flow, and each further bid that still fits, taken by falling value."""
    pairs = network.pairs
    held = network.state.held.copy()
    free_capacity = network.usable_capacity - network.count_by_node(network.winning)
    candidates = np.flatnonzero(~held & (pairs.sizes > 0) & (values > pairs.outside_option))
    best_first = candidates[np.lexsort((pairs.owners[candidates], -values[candidates]))]

    for batch in np.array_split(best_first, 1 + len(candidates) // _GREEDY_BATCH):
        buyers = network.buyer_nodes[batch]
        goods = network.good_nodes[batch]
        fits = (free_capacity[buyers] > 0) & (free_capacity[goods] > 0)  # This spares the loop most of a long list.
        for bid, buyer, good in zip(batch[fits].tolist(), buyers[fits].tolist(), goods[fits].tolist(), strict=True):
            if free_capacity[buyer] > 0 and free_capacity[good] > 0:
                held[bid] = True
                free_capacity[buyer] -= 1
                free_capacity[good] -= 1
    return np.flatnonzero(held)


def _serve_most_buyers(network: Network, may_win: Bools) -> None:
    """Replace an optimal flow by an optimal flow in which the most buyers hold a bid.

    By complementary slackness, optimal flows differ only in bids of reduced cost 0, and a node may hold fewer bids only
    if its dual is at its lower bound.
    """
    winning = network.winning
    counts = network.count_by_node(winning)
    has_room = counts < network.usable_capacity
    is_anyone_unserved = (has_room & (counts == 0))[network.is_buyer].any()
    is_any_unit_available = has_room[network.is_good].any() or counts[network.is_buyer].max() > 1
    if not (is_anyone_unserved and is_any_unit_available):
        return

    tolerance = tie_tolerance(network)
    duals = network.optimal_duals()
    bids = np.flatnonzero(may_win | network.state.held)
    tight_bids = bids[np.abs(network.reduced_costs(bids, duals)) <= tolerance]
    least_buyer_dual = 0 if network.from_goods else network.outside_option
    may_give = duals[network.is_buyer] - least_buyer_dual <= tolerance
    served = with_most_served(network.pairs, winning, tight_bids, may_give)
    network.state.held.fill(False)  # The slots are now stale, but only shortest paths read those.
    network.state.held[served] = True


def _losses_of_others(network: Network, positions: Ints, own_bids: Ints) -> Floats:
    """For each pair, the welfare that the other buyers lose if its buyer takes its good and returns its own good.

    They adjust in the cheaper of two ways. In the first, they make up for the good that is taken, which costs its
    highest price, and separately use the good that is returned, which gains its lowest price. In the second, one path
    of moves leads from the good that is taken to the good that is returned.

    Args:
        network: A network with an optimal flow, in which each buyer holds at most one bid.
        positions: The pairs.
        own_bids: For each pair, the bid that its buyer holds, or NOTHING.
    """
    outside_option = network.outside_option
    taken = network.good_nodes[positions]
    returned = np.where(own_bids == NOTHING, network.no_node, network.good_nodes[own_bids])

    highest = extreme_duals(network, network.is_good, cap_if_spare=0, least_of_others=outside_option)
    lowest = extreme_duals(network, network.is_buyer, cap_if_spare=outside_option, least_of_others=0)
    price_of_nothing = -outside_option  # For `no_node`. At this price, the empty bundle gives the outside option.
    highest = np.append(highest, price_of_nothing)
    lowest = np.append(lowest, price_of_nothing)
    losses = highest[taken] - lowest[returned]

    # With the returned good at 0 and no other limit, each good's highest price is the cost of the path to that good.
    swaps = np.flatnonzero((taken != network.no_node) & (returned != network.no_node))
    for group in groups(returned[swaps]):
        rows = swaps[group]
        path_costs = extreme_duals(
            network, network.is_good, cap_if_spare=np.inf, least_of_others=-np.inf, at_zero=returned[rows[:1]]
        )
        losses[rows] = np.minimum(losses[rows], path_costs[taken[rows]])
    return np.asarray(losses)
