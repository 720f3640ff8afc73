"""Rough running times of the solvers, from which "auto" picks one.

The constants are in seconds, from the measurements in docs/performance.md. They are compared with each other, and with
the time limit. A *table* is either of the dynamic programs, "subsets" and "quantities".
"""

import math

from celearn.market import ExtendedPairs
from celearn.welfare.packing import is_wide
from celearn.welfare.quantities import table_seconds
from noisy_markets.welfare.buyer_order import buyer_order

_INSTANT = 0.05
"""A solve this short is allowed under any time limit."""

_SUBSETS_PER_STEP = 1.5e-9
_SUBSETS_PER_BUYER = 3e-4
_FLOW_PER_BID = 2e-6
_SETUP = 3e-4
"""Of the flow or a table over quantities."""

# The integer program, with a margin for a hard search.
_CAUTIOUS_SETUP = 0.25
_CAUTIOUS_PER_BID = 3e-4

# The integer program, as a small one usually turns out.
_USUAL_SETUP = 1e-3
_USUAL_PER_BID = 3e-5
_USUAL_PER_BID_WITH_UNITS = 1e-4


def fastest(pairs: ExtendedPairs, seconds: float = math.inf, solves: int | None = None, share: float = 1.0) -> str:
    """The name of the solver that should be quickest on markets with these pairs, among those that fit in memory.

    Args:
        pairs: The market's pairs.
        seconds: The time limit, within which a table must be expected to finish.
        solves: How many allocations will be wanted, or None if submarkets will be wanted.
        share: If the market is a part of a larger one, its share of that market's bids.
    """
    if pairs.bundles.are_singletons:
        return "assignment"
    budget = min(_program_seconds(pairs, solves, share), max(seconds, _INSTANT))
    subsets_overhead = _SUBSETS_PER_BUYER * len(pairs.buyers)

    # With one unit of each good, the tables over subsets are quicker than those over quantities, but for the overhead.
    quantities_budget = budget if pairs.has_units else min(subsets_overhead, budget)
    if pairs.derived(table_seconds) <= quantities_budget:
        return "quantities"
    # The overhead is tested first, since finding the order of the buyers takes time too.
    if subsets_overhead <= budget and buyer_order(pairs).fits and _subsets_seconds(pairs) <= budget:
        return "subsets"
    if is_wide(pairs):  # On wide programs, HiGHS is several times slower than CBC.
        return "cbc"
    return "branch"


def rough_seconds(pairs: ExtendedPairs) -> float:
    """About how long the `fastest` solver takes for one allocation. An integer program may take far longer."""
    name = fastest(pairs)
    if name == "assignment":
        return _SETUP + _FLOW_PER_BID * len(pairs)
    if name == "quantities":
        return _SETUP + pairs.derived(table_seconds)
    if name == "subsets":
        return _subsets_seconds(pairs)
    return _CAUTIOUS_PER_BID * len(pairs)


def _subsets_seconds(pairs: ExtendedPairs) -> float:
    return _SUBSETS_PER_BUYER * len(pairs.buyers) + _SUBSETS_PER_STEP * buyer_order(pairs).steps


def _program_seconds(pairs: ExtendedPairs, solves: int | None, share: float) -> float:
    """The integer program's time for one solve, which a table must beat.

    A market has one margin for a hard search, and each of its parts gets a `share` of that margin.
    """
    if is_wide(pairs):  # A wide program goes to CBC, which cannot switch to a table if the search turns out hard.
        share = 1.0
    if solves is None:  # A table also gives all submarkets, for which a program is solved again bid by bid.
        return share * _CAUTIOUS_SETUP + _CAUTIOUS_PER_BID * len(pairs)

    # A table costs the same for every solve, but a program starts from its last solution.
    cautious = _INSTANT / solves + _CAUTIOUS_PER_BID * len(pairs)
    usual_per_bid = _USUAL_PER_BID_WITH_UNITS if pairs.has_units else _USUAL_PER_BID
    usual = _USUAL_SETUP + usual_per_bid * len(pairs)
    return share * cautious + (1 - share) * usual
