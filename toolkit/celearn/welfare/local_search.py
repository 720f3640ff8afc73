"""A tabu search, which finds a good allocation early in a long solve. It proves nothing."""

import numpy as np

from celearn.support.compiled import run_compiled
from celearn.support.deadline import Deadline
from celearn.welfare.conflicts import MOST_BIDS, conflict_table
from celearn.welfare.packing import Search
from noisy_markets.arrays import Bools, Floats, Ints, largest
from noisy_markets.seeds import stream

_EFFORT = 4e8
"""Steps times bids: about half a second."""
_STEPS_PER_WALK = 4000
_STEPS_PER_JUMP = 30
"""So often, a walk takes a random bid in place of the best."""
_LEAST_TENURE, _MOST_TENURE = 2, 40
"""For how many steps a bid that was dropped may not return."""
_Program = tuple[Floats, Ints, Ints, Ints, Ints, Ints]
"""The arrays of a `Packing`, which compiled code cannot take whole."""


def search_locally(search: Search, deadline: Deadline) -> None:
    """Offer `search` the best of some walks, each from a random bid."""
    rng, whole = stream(0, "tabu"), search.packing
    # Among very many bids it keeps those that are worth most for their size, and favours the smaller buyers.
    density = whole.values / np.sqrt(np.diff(whole.starts))
    best_of_buyer = np.zeros(len(whole.capacity))
    np.maximum.at(best_of_buyer, whole.owners, density)
    kept = np.sort(largest(density / np.sqrt(best_of_buyer[whole.owners]), MOST_BIDS))
    packing = whole.take(kept)
    conflicts = conflict_table(packing, deadline)
    shared = np.flatnonzero(packing.capacity[packing.rows] > 1)
    program = (packing.values, packing.starts, packing.rows, packing.columns, packing.amounts, packing.capacity)
    for _ in range(int(_EFFORT / _STEPS_PER_WALK / (len(kept) + len(shared) + len(packing.capacity))) + 1):
        tenures = rng.integers(_LEAST_TENURE, _MOST_TENURE, _STEPS_PER_WALK)
        jumps = rng.integers(len(kept), size=_STEPS_PER_WALK)
        jumps[np.arange(_STEPS_PER_WALK) % _STEPS_PER_JUMP != 0] = -1
        search.offer(kept[run_compiled(_walk, jumps, tenures, conflicts, shared, program, deadline=deadline)])
        if deadline.left == 0:
            return


def _walk(jumps: Ints, tenures: Ints, conflicts: Bools, shared: Ints, program: _Program) -> Bools:
    """Add the bid that gains most, drop the winners in its way, and repeat. Returns the best winners met.

    `shared` holds the entries whose resource has several units. A shortage there costs the cheapest winner's rate.
    """
    values, starts, rows, columns, amounts, capacity = program
    count = len(values)
    winning, best_winning = np.zeros(count, dtype=np.bool_), np.zeros(count, dtype=np.bool_)
    gains, scores = values.copy(), np.empty(count)
    barred_until = np.zeros(count, dtype=np.intp)
    left = capacity.copy()
    rates, cheapest = np.empty(len(capacity)), np.zeros(len(capacity), dtype=np.intp)

    def switch(changed: int, sign: int, until: int) -> float:
        """Add a bid, or with a sign of −1 drop it, bar it `until` a step, and return the change in welfare."""
        winning[changed] = sign > 0
        barred_until[changed] = until
        change = sign * values[changed]
        for other in range(count):
            gains[other] -= change * conflicts[changed, other]
        for entry in range(starts[changed], starts[changed + 1]):
            left[rows[entry]] -= sign * amounts[entry]
        return float(change)

    def rate_units() -> None:
        for entry in shared:
            rates[rows[entry]] = np.inf
        for entry in shared:
            if winning[columns[entry]] and values[columns[entry]] / amounts[entry] < rates[rows[entry]]:
                rates[rows[entry]] = values[columns[entry]] / amounts[entry]
                cheapest[rows[entry]] = columns[entry]

    welfare = best = 0.0
    bid = 0
    for step in range(len(tenures)):
        if jumps[step] >= 0 and not winning[jumps[step]]:
            bid = jumps[step]
        if winning[bid]:  # Every other bid is barred, so wait for the next jump.
            continue
        for other in range(count):
            if winning[other] and conflicts[bid, other]:
                welfare += switch(other, -1, step + tenures[step])
        for entry in range(starts[bid], starts[bid + 1]):
            while amounts[entry] > left[rows[entry]]:
                rate_units()
                welfare += switch(cheapest[rows[entry]], -1, step + tenures[step])
        welfare += switch(bid, 1, len(tenures))
        if welfare > best:
            best = welfare
            best_winning = winning.copy()
        for other in range(count):
            scores[other] = gains[other] if barred_until[other] <= step else -np.inf
        rate_units()
        for entry in shared:
            if amounts[entry] > left[rows[entry]]:
                scores[columns[entry]] -= (amounts[entry] - left[rows[entry]]) * rates[rows[entry]]
        for other in range(count):
            if scores[other] > scores[bid]:
                bid = other

    return best_winning
