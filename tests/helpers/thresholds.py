"""The sizes at which the solvers change their method. Lowering them sends a small market down a large one's paths."""

from contextlib import ExitStack, contextmanager
from unittest import mock


@contextmanager
def _patched(settings):
    with ExitStack() as stack:
        for name, value in settings.items():
            stack.enter_context(mock.patch(name, value))
        yield


def as_if_large():
    """The flow in place of SciPy's matching, the solver's own prices, and sets of bids that are generated."""
    return _patched(
        {
            "celearn.welfare.choice.MOST_MATRIX_CELLS": 0,
            "celearn.equilibrium.linear_outcome.FEW_BIDS": 0,
            "celearn.welfare.shortest_paths.STEPS_PER_BID": 0,
            "celearn.support.compiled.INSTANT_SIZE": 0,
            "celearn.side_constraints.wins.MOST_SETS": 1,
            "celearn.side_constraints.wins.FEW_SETS": 1,
        }
    )


def by_auction():
    """The auction for every flow, even one that shortest paths find easy."""
    return _patched({"celearn.welfare.flow.AUCTION_FROM_BIDS": 0, "celearn.welfare.shortest_paths.MOST_UNROUTED": -1})
