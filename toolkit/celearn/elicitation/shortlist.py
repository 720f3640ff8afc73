"""Choosing the few queries that help most, for people who will not answer all that the target needs."""

import math
from collections import Counter

import numpy as np

from celearn.evidence.queries import Queries
from celearn.market import NOTHING
from noisy_markets.arrays import Floats, Ints, groups, largest
from noisy_markets.um_constraints import UMConstraints

_MOST_STEPS = 1000
"""The greedy choice takes at most this many steps. Under a larger limit, each step adds several queries."""
_MOST_CONSTRAINTS = 20_000
"""It looks at only this many constraints, those with the largest violations."""


def round_robin(queries: Queries, owners: Ints, limit: int) -> Queries:
    """At most `limit` of the queries, taken from each buyer in turn, and for each buyer in their given order.

    Every pair gets one sample before any gets a second. `owners` holds the buyer of each pair.
    """
    turns = np.zeros(len(queries.positions), dtype=np.intp)
    for buyer_rows in groups(owners[queries.positions]):
        turns[buyer_rows] = np.arange(len(buyer_rows))
    rows = np.argsort(turns, kind="stable")[:limit]

    counts = np.zeros(len(turns), dtype=np.intp)
    while counts.sum() < min(limit, queries.total):
        unfinished = rows[counts[rows] < queries.counts[rows]]
        counts[unfinished[: limit - counts.sum()]] += 1
    return queries._replace(counts=counts).take(counts > 0)


def greedy_queries(constraints: UMConstraints, costs: Floats, radii: Floats, counts: Floats, limit: int) -> Queries:
    """Choose `limit` queries, each for the UM constraint whose certified violation would then be the largest.

    A certified violation is the estimated one plus the radii of two pairs: the buyer's own bundle and the alternative.
    A radius r after n samples is taken to fall as 1 / √n. One more sample then gains about r / 2n, so the query goes to
    whichever of the two pairs has the larger r / n.

    Args:
        constraints: The UM constraints in the worst case that the intervals allow.
        costs: The price of each pair's bundle.
        radii: For each pair, the part of its radius that samples can shrink.
        counts: For each pair, its number of samples so far.
        limit: The number of queries to choose.
    """
    violations = constraints.violations_when(costs)
    rows = largest(violations, _MOST_CONSTRAINTS)

    # One more pair, with a radius of 0, stands for the empty bundle.
    empty_bundle = len(radii)
    radii = np.append(radii, 0.0)
    counts = np.append(np.maximum(counts, 1.0), 1.0)
    offered = np.minimum(rows, empty_bundle)
    held = constraints.allocation[constraints.owners[rows]]
    held = np.where(held == NOTHING, empty_bundle, held)

    can_narrow = radii[offered] + radii[held] > 0
    if not can_narrow.any():
        return Queries.none()
    offered = offered[can_narrow]
    held = held[can_narrow]
    estimated_violations = violations[rows[can_narrow]] - radii[offered] - radii[held]

    chosen = Counter[int]()
    step = math.ceil(limit / _MOST_STEPS)
    for done in range(0, limit, step):
        worst = np.argmax(estimated_violations + radii[offered] + radii[held])
        pair = max(offered[worst], held[worst], key=lambda position: radii[position] / counts[position])
        added = min(step, limit - done)
        radii[pair] *= math.sqrt(counts[pair] / (counts[pair] + added))
        counts[pair] += added
        chosen[pair] += added
    return Queries.of(np.fromiter(chosen, dtype=np.intp), np.fromiter(chosen.values(), dtype=np.intp))
