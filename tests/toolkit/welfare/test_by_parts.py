"""A market that is solved one independent part at a time."""

import tracemalloc

import pytest

from celearn.welfare import choose_solver
from helpers.solver_checks import everything, in_blocks


@pytest.mark.parametrize(("name", "units"), [("subsets", 1), ("quantities", 9)])
@pytest.mark.slow
def test_only_one_part_holds_tables_at_a_time(rng, name, units):
    peaks = []
    for parts in (2, 20):
        market = in_blocks(rng, parts=parts, units=units)
        tracemalloc.start()
        solver = choose_solver(market, name)
        forced = market.values + solver.submarkets(everything(market))
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert forced[solver.winning] == pytest.approx(choose_solver(market, "branch").welfare)
        assert forced.max() == pytest.approx(solver.welfare)
    assert peaks[1] < 3 * peaks[0]
