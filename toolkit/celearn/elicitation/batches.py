"""Cutting a batch of queries down to a budget, or into consecutive chunks."""

import math
from collections.abc import Iterator

import numpy as np

from celearn.evidence.queries import Queries


def within_budget(queries: Queries, budget: float) -> Queries:
    """At most `budget` of the queries.

    Every pair's count is scaled down by the same factor, if that is possible. It is not if each count is 1, or if
    some are held out of a model's fit, since that model's own queries must be answered in order without gaps. The first
    queries are then taken.
    """
    if queries.total <= budget:
        return queries
    if budget < 1:
        return Queries.none()
    budget = math.floor(budget)
    if queries.counts.max() == 1 or queries.held_out.any():
        return next(chunks(queries, budget))
    # Rounding the running totals, and not each count, makes the counts sum to the budget.
    running_totals = np.floor(np.cumsum(queries.counts) / queries.total * budget)
    counts = np.diff(running_totals, prepend=0).astype(np.intp)
    return queries._replace(counts=counts).take(counts > 0)


def chunks(queries: Queries, size: int) -> Iterator[Queries]:
    """The queries in their order, `size` samples at a time. One pair's samples may span several chunks."""
    row_ends = np.cumsum(queries.counts)
    row_starts = row_ends - queries.counts
    for start in range(0, queries.total, size):
        counts = np.minimum(row_ends, start + size) - np.maximum(row_starts, start)
        yield queries._replace(counts=counts).take(counts > 0)
