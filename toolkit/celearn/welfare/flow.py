"""The solver for bids on single goods, under any supplies and wins, with or without placing: a min-cost flow."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from celearn.market import NOTHING, Allocation, won
from celearn.support.deadline import Deadline, OutOfTimeError
from celearn.support.progress import begin
from celearn.welfare.auction import solve_by_auction
from celearn.welfare.chains import with_most_placed
from celearn.welfare.network import Network
from celearn.welfare.paths import Seats
from celearn.welfare.solver import AnytimeSolver
from noisy_markets.arrays import Bools, Floats, Ints, groups
from noisy_markets.markets import as_allocation

_MANY_BIDS = 25_000
"""From here on the loops are always compiled, and the auction takes over if shortest paths are slow."""


@dataclass(frozen=True)
class Flow(AnytimeSolver):
    """Each buyer wins up to its wins. With several, there is no `allocation`, and there are no `submarkets`."""

    goods_seek: bool = False
    may_win: Bools | None = None
    """If given, the flow is one that serves the most buyers with these bids, among those of the best total."""

    @cached_property
    def _searched(self) -> tuple[Network, bool]:
        """The flow, and whether the search for it is finished."""
        network = Network(self.market, self.deadline, goods_seek=self.goods_seek)
        try:
            self._search(network)
            if not network.is_precise():
                exact = Network(self.market, self.deadline, goods_seek=self.goods_seek, exact=True)
                exact.seat_all()
                network = exact  # Only now, since the flow in floats is better than a part of this one.
        except OutOfTimeError:
            return network, False
        if self.may_win is not None:
            network.serve_most(self.may_win)
        network.deadline = self.deadline.with_grace
        return network, True

    def _search(self, network: Network) -> None:
        """Give the network its best flow, by shortest paths or by an auction."""
        # Goods seek for VCG, which goes on from the seats. Only shortest paths keep those.
        may_hold_auction = len(self.market.pairs) >= _MANY_BIDS and not self.goods_seek
        if network.seat_all(may_give_up=may_hold_auction):
            return
        if not solve_by_auction(network):
            network.seat_all()

    def with_values(self, values: Floats, deadline: Deadline, start: Ints) -> Self:
        return replace(super().with_values(values, deadline, start), may_win=None)

    def _finished(self) -> Network:
        network, is_finished = self._searched
        if not is_finished:
            raise OutOfTimeError
        return network

    @cached_property
    def winning(self) -> Ints:
        """If time ran out, the bids that still fit win too, the best first."""
        (network, is_finished), pairs, values = self._searched, self.market.pairs, self.market.values
        if is_finished:
            return network.winning
        ends, held, room = network.ends, network.seats.held.copy(), network.units - network.counts(network.winning)
        bids = np.flatnonzero(~held & (pairs.sizes > 0) & ((values > 0) | pairs.side_constraints.place_all))
        best_first = bids[np.lexsort((pairs.owners[bids], -values[bids]))]
        for some in np.array_split(best_first, 1 + len(bids) // 4096):
            fitting = some[room[ends[:, some]].all(axis=0)]  # This spares the loop most bids of a long list.
            for bid, buyer, good in zip(fitting.tolist(), *ends[:, fitting].tolist(), strict=True):
                if room[buyer] and room[good]:
                    held[bid], room[buyer], room[good] = True, room[buyer] - 1, room[good] - 1
        winning = np.flatnonzero(held)
        return with_most_placed(pairs, winning) if pairs.side_constraints.place_all else winning

    @cached_property
    def allocation(self) -> Allocation:
        return as_allocation(self.market.pairs, self.winning)

    @cached_property
    def gap(self) -> float:
        """At any prices, no allocation is worth more than the supply, plus each buyer's best profit for each win."""
        (network, is_finished), pairs = self._searched, self.market.pairs
        if is_finished:
            return 0.0
        # A shift changes all placings alike. It is by a winning bid, as a prohibitive cost would drown the rest.
        shift = min(self.market.values[self.winning], default=0.0) if pairs.side_constraints.place_all else 0.0
        values, prices = self.market.values - shift, self.latest_prices()
        kept = pairs.best_by_buyer(values - pairs.bundles.costs(prices), least=0.0) @ network.units[~network.is_good]
        bound = min(
            prices @ pairs.supply + kept,
            len(self.winning) * values.max() if pairs.side_constraints.place_all else np.inf,
        )
        return max(float(bound * (1 + 2**-48) - values[self.winning].sum()), 0.0)  # Rounding must not close the gap.

    def extreme_prices(self, *, highest: bool) -> Floats:
        network, is_placing = self._finished(), self.market.pairs.side_constraints.place_all
        side = network.is_good if highest else ~network.is_good
        prices = network.highest(side, spare=np.inf if is_placing else 0, others=0)
        if highest and is_placing:
            return network.in_money(prices[side])
        return network.sold_out_prices(prices if highest else -prices)

    def latest_prices(self) -> Floats:
        network, _ = self._searched
        return network.sold_out_prices(network.duals())

    def submarkets(self, positions: Ints) -> Floats:
        """Without (i, j), a chain of moves leads from j to i's good, or one leads out and another in.

        A placing gets only upper bounds, since here its buyers may drop out.
        """
        pairs, values = self.market.pairs, self.market.values
        with suppress(OutOfTimeError):
            network, own = self._finished(), self.allocation[pairs.owners[positions]]
            out = np.append(network.highest(network.is_good, spare=0, others=network.floor), -network.floor)
            into = network.highest(~network.is_good, spare=network.floor, others=0)
            taken, left = network.ends[1, positions], network.ends[1, own]
            chains = out[taken] + np.append(into, network.floor)[np.where(own == NOTHING, -1, left)]
            moves = np.flatnonzero((own != NOTHING) & (pairs.sizes[positions] > 0))
            for alike in groups(left[moves]):
                rows = moves[alike]
                direct = network.highest(network.is_good, spare=np.inf, others=-np.inf, free=left[rows[:1]])
                chains[rows] = np.minimum(chains[rows], direct[taken[rows]])
            return np.asarray(self.welfare - won(values, own) - network.in_money(chains))
        return self.welfare + self.gap - values[positions]

    def vcg_utilities(self, deadline: Deadline) -> Floats | None:
        """With several wins, each winner's bids are closed in turn, and its goods seek other buyers."""
        pairs, values = self.market.pairs, self.market.values
        if pairs.side_constraints.wins is None:
            return super().vcg_utilities(deadline)
        network = Flow(self.market, goods_seek=True, deadline=deadline)._finished()
        network.steer()
        best, utilities = network.seats, pairs.sum_by_buyer(values, network.winning)
        winners = np.unique(pairs.owners[network.winning])
        for count, winner in enumerate(winners, start=1):
            begin(f"VCG payment {count:,} of {len(winners):,}")
            own, network.seats = pairs.by_buyer[winner], Seats._make(map(np.array, best))
            network.seats.held[own] = True  # No search takes a bid that is held, and none now reaches this buyer.
            network.add(network.counts(own[best.held[own]]), steering=False)
            moved = np.setdiff1d(np.flatnonzero(network.seats.held != best.held), own, assume_unique=True)
            utilities[winner] -= values[moved] @ np.where(best.held[moved], -1.0, 1.0)
        return utilities
