import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

import reference
from celearn import InputError, Market, check_equilibrium, generators, solve
from celearn.equilibrium.alternatives import um_losses
from celearn.equilibrium.rules import LINEAR_RULES
from reference import EMPTY, markets, no_linear_equilibrium, random_bids


def objective(market, outcome, rule):
    if rule in ("min", "max"):
        return sum(outcome.prices.values())
    if rule == "balanced":
        return outcome.um_loss
    rows = {(buyer, EMPTY): 0.0 for buyer in outcome.allocation} | {(b, s): v for b, s, v in market.bids()}
    utility = {buyer: outcome.values[buyer] - outcome.payments[buyer] for buyer in outcome.allocation}
    return sum(max(0, v - sum(outcome.prices[g] for g in s) - utility[b]) for (b, s), v in rows.items())


@pytest.mark.parametrize("rule", LINEAR_RULES)
@given(market=markets(negative=True) | markets(unit_demand=True, negative=True, max_buyers=6))
def test_prices_match_the_full_program(rule, market):
    outcome = solve(market, rule)
    verdict = check_equilibrium(market.bids(), outcome.allocation, prices=outcome.prices)
    assert objective(market, outcome, rule) == pytest.approx(
        reference.price_objective(market, outcome.allocation, rule), abs=1e-6
    )
    assert outcome.um_loss == pytest.approx(reference.um_loss(market, outcome.allocation, outcome.prices), abs=1e-9)
    assert verdict.um_loss == pytest.approx(outcome.um_loss, abs=1e-9)
    assert verdict.rm_loss == 0
    assert verdict.is_equilibrium == outcome.is_equilibrium


@pytest.mark.parametrize("rule", LINEAR_RULES)
def test_row_generation_with_more_rows_than_its_pool(rule, rng, monkeypatch):
    monkeypatch.setattr("celearn.equilibrium.linear._POOL", 20)
    linear = set()
    for market in [
        generators.lsvm(rng, columns=3),
        *(random_bids(rng, buyers=12, goods=12, each=10) for _ in range(5)),
    ]:
        outcome = solve(market, rule)
        linear.add(outcome.is_equilibrium)
        expected = reference.price_objective(market, outcome.allocation, rule)
        assert objective(market, outcome, rule) == pytest.approx(expected, abs=1e-6)
    assert False in linear


@pytest.mark.parametrize("scale", [1e-9, 1, 1e12])
def test_the_unit_of_money_does_not_matter(scale):
    market = no_linear_equilibrium()
    scaled = Market(market.pairs, market.values * scale)
    assert solve(scaled, solver="highs").um_loss / scale == pytest.approx(10 / 3)
    assert not solve(scaled).is_equilibrium
    assert solve(scaled, "bundle").is_equilibrium


@given(markets() | markets(unit_demand=True))
def test_bundle_prices_are_an_equilibrium_of_least_revenue(market):
    outcome, bids, buyers = solve(market, "bundle"), list(market.bids()), market.pairs.buyers
    assert outcome.is_equilibrium
    assert check_equilibrium(bids, outcome.allocation, bundle_prices=outcome.bundle_prices).is_equilibrium
    coalitions = reference.subsets(buyers)
    outside = [[buyer not in coalition for buyer in buyers] for coalition in coalitions]
    room = [outcome.welfare - reference.welfare([bid for bid in bids if bid[0] in c]) + 1e-10 for c in coalitions]
    least = outcome.welfare + linprog([-1] * len(buyers), outside, room).fun
    assert sum(outcome.payments.values()) == pytest.approx(least, abs=1e-6)


def test_the_checker_catches_each_kind_of_failure():
    bids = [("a", {"A"}, 5), ("b", {"A"}, 3), ("b", {"B"}, 0)]
    assert check_equilibrium(bids, {"a": {"A"}}, prices={"A": 4, "B": 0}).is_equilibrium
    assert check_equilibrium(bids, {"a": {"A"}}, prices={"A": 2}).um_loss == 1
    assert check_equilibrium(bids, {"a": {"A"}}, prices={"A": 7}).um_loss == 2
    assert check_equilibrium(bids, {"a": {"A"}}, prices={"A": 4, "B": 1}).rm_loss == 1
    personal = {("a", frozenset("A")): 1, ("b", frozenset("A")): 3}
    verdict = check_equilibrium(bids, {"a": {"A"}}, bundle_prices=personal)
    assert (verdict.um_loss, verdict.rm_loss, verdict.is_equilibrium) == (0, 2, False)
    with pytest.raises(InputError, match="two buyers"):
        check_equilibrium(bids, {"a": {"A"}, "b": {"A"}}, prices={})


def test_the_published_loss_leaves_out_walking_away():
    market = Market.from_matrix([[5.0]])
    losses = um_losses(market, np.array([0]), np.array([6.0]))
    assert (losses.with_walking_away[0], losses.staying[0]) == (1, 0)


@given(markets(), st.integers(0, 1000), st.sampled_from(["min", "max", "balanced"]))
@settings(max_examples=150)
def test_theorem_1(market, seed, rule):
    """An α-equilibrium of one market is an (α + 2ε)-equilibrium of any ε-approximation."""
    epsilon, outcome = 0.25, solve(market, rule)
    errors = np.random.default_rng(seed).choice([-epsilon, epsilon], len(market.values)) * (market.pairs.sizes > 0)
    loss = reference.um_loss(Market(market.pairs, market.values + errors), outcome.allocation, outcome.prices)
    assert loss <= outcome.um_loss + 2 * epsilon + 1e-9
