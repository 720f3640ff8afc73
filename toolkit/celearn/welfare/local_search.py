"""A tabu search, which finds a good allocation early in a long solve. It proves nothing.

A *walk* starts from no winners. Each step adds the bid that gains most, and drops the winners in its way. A bid that
was dropped is *tabu* for some steps, its *tenure*, so that the walk does not undo its moves at once.
"""

from typing import NamedTuple

import numpy as np

from celearn.support.compiled import run_compiled
from celearn.support.deadline import Deadline
from celearn.welfare.conflicts import MOST_BIDS, conflict_table
from celearn.welfare.packing import Packing, Search
from noisy_markets.arrays import Bools, Floats, Ints, largest
from noisy_markets.seeds import stream

EFFORT = 4e8
"""The steps of all the walks, times the work of one step. This takes about half a second. There is always one walk."""
_STEPS_PER_WALK = 4000
_STEPS_PER_JUMP = 30
"""Once in this many steps, a walk *jumps*: it adds a random bid in place of the best."""
_LEAST_TENURE = 2
_MOST_TENURE = 40
_NO_JUMP = -1


class _Program(NamedTuple):
    """The arrays of a `Packing`, in a form that compiled code can take, and two more that are derived from them."""

    values: Floats
    starts: Ints
    rows: Ints
    columns: Ints
    amounts: Ints
    capacity: Ints
    conflicts: Bools
    """For every two bids, whether they cannot both win."""
    multi_unit_entries: Ints
    """The entries whose resource has several units. Such a resource can run short though no two winners conflict."""


def search_locally(search: Search, deadline: Deadline) -> None:
    """Offer `search` the best allocation of each of some walks."""
    rng = stream(0, "tabu")
    kept = _promising_columns(search.packing)
    packing = search.packing.take(kept)
    program = _Program(
        values=packing.values,
        starts=packing.starts,
        rows=packing.rows,
        columns=packing.columns,
        amounts=packing.amounts,
        capacity=packing.capacity,
        conflicts=conflict_table(packing, deadline),
        multi_unit_entries=np.flatnonzero(packing.capacity[packing.rows] > 1),
    )
    work_per_step = len(kept) + len(program.multi_unit_entries) + len(packing.capacity)
    walks = int(EFFORT / _STEPS_PER_WALK / work_per_step) + 1
    for _ in range(walks):
        tenures = rng.integers(_LEAST_TENURE, _MOST_TENURE, _STEPS_PER_WALK)
        jumps = rng.integers(len(kept), size=_STEPS_PER_WALK)
        jumps[np.arange(_STEPS_PER_WALK) % _STEPS_PER_JUMP != 0] = _NO_JUMP
        is_winning = run_compiled(_walk, program, jumps, tenures, deadline=deadline)
        search.offer(kept[is_winning])
        if deadline.left == 0:
            return


def _promising_columns(packing: Packing) -> Ints:
    """As many bids as the table of conflicts can hold: those worth most for their size.

    Each bid is also measured against its buyer's best, so that buyers with low values keep some bids.
    """
    densities = packing.values / np.sqrt(np.diff(packing.starts))
    best_by_buyer = np.zeros(len(packing.capacity))
    np.maximum.at(best_by_buyer, packing.owners, densities)
    scores = densities / np.sqrt(best_by_buyer[packing.owners])
    return np.sort(largest(scores, MOST_BIDS))


def _walk(program: _Program, jumps: Ints, tenures: Ints) -> Bools:
    """The winning bids of the best allocation on one walk. Numba compiles this loop, and inlines its inner functions.

    Args:
        program: The bids.
        jumps: For each step, the random bid to add, or _NO_JUMP.
        tenures: For each step, how long the bids that it drops are tabu.
    """
    values, starts, rows, columns, amounts, capacity, conflicts, multi_unit_entries = program
    bid_count = len(values)
    step_count = len(tenures)

    is_winning = np.zeros(bid_count, dtype=np.bool_)
    capacity_left = capacity.copy()
    tabu_until = np.zeros(bid_count, dtype=np.intp)
    gains = values.copy()  # Each bid's value, less the values of the winners that conflict with it.
    scores = np.empty(bid_count)
    # For each resource with several units: the winner that bids least for each unit of it, and that bid per unit.
    cheapest_winners = np.zeros(len(capacity), dtype=np.intp)
    cheapest_rates = np.empty(len(capacity))

    def account_for(bid: int, sign: int) -> float:
        """Update the gains and the capacity as a bid is added (+1) or dropped (−1). Return the change in welfare."""
        change = sign * values[bid]
        for other in range(bid_count):
            gains[other] -= change * conflicts[bid, other]  # Without an `if`, this loop is vectorised.
        for entry in range(starts[bid], starts[bid + 1]):
            capacity_left[rows[entry]] -= sign * amounts[entry]
        return float(change)

    def add(bid: int) -> float:
        is_winning[bid] = True
        tabu_until[bid] = step_count  # A winner cannot be added again.
        return account_for(bid, 1)

    def drop(bid: int, step: int) -> float:
        is_winning[bid] = False
        tabu_until[bid] = step + tenures[step]
        return account_for(bid, -1)

    def find_cheapest_winners() -> None:
        for entry in multi_unit_entries:
            cheapest_rates[rows[entry]] = np.inf
        for entry in multi_unit_entries:
            bid = columns[entry]
            if is_winning[bid] and values[bid] / amounts[entry] < cheapest_rates[rows[entry]]:
                cheapest_rates[rows[entry]] = values[bid] / amounts[entry]
                cheapest_winners[rows[entry]] = bid

    def best_move(last_added: int, step: int) -> int:
        """The bid that gains most, or `last_added` if all are tabu. A unit that is short costs its cheapest rate."""
        for bid in range(bid_count):
            scores[bid] = gains[bid] if tabu_until[bid] <= step else -np.inf
        find_cheapest_winners()
        for entry in multi_unit_entries:
            shortage = amounts[entry] - capacity_left[rows[entry]]
            if shortage > 0:
                scores[columns[entry]] -= shortage * cheapest_rates[rows[entry]]
        best_bid = last_added
        for bid in range(bid_count):
            if scores[bid] > scores[best_bid]:
                best_bid = bid
        return best_bid

    welfare = 0.0
    best_welfare = 0.0
    best_winners = is_winning.copy()
    entering = 0
    for step in range(step_count):
        if jumps[step] != _NO_JUMP and not is_winning[jumps[step]]:
            entering = jumps[step]
        if is_winning[entering]:  # Every other bid was tabu, so wait for the next jump.
            continue

        for other in range(bid_count):
            if is_winning[other] and conflicts[entering, other]:
                welfare += drop(other, step)
        for entry in range(starts[entering], starts[entering + 1]):
            while amounts[entry] > capacity_left[rows[entry]]:
                find_cheapest_winners()
                welfare += drop(cheapest_winners[rows[entry]], step)
        welfare += add(entering)

        if welfare > best_welfare:
            best_welfare = welfare
            best_winners = is_winning.copy()
        entering = best_move(entering, step)
    return best_winners
