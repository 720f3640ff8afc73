"""Auctions whose bids mostly conflict, as a maximum-weight independent set in the graph of their conflicts.

Few bids then win, and the linear relaxation is far too weak. So this branch and bound uses a weighted clique cover. A
clique is a set of bids that all conflict, so it holds at most one winner. If each clique has a weight, and the cliques
of each bid weigh at least its value, then the sum of the weights bounds the welfare.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from celearn.support.compiled import run_compiled
from celearn.support.deadline import Deadline
from celearn.welfare.packing import Packing, Search
from noisy_markets.arrays import Bools, Floats, Ints, rounding

Bitsets = NDArray[np.uint64]
"""Sets of bids, with bid k as bit k % 64 of word k // 64."""

MOST_BIDS = 6000
"""The table of conflicts has a cell for every two bids, which limits their number."""
MOST_BATCHES = 5000
"""The search gives up after this many calls of its loop, or a few minutes. A limit on work is the same anywhere."""
_STEPS_PER_BATCH = 2_000_000
"""A step puts one bid into a clique."""
_BATCHES_UNTIL_SLOW = 12
_ROUNDING = 1e-12
"""A node must promise to beat the incumbent by this share of the largest bid."""

# The programs that this search suits.
_FEWEST_BIDS = 300
_LEAST_CONFLICT_SHARE = 0.5
_MOST_WINNERS = 24
_SAMPLED_BIDS = 32

_NO_BID = -1
_NOT_LISTED = -1
_FINISHED = -1
"""The depth after the root has been left."""

_ONE = np.uint64(1)
_TO_TOP_SIX_BITS = np.uint64(58)
_DE_BRUIJN = np.uint64(0x03F79D71B4CB0A89)
"""A de Bruijn sequence: each of its 64 shifts to the left has a different pattern in its top six bits."""
_SHIFT_OF_PATTERN = np.argsort((_DE_BRUIJN << np.arange(64, dtype=np.uint64)) >> _TO_TOP_SIX_BITS)


def mostly_conflict(packing: Packing) -> bool:
    """Whether this search suits a program: it has many bids, two of them usually conflict, and few fit together."""
    if not _FEWEST_BIDS <= len(packing.bids) <= MOST_BIDS or packing.capacity.max() > 1:
        return False
    if _conflict_share(packing) < _LEAST_CONFLICT_SHARE:
        return False
    smallest_first = np.argsort(np.diff(packing.starts), kind="stable")
    return len(packing.fit_in_order(smallest_first)) <= _MOST_WINNERS


def _conflict_share(packing: Packing) -> float:
    """The share of a sample of the bids with which a bid conflicts, on average. Each sampled bid has one bit."""
    sample = np.linspace(0, len(packing.bids) - 1, _SAMPLED_BIDS).astype(np.intp)
    users_by_row = np.zeros(len(packing.capacity), dtype=np.uint64)
    for bit, column in enumerate(sample):
        rows = packing.rows[packing.starts[column] : packing.starts[column + 1]]
        users_by_row[rows] |= np.uint64(1 << bit)
    conflicts_by_bid = np.bitwise_or.reduceat(users_by_row[packing.rows], packing.starts[:-1])
    return float(np.bitwise_count(conflicts_by_bid).mean() / _SAMPLED_BIDS)


def conflict_table(packing: Packing, deadline: Deadline) -> Bools:
    """For every two bids, whether they need more of some resource than there is. No bid conflicts with itself."""
    by_row = np.argsort(packing.rows, kind="stable")
    row_starts = np.searchsorted(packing.rows[by_row], np.arange(len(packing.capacity) + 1))
    columns = packing.columns[by_row]
    amounts = packing.amounts[by_row]
    table = np.zeros((len(packing.bids), len(packing.bids)), dtype=bool)
    run_compiled(_mark_conflicts, table, packing.capacity, row_starts, columns, amounts, deadline=deadline)
    np.fill_diagonal(table, False)
    return table


def _mark_conflicts(table: Bools, capacity: Ints, row_starts: Ints, columns: Ints, amounts: Ints) -> None:
    for row in range(len(capacity)):
        for first in range(row_starts[row], row_starts[row + 1]):
            for second in range(row_starts[row], row_starts[row + 1]):
                if amounts[first] + amounts[second] > capacity[row]:
                    table[columns[first], columns[second]] = True


class _Stack(NamedTuple):
    """The nodes from the root to the current one. Each array has a row for each depth.

    The stack outlives a batch, so that the search can pause.
    """

    candidates: Bitsets
    """The bids that are compatible with those chosen above the node, and that the node has not yet branched on."""
    listed: Ints
    """The node's candidates, in the order in which the clique cover finished covering them."""
    bounds: Floats
    """Entry k is the most that the first k + 1 listed bids can add to the welfare."""
    untried: Ints
    """How many listed bids are left to branch on, or _NOT_LISTED. The last of them goes first."""
    welfare: Floats
    """The total value of the bids chosen above the node."""
    chosen: Ints
    """The bid that the node last branched on."""


def search_compatible(search: Search, deadline: Deadline, if_slow: Callable[[], None]) -> None:
    """Improve `search` until it is proven, or the work or the time runs out. Every good must have one unit.

    `if_slow` is called once if the search lasts about a second, and may offer `search` a better incumbent.
    """
    packing = search.packing
    order = np.argsort(packing.values, kind="stable")  # The search numbers the bids by rising value.
    values = packing.values[order]
    conflicts = _as_bitsets(conflict_table(packing, deadline)[order][:, order])
    tolerance = float(rounding(packing.values.max(), _ROUNDING))

    bid_count = len(order)
    most_winners = min(bid_count, len(packing.capacity))
    depths = most_winners + 2
    all_bids = _as_bitsets(np.ones((1, bid_count), dtype=bool))
    stack = _Stack(
        candidates=np.repeat(all_bids, depths, axis=0),
        listed=np.zeros((depths, bid_count), dtype=np.intp),
        bounds=np.zeros((depths, bid_count)),
        untried=np.full(depths, _NOT_LISTED),
        welfare=np.zeros(depths),
        chosen=np.zeros(depths, dtype=np.intp),
    )

    depth = 0
    for batch in range(MOST_BATCHES):
        if batch == _BATCHES_UNTIL_SLOW:
            if_slow()
        incumbent = np.full(depths, _NO_BID)
        depth = run_compiled(
            _search_batch, values, conflicts, stack, depth, search.best, tolerance, incumbent, deadline=deadline
        )
        search.offer(order[incumbent[incumbent != _NO_BID]])
        if depth == _FINISHED:
            search.proven = True
            return
        # What is left to search uses only the root's current bid, and the bids listed before that one.
        current_at_root = min(stack.untried[0], bid_count - 1)
        search.tighten(max(search.best, stack.bounds[0, current_at_root]))
        if deadline.left == 0:
            return


def _as_bitsets(table: Bools) -> Bitsets:
    """One bitset for each row of a table."""
    padding = -table.shape[1] % 64
    padded = np.pad(table, ((0, 0), (0, padding)))
    return np.ascontiguousarray(np.packbits(padded, axis=1, bitorder="little")).view("<u8")


def _search_batch(
    values: Floats, conflicts: Bitsets, stack: _Stack, depth: int, best: float, tolerance: float, incumbent: Ints
) -> int:
    """Go on with the depth-first search for a while. Numba compiles this loop, and inlines its inner functions.

    Args:
        values: The value of each bid.
        conflicts: For each bid, the bids that conflict with it.
        stack: The state of the search, which is updated in place.
        depth: The depth of the current node.
        best: The welfare to beat.
        tolerance: A node is pruned unless its bound beats `best` by more than this.
        incumbent: It gets the bids of any better allocation, followed by _NO_BID.

    Returns:
        The depth at which to go on, or _FINISHED.
    """
    candidates, listed, bounds, untried, welfare, chosen = stack
    words = conflicts.shape[1]
    uncovered_values = np.empty(len(values))  # For each bid, what the weights of its cliques so far leave of its value.
    uncovered = np.empty(words, dtype=np.uint64)  # The bids for which that is above 0.
    clique = np.empty(len(values), dtype=np.intp)
    may_join = np.empty(words, dtype=np.uint64)  # The uncovered bids that conflict with every bid of the clique.

    def first_bid(word_index: int, word: np.uint64) -> int:
        """The bid of the lowest bit in a word. Multiplying by that bit shifts the de Bruijn sequence."""
        lowest_bit = word & (~word + _ONE)
        return 64 * word_index + int(_SHIFT_OF_PATTERN[(lowest_bit * _DE_BRUIJN) >> _TO_TOP_SIX_BITS])

    def word_of(bid: int) -> int:
        return bid >> 6

    def bit_of(bid: int) -> np.uint64:
        return _ONE << np.uint64(bid & 63)

    def grow_clique() -> int:
        """Fill `clique` greedily with uncovered bids, and return its size."""
        size = 0
        for w in range(words):
            may_join[w] = uncovered[w]
        for w in range(words):
            while may_join[w]:
                bid = first_bid(w, may_join[w])
                clique[size] = bid
                size += 1
                for later in range(w, words):
                    may_join[later] &= conflicts[bid, later]
        return size

    def cover_by_cliques(level: int) -> int:
        """List the candidates of the node at this depth with their bounds, and return the steps that it took."""
        for w in range(words):
            uncovered[w] = candidates[level, w]
            word = uncovered[w]
            while word:
                bid = first_bid(w, word)
                uncovered_values[bid] = values[bid]
                word &= word - _ONE  # This clears the lowest bit.

        covered = 0
        total_weight = 0.0
        steps = 1
        size = grow_clique()
        while size:
            weight = np.inf  # The least that finishes covering one of the clique's bids.
            for k in range(size):
                weight = min(weight, uncovered_values[clique[k]])
            total_weight += weight
            for k in range(size):
                bid = clique[k]
                uncovered_values[bid] -= weight
                if uncovered_values[bid] <= 0:
                    uncovered[word_of(bid)] ^= bit_of(bid)
                    listed[level, covered] = bid
                    bounds[level, covered] = total_weight
                    covered += 1
            steps += size
            size = grow_clique()
        untried[level] = covered
        return steps

    steps = 0
    while depth != _FINISHED and steps < _STEPS_PER_BATCH:
        if untried[depth] == _NOT_LISTED:
            steps += cover_by_cliques(depth)
        last = untried[depth] - 1
        if last < 0 or welfare[depth] + bounds[depth, last] <= best + tolerance:
            depth -= 1
            continue

        # The child takes the last untried bid, and this node's later children do without it.
        bid = listed[depth, last]
        chosen[depth] = bid
        untried[depth] = last
        candidates[depth, word_of(bid)] ^= bit_of(bid)
        for w in range(words):
            candidates[depth + 1, w] = candidates[depth, w] & ~conflicts[bid, w]
        untried[depth + 1] = _NOT_LISTED
        welfare[depth + 1] = welfare[depth] + values[bid]
        depth += 1

        if welfare[depth] > best:
            best = welfare[depth]
            for k in range(len(incumbent)):
                incumbent[k] = chosen[k] if k < depth else _NO_BID
    return depth
