"""The proof that a flow is optimal, and its tolerances, even beside huge numbers."""

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from benchmark.singles import Shape
from celearn import Market, solve
from celearn.market.side_constraints import with_side_constraints
from celearn.welfare import auction, flow
from celearn.welfare.precision import is_precise
from helpers.flow_networks import (
    KINDS,
    by_shortest_paths,
    compiled_at_once,  # noqa: F401 (an autouse fixture)
    drawn,
    network_of,
)


@pytest.mark.parametrize("values", KINDS)
def test_no_worse_flow_is_proven_optimal_whatever_the_prices(rng, values):
    """The flows are the best at slightly wrong values, so many fail in one place only."""
    verdicts = set()
    for _ in range(300):
        market = drawn(rng, values)
        errors = rng.normal(0, market.values.max(), len(market.values)) * (rng.random(len(market.values)) < 0.02)
        guess = by_shortest_paths(Market(market.pairs, market.values + errors))
        best = by_shortest_paths(market)
        prices = guess.state.prices if rng.random() < 0.5 else best.state.prices
        network = network_of(market)
        network.set_flow(guess.state.held, prices)
        shortfall = market.values[best.winning].sum() - market.values[guess.winning].sum()
        is_proven = auction.prove_optimal(network)
        assert not is_proven or shortfall < 1e-9
        verdicts.add((is_proven, bool(shortfall < 1e-9)))
    assert verdicts >= {(True, True), (False, False)}


@pytest.mark.parametrize("places", [4, 15])
@pytest.mark.parametrize(
    "huge", [pytest.param(1e6, marks=pytest.mark.slow), pytest.param(1e9, marks=pytest.mark.slow), 9_999_999_999]
)
@pytest.mark.parametrize(
    ("buyers", "huge_rows", "side_constraints"),
    [
        (161, 1, {"lower_is_better": True}),  # It stays out.
        (400, 240, {"lower_is_better": True}),  # So do most.
        (160, 1, {"lower_is_better": True}),  # It must be placed.
        (160, 100, {"lower_is_better": True}),
        (160, 1, {}),
        (160, 100, {}),
    ],
)
def test_buyers_with_only_huge_numbers_excuse_no_error_among_the_others(
    rng, use_auction_from, buyers, huge_rows, side_constraints, huge, places
):
    """A huge row is the same for every good, so the others' best total is what they would reach alone."""
    use_auction_from(0)
    for _ in range(4):
        small = rng.uniform(20, 20.2, (buyers - huge_rows, 160)).round(places)
        matrix = np.vstack([np.full((huge_rows, 160), huge), small])
        whole = Market.from_matrix(matrix)
        outcome = solve(Market(with_side_constraints(whole.pairs, **side_constraints), whole.values), progress=False)
        best = small[linear_sum_assignment(small, maximize=not side_constraints)].sum()
        assert sum(list(outcome.values.values())[huge_rows:]) == pytest.approx(best, abs=1e-8)
        assert outcome.is_equilibrium


def test_one_prohibitive_buyer_does_not_call_for_exact_arithmetic(rng):
    costs = np.vstack([np.full(200, 1e9), rng.uniform(0, 100, (200, 200))])
    whole = Market.from_matrix(costs)
    network = network_of(Market(with_side_constraints(whole.pairs, place_all=True), -whole.values))
    assert auction.solve_by_auction(network)
    assert is_precise(network)


@pytest.mark.parametrize("lower_is_better", [False, True])
@pytest.mark.parametrize("common", [1e10, 1e11, 3e11, 1e12])
def test_cents_decide_beside_a_huge_amount_that_all_bids_share(rng, use_auction_from, common, lower_is_better):
    use_auction_from(0)
    pairs = Shape(520, 52, 52, top=1, units=10).market(rng).pairs
    cents = rng.integers(10, size=len(pairs))
    signed = -cents if lower_is_better else cents
    values = (-common if lower_is_better else common) + signed / 100
    winning = flow.Flow(Market(with_side_constraints(pairs, place_all=lower_is_better), values)).winning
    matrix = signed.reshape(520, 52).repeat(10, axis=1)
    assert signed[winning].sum() == matrix[linear_sum_assignment(matrix, maximize=True)].sum()


@pytest.mark.parametrize("lower_is_better", [False, True])
@pytest.mark.parametrize(("common", "step"), [(1e9, 1e-5), (1e6, 1e-8), (1.0, 1e-14), (1e13, 0.01)])
def test_the_proof_takes_no_two_different_bids_for_a_tie(rng, use_auction_from, common, step, lower_is_better):
    use_auction_from(0)
    for _ in range(5):
        pairs = with_side_constraints(Shape(520, 52, 52, top=1, units=10).market(rng).pairs, place_all=lower_is_better)
        steps = rng.integers(100, size=len(pairs))
        winning = flow.Flow(Market(pairs, (-common if lower_is_better else common) + steps * step)).winning
        matrix = steps.reshape(520, 52).repeat(10, axis=1)
        assert steps[winning].sum() == matrix[linear_sum_assignment(matrix, maximize=True)].sum()
