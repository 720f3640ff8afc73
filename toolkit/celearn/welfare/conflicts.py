"""Auctions whose bids mostly conflict, by a search for the heaviest set of compatible bids.

Few bids then win, and the linear relaxation is far too weak. A node is bounded by covering its candidates' values with
sets of bids that all conflict, since each such set holds at most one winner.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from celearn.support.compiled import run_compiled
from celearn.support.deadline import Deadline
from celearn.welfare.packing import Packing, Search
from noisy_markets.arrays import Bools, Floats, Ints, rounding

Words = NDArray[np.uint64]
"""Sets of bids, with bid k as bit k % 64 of word k // 64."""

MOST_BIDS = 6000
"""The table of conflicts has a cell for every two bids."""
_STEPS_PER_CALL = 2_000_000
_BRIEF_CALLS = 12
_MOST_CALLS = 5000
"""A few minutes. Counting work and not seconds keeps the result the same on every machine."""
_SAMPLED_BIDS = 32
_FEWEST_BIDS = 300
_LEAST_SHARE = 0.5
_MOST_WINNERS = 24
_ROUNDING = 1e-12
_DE_BRUIJN = np.uint64(0x03F79D71B4CB0A89)
_BIT_NUMBERS = np.argsort((_DE_BRUIJN << np.arange(64, dtype=np.uint64)) >> np.uint64(58))
"""Multiplying by a single bit shifts that constant, and its top six bits then tell which bit it was."""


def mostly_conflict(packing: Packing) -> bool:
    """Whether this search suits a program: many bids, of which most two conflict and only few fit together."""
    count = len(packing.bids)
    if not _FEWEST_BIDS <= count <= MOST_BIDS or packing.capacity.max() > 1:
        return False
    sampled = np.linspace(0, count - 1, _SAMPLED_BIDS).astype(np.intp)
    marks = np.zeros(len(packing.capacity), dtype=np.uint64)
    for bit, column in enumerate(sampled):
        marks[packing.rows[packing.starts[column] : packing.starts[column + 1]]] |= np.uint64(1 << bit)
    share = np.bitwise_count(np.bitwise_or.reduceat(marks[packing.rows], packing.starts[:-1])).mean() / _SAMPLED_BIDS
    if share < _LEAST_SHARE:
        return False
    smallest_first = np.argsort(np.diff(packing.starts), kind="stable")
    return len(packing.fit_in_order(smallest_first)) <= _MOST_WINNERS


def conflict_table(packing: Packing, deadline: Deadline) -> Bools:
    """Whether each two bids need more of some resource than there is. No bid conflicts with itself."""
    by_row = np.argsort(packing.rows, kind="stable")
    starts = np.searchsorted(packing.rows[by_row], np.arange(len(packing.capacity) + 1))
    table = np.zeros((len(packing.bids), len(packing.bids)), dtype=bool)
    entries = (starts, packing.columns[by_row], packing.amounts[by_row])
    run_compiled(_mark_conflicts, table, packing.capacity, *entries, deadline=deadline)
    np.fill_diagonal(table, False)
    return table


def _mark_conflicts(table: Bools, capacity: Ints, starts: Ints, columns: Ints, amounts: Ints) -> None:
    for row in range(len(capacity)):
        for first in range(starts[row], starts[row + 1]):
            for second in range(starts[row], starts[row + 1]):
                if amounts[first] + amounts[second] > capacity[row]:
                    table[columns[first], columns[second]] = True


class _Path(NamedTuple):
    """The search's stack, with a row for each depth. It outlives a call, so that the search can pause."""

    candidates: Words
    listed: Ints
    """The candidates, in the order in which their values were covered."""
    bounds: Floats
    """The most that the first k + 1 of those could add."""
    untried: Ints
    """How many of those are left to branch on, from the end; −1 before they are listed."""
    worth: Floats
    chosen: Ints


def search_compatible(search: Search, deadline: Deadline, if_slow: Callable[[], None]) -> None:
    """Improve `search` until it is proven, or the work or the time runs out. Every good must have one unit.

    `if_slow` is called once, after about a second, to offer a better allocation.
    """
    packing = search.packing
    order = np.argsort(packing.values, kind="stable")
    conflicts = _as_words(conflict_table(packing, deadline)[order][:, order])
    count, depths = len(order), min(len(order), len(packing.capacity)) + 2
    path = _Path(
        candidates=np.repeat(_as_words(np.ones((1, count), dtype=bool)), depths, axis=0),
        listed=np.zeros((depths, count), dtype=np.intp),
        bounds=np.zeros((depths, count)),
        untried=np.full(depths, -1),
        worth=np.zeros(depths),
        chosen=np.zeros(depths, dtype=np.intp),
    )
    values, slack = packing.values[order], float(rounding(packing.values.max(), _ROUNDING))
    depth = 0
    for call in range(_MOST_CALLS):
        if call == _BRIEF_CALLS:
            if_slow()
        better = np.full(depths, -1)
        depth = run_compiled(_advance, values, conflicts, depth, search.best, slack, better, path, deadline=deadline)
        search.offer(order[better[better >= 0]])
        if depth < 0:
            search.proven = True
            return
        search.tighten(max(search.best, path.bounds[0, min(path.untried[0], count - 1)]))
        if deadline.left == 0:
            return


def _as_words(table: Bools) -> Words:
    padded = np.pad(table, ((0, 0), (0, -table.shape[1] % 64)))
    return np.ascontiguousarray(np.packbits(padded, axis=1, bitorder="little")).view("<u8")


def _advance(values: Floats, conflicts: Words, depth: int, best: float, slack: float, better: Ints, path: _Path) -> int:
    """Search for a while, and return the depth at which to go on, or −1 at the end. A new best goes into `better`."""
    candidates, listed, bounds, untried, worth, chosen = path
    words, one = conflicts.shape[1], np.uint64(1)
    residuals = np.empty(len(values))
    members = np.empty(len(values), dtype=np.intp)
    uncovered, joinable = np.empty(words, dtype=np.uint64), np.empty(words, dtype=np.uint64)

    def lowest_bit(word: np.uint64) -> int:
        return int(_BIT_NUMBERS[((word & (~word + one)) * _DE_BRUIJN) >> np.uint64(58)])

    def gather() -> int:
        """Fill `members` with uncovered bids that all conflict, and return their number."""
        size = 0
        for w in range(words):
            joinable[w] = uncovered[w]
        for w in range(words):
            while joinable[w]:
                bid = 64 * w + lowest_bit(joinable[w])
                members[size] = bid
                size += 1
                for later in range(w, words):
                    joinable[later] &= conflicts[bid, later]
        return size

    def cover(level: int) -> int:
        """List the candidates with their bounds, and return the steps that it took."""
        for w in range(words):
            word = uncovered[w] = candidates[level, w]
            while word:
                bid = 64 * w + lowest_bit(word)
                residuals[bid] = values[bid]
                word &= word - one
        count, steps, bound = 0, 1, 0.0
        size = gather()
        while size:
            least = np.inf
            for k in range(size):
                least = min(least, residuals[members[k]])
            bound += least
            for k in range(size):
                bid = members[k]
                residuals[bid] -= least
                if residuals[bid] <= 0:
                    uncovered[bid >> 6] ^= one << np.uint64(bid & 63)
                    listed[level, count], bounds[level, count] = bid, bound
                    count += 1
            steps += size
            size = gather()
        untried[level] = count
        return steps

    steps = 0
    while depth >= 0 and steps < _STEPS_PER_CALL:
        if untried[depth] < 0:
            steps += cover(depth)
        last = untried[depth] - 1
        if last < 0 or worth[depth] + bounds[depth, last] <= best + slack:
            depth -= 1
            continue
        bid = chosen[depth] = listed[depth, last]
        untried[depth] = last
        candidates[depth, bid >> 6] ^= one << np.uint64(bid & 63)
        for w in range(words):
            candidates[depth + 1, w] = candidates[depth, w] & ~conflicts[bid, w]
        depth += 1
        untried[depth], worth[depth] = -1, worth[depth - 1] + values[bid]
        if worth[depth] > best:
            best = worth[depth]
            for k in range(len(better)):
                better[k] = chosen[k] if k < depth else -1
    return depth
