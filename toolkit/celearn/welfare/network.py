"""Bids for single goods as a network of buyers and goods, with the flow through it so far."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from celearn.market import ExtendedPairs, Market
from celearn.market.decimals import as_integers, as_whole_floats, decimal_step, is_drowned
from celearn.support.compiled import run_compiled
from celearn.support.deadline import Deadline
from celearn.support.progress import current_status
from celearn.welfare.chains import with_most_placed, with_most_served
from celearn.welfare.paths import Arcs, Seats, fill, join, tighten
from noisy_markets.arrays import NO_POSITIONS, Bools, Floats, Ints, rounding

T = TypeVar("T")

_STEPS_PER_BID = 6
"""After this much searching, the time is checked, and all prices are raised at once."""
_MOST_WAITING = 0.5
"""At the k-th check, this to the power k is the share of the units that may wait. Beyond it, the auction is quicker."""
_MANY_SEATS = 16
"""Where hosts have this many on average, shortest paths raise prices in very many small steps."""
_EXACT_SUMS = 2.0**51
"""While whole bids, prices and the floor are below this, floats hold every sum that a search or a proof relies on."""
_ROUNDING = 2.0**-46
"""Of the largest number that the search has added up. Reduced costs within this count as 0."""
_DOUBT = 2.0**-40
"""Of the same number. Rounding cannot have given a larger reduced cost the wrong sign."""
_HARMLESS_ENVY = 2.0**-40
"""Of the smallest winning bid. A proof may let this much envy pass."""
_OWN_ROUNDING = 4
"""Bids that are no more than this many floats apart, such as 0.1 + 0.2 and 0.3, are the same number."""
_COARSEST_PRICES = 2.0**-22
"""Of a bid. If the floats near the prices are no further apart, the bid still keeps about seven digits."""


class Network:
    """The nodes are the buyers and then the goods. The side whose units are quicker to add does the seeking.

    Where it can, it counts in whole numbers such as cents, with `scale` of them to a unit of money. It keeps them in
    floats. An `exact` network keeps them in Python's integers instead, and its loops are not compiled. For its sake,
    the code never mixes an amount with a float constant, not even 0.0, apart from ∞.
    """

    def __init__(self, market: Market, deadline: Deadline, *, goods_seek: bool, exact: bool = False) -> None:
        pairs = market.pairs
        size = len(pairs.buyers) + len(pairs.goods)
        self.pairs = pairs
        self.deadline = deadline
        self.is_exact = exact
        whole = as_integers(market.values) if exact else as_whole_floats(market.values)
        self.is_whole = whole is not None
        self.values, self.scale = whole or (market.values, 1)
        self.floor: float = 0  # The profit of dropping out.
        self.is_good = np.arange(size) >= len(pairs.buyers)
        self.ends = np.array([pairs.owners, pairs.bundles.sole_goods], dtype=np.int32)
        self.ends[1] += len(pairs.buyers)
        empty = np.flatnonzero(self.ends[1] < len(pairs.buyers))
        self.ends[:, empty] = size  # A node that nothing else refers to.
        self.degrees = np.append(_bids_by_buyer(pairs, empty), bids_by_good(pairs, empty))
        stated = np.append(pairs.wins, pairs.supply)  # How many bids each node may hold.
        self.capacity = np.minimum(stated, self.degrees + 1).astype(np.intp)  # One to spare keeps a price at 0.
        self.units = np.minimum(self.capacity, self.degrees)  # How many it has the bids for.
        work = self.units * self.degrees
        self.goods_seek = goods_seek or bool(2 * work[self.is_good].sum() < work[~self.is_good].sum())
        self.is_host = self.is_good != self.goods_seek
        first = np.append(0, np.cumsum(self.capacity * self.is_host))
        self.seats = Seats(
            starts=first,
            taken=np.zeros(size, dtype=np.intp),
            holders=np.zeros((first[-1], 2), dtype=np.intp),
            limits=np.zeros(first[-1], dtype=self.values.dtype),
            held=np.zeros(len(pairs), dtype=bool),
            prices=np.zeros(size, dtype=self.values.dtype),
            hops=np.zeros(size, dtype=np.intp),
        )

    @cached_property
    def arcs(self) -> Arcs:
        """Made on first use, since a time limit may end that."""
        return self._arcs_of(self.ends, self.values, self.degrees)

    def _arcs_of(self, ends: NDArray[np.int32], values: Floats, degrees: Ints) -> Arcs:
        starts = np.append(0, degrees.cumsum()).astype(np.uint32)
        count = starts[-1]
        arcs = Arcs(starts, np.empty(count, np.uint32), np.empty(count, np.uint32), np.empty(count, values.dtype))
        self.run(fill, arcs, ends, values, bids=len(values))
        return arcs

    @property
    def winning(self) -> Ints:
        """The bids that are held."""
        return np.flatnonzero(self.seats.held)

    def counts(self, winning: Ints) -> Ints:
        """How many of some bids each node has."""
        return np.bincount(self.ends.take(winning, axis=1).ravel(), minlength=len(self.units))

    def in_money(self, amounts: Floats) -> Floats:
        """Some of this network's amounts as floats, in the market's unit."""
        return np.asarray(amounts / self.scale, dtype=float)

    def run(self, loop: Callable[..., T], *arguments: Any, bids: int | None = None) -> T:
        """Call a loop over all the bids, or over so many `bids`, compiled if that pays. It may raise OutOfTimeError."""
        if self.is_exact:
            self.deadline.check()
            return loop(*arguments)
        return run_compiled(loop, *arguments, size=len(self.values) if bids is None else bids, deadline=self.deadline)

    @cached_property
    def best_bids(self) -> tuple[Ints, Floats]:
        """The seekers who have a bid, and the value of each one's best."""
        bidding = np.flatnonzero(self.degrees)
        best = np.maximum.reduceat(self.arcs.values, self.arcs.starts[bidding])
        is_seeker = ~self.is_host[bidding]
        return bidding[is_seeker], best[is_seeker]

    @cached_property
    def _keenest_first(self) -> Ints:
        """The seekers by their best bids. In this order, few who have joined are later pushed out."""
        seekers, best = self.best_bids
        return seekers[np.argsort(-best, kind="stable")]

    def seat_all(self, *, may_give_up: bool = False) -> bool:
        """Find the best flow afresh, by shortest paths. False means that they gave up, as in `add`."""
        for array in self.seats[1:]:
            array.fill(0)
        self.floor = -np.inf if self.pairs.side_constraints.place_all else 0
        if not self.add(self.units, may_give_up=may_give_up):
            return False
        if (
            self.pairs.side_constraints.place_all
        ):  # That stopped at the first unit without room. Others that fit join next.
            fitting = self.counts(with_most_placed(self.pairs, self.winning))
            self.add(fitting - self.counts(self.winning))
            self.floor = self.duals()[~self.is_host].min(initial=0)
            self.seats.limits.fill(0)  # They assumed that nobody may drop out.
            self.add(self.units - fitting)
        return True

    def add(self, units: Ints, *, steering: bool = True, may_give_up: bool = False) -> bool:
        """Let each seeker's `units` join, and say whether all have. After OutOfTimeError, some of them have.

        A search that `may_give_up` does so at any check that finds too many units waiting.
        """
        queue = self._keenest_first.repeat(units[self._keenest_first])
        most_waiting = _MOST_WAITING * len(queue)
        steps_per_bid = 1 if may_give_up and self._checks_early() else _STEPS_PER_BID
        floor = self.floor if self.is_exact else float(self.floor)
        while len(queue):
            joined = self.run(join, queue, self.arcs, self.seats, floor, steps_per_bid * len(self.values))
            queue = queue[joined:]
            if may_give_up and len(queue) > most_waiting:
                return False
            most_waiting *= _MOST_WAITING
            steps_per_bid = _STEPS_PER_BID
            current_status().detail = f"{len(queue):,} units still to match" if len(queue) else ""
            if len(queue) and steering:
                self.steer()
        return True

    def _checks_early(self) -> bool:
        """An early check wastes little. But a placing can take many auctions, so there only large hosts get one."""
        if not self.pairs.side_constraints.place_all:
            return True
        seats = self.units[self.is_host]
        return bool(seats.sum() >= _MANY_SEATS * len(seats))

    def steer(self) -> None:
        """Raise all prices as far as they go, so that a search heads straight for the nearest way out."""
        rises = self.highest(self.is_host, spare=0, others=self.floor) - self.seats.prices
        most = 4 * np.abs(self.values[self.winning]).max(initial=0)  # A prohibitive cost would drown the rest.
        self.seats.prices[self.is_host] += rises[self.is_host].clip(0, most)

    def adopt(self, held: Bools, prices: Floats) -> None:
        """Take a flow that was found in another way, with its hosts' `prices`. No unit can be added to it."""
        self.seats.held[:] = held
        self.seats.prices[:] = np.where(self.is_host & (self.capacity > 0), prices, 0)

    def prove_best(self) -> bool:
        """Look for exact prices near the present ones. If there are any, they are kept, and the flow is the best."""
        slack = self._harmless_envy()
        if slack is None:
            return False
        bounds, is_envy_free = self._tightened(self.is_host, 0, self.floor, NO_POSITIONS, slack=slack)
        has_negative_price = (bounds[self.is_host] < -slack).any()
        seekers_with_room = ~self.is_host & (self.counts(self.winning) < self.capacity)
        would_take_more = (-bounds[seekers_with_room] > self.floor + slack).any()
        if not is_envy_free or has_negative_price or would_take_more:
            return False
        self.adopt(self.seats.held, bounds.clip(min=0))
        return True

    def _harmless_envy(self) -> float | None:
        """How much envy a proof may put down to rounding. None if its own rounding could hide a better flow."""
        if self.is_whole:
            return 0.0 if self.is_precise() else None
        tolerance = float(rounding(self._largest_amount(), _ROUNDING))
        smallest = float(self.nonzero_sizes(self.values[self.winning]).min(initial=np.inf))
        harmless = float(rounding(smallest, _HARMLESS_ENVY))
        # Among decimals, a better flow would gain a whole step.
        if tolerance <= harmless or decimal_step(self.values, finest=4 * tolerance) > 0:
            envy = tolerance
        elif math.ulp(self.floor) > rounding(smallest, _COARSEST_PRICES):  # In a placing, prices grow with the floor.
            return None
        else:
            envy = harmless  # One huge bid must not excuse envy among the small ones.
        return min(envy, self._finest_difference() / 4)  # Winning bids that differ must not pass for a tie.

    def duals(self) -> Floats:
        """Each host's price, and each seeker's least profit from a bid that it holds, or ∞."""
        winning = self.winning
        duals = np.where(self.is_host, self.seats.prices, np.inf)
        seekers, hosts = self.ends[::-1, winning] if self.goods_seek else self.ends[:, winning]
        np.minimum.at(duals, seekers, self.values[winning] - self.seats.prices[hosts])
        return duals

    def sold_out_prices(self, prices: Floats) -> Floats:
        """The goods' part of some `prices`, in money. Rounding or a search cut short must price no spare good."""
        is_priced = (self.counts(self.winning) == self.capacity) & (prices > 0)
        return self.in_money(np.where(is_priced, prices, 0)[self.is_good])

    def highest(self, side: Bools, *, spare: float, others: float, free: Ints = NO_POSITIONS) -> Floats:
        """Each node's highest price without envy if it is on `side`, or else minus its least profit. It renews `hops`.

        A node of `side` with room left gets at most `spare`, those that are `free` 0, and the rest at least `others`.
        """
        bounds, _ = self._tightened(side, spare, others, free, slack=0 if self.is_exact else 0.0)
        return bounds

    def _tightened(self, side: Bools, spare: float, others: float, free: Ints, slack: float) -> tuple[Floats, bool]:
        """The bounds of `highest`, and whether they leave no envy above `slack`."""
        winning = self.winning
        ends = self.ends.take(winning, axis=1)
        counts = self.counts(winning)
        buyers, goods = ends
        bounds = np.full_like(self.seats.prices, np.inf)
        bounds[counts < self.capacity] = spare
        bounds[~side] = -others
        np.minimum.at(bounds, np.where(side[buyers], buyers, goods), self.values[winning] - others)
        bounds[free] = 0
        known = np.where(side, 1, -1) * self.duals()
        held_arcs = self._arcs_of(ends, self.values[winning], counts)
        is_envy_free = self.run(
            tighten, self.arcs, held_arcs, self.seats.held, side, bounds, known, self.seats.hops, slack
        )
        return bounds, is_envy_free

    def is_precise(self) -> bool:
        """Whether floats were enough for the finished flow: no bid is in doubt beside a huge price or bid."""
        largest = self._largest_amount()
        if self.is_whole:
            return largest < _EXACT_SUMS
        largest_bid = float(self.nonzero_sizes(self.values[self.winning]).max())
        widest_spacing = max(rounding(largest_bid, _COARSEST_PRICES), math.ulp(largest_bid))
        are_prices_coarse = math.ulp(largest) > widest_spacing  # In a placing they add up along chains of goods.
        drowned = np.flatnonzero(is_drowned(self.values, largest))
        if not are_prices_coarse and len(drowned) == 0:
            return True
        if decimal_step(self.values, finest=4 * _ROUNDING * largest) > 0:  # Rounding is far below the bids' last place.
            return True
        if are_prices_coarse:
            return False
        reduced_costs = self._reduced_costs(drowned, self._final_duals())
        return bool((np.abs(reduced_costs) > _DOUBT * largest).all())

    def serve_most(self, may_win: Bools) -> None:
        """Among the flows that are as good as the finished one, take one in which the most buyers hold a bid.

        Those flows differ only in bids of reduced cost 0, and in the counts of nodes whose duals are at their least.
        """
        winning = self.winning
        is_buyer = ~self.is_good
        counts = self.counts(winning)
        has_outlet = (counts < self.units)[self.is_good].any() or counts[is_buyer].max() > 1
        if not (has_outlet and ((counts == 0) & (self.units > 0))[is_buyer].any()):
            return
        tolerance = 0 if self.is_whole else rounding(self._largest_amount(), _ROUNDING)
        duals = self._final_duals()
        bids = np.flatnonzero(may_win | self.seats.held)
        tight = bids[np.abs(self._reduced_costs(bids, duals)) <= tolerance]
        least_dual = 0 if self.goods_seek else self.floor
        served = with_most_served(self.pairs, winning, tight, may_give=duals[is_buyer] - least_dual <= tolerance)
        self.seats.held.fill(False)  # The seats' holders are now out of date, but only a search reads those.
        self.seats.held[served] = True

    def _final_duals(self) -> Floats:
        """An optimal solution of the dual program, once all have joined. A seeker with room left has the floor."""
        duals = self.duals()
        duals[~self.is_host & (self.counts(self.winning) < self.capacity)] = self.floor
        return duals

    def _reduced_costs(self, bids: Ints, duals: Floats) -> Floats:
        return np.asarray(duals.take(self.ends[0, bids]) + duals.take(self.ends[1, bids]) - self.values[bids])

    def _finest_difference(self) -> float:
        """The least difference between two winning bids, beyond the rounding in the bids themselves."""
        values = np.unique(self.values[self.winning])
        differences = np.diff(values)
        is_real = differences > _OWN_ROUNDING * np.spacing(np.abs(values[1:]))
        return float(differences[is_real].min(initial=np.inf))

    def nonzero_sizes(self, some_values: Floats) -> Floats:
        """The sizes of those of `some_values` that are not 0. If there is none, all the bids stand in."""
        values = some_values if some_values.any() else self.values
        return np.asarray(np.abs(values[values != 0]))

    def _largest_amount(self) -> float:
        """The largest winning bid, price or floor. It bounds every sum in a proof, and in shortest paths so far."""
        largest_bid = np.abs(self.values[self.winning]).max(initial=0)
        return float(max(largest_bid, self.seats.prices[self.is_host].max(initial=0), -self.floor))


def bids_by_good(pairs: ExtendedPairs, empty: Ints) -> Ints:
    """How many bids each good has, given the positions of the `empty` bundles."""
    goods = np.delete(pairs.bundles.sole_goods, empty) if len(empty) else pairs.bundles.sole_goods
    return np.bincount(goods, minlength=len(pairs.goods))


def _bids_by_buyer(pairs: ExtendedPairs, empty: Ints) -> Ints:
    counts = np.bincount(pairs.owners, minlength=len(pairs.buyers))
    return np.asarray(counts - pairs.count_by_buyer(empty))
