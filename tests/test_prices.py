from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

from celearn import (
    Intervals,
    Market,
    Noise,
    certify,
    check_equilibrium,
    ea,
    generators,
    learn,
    learn_from_demand,
    read_market,
    solve,
    welfare_gap,
)
from celearn.equilibrium.rules import LINEAR_RULES
from helpers import reference
from helpers.checkout import ROOT
from helpers.reference import EMPTY, markets, markets_with_units, no_linear_equilibrium, random_bids
from noisy_markets.linear_program import LinearProgram


def objective(market, outcome, rule):
    if rule in ("min", "max"):
        return sum(outcome.payments.values())
    if rule in ("balanced", "capped"):
        return outcome.um_loss
    rows = {(buyer, EMPTY): 0.0 for buyer in outcome.allocation} | {(b, s): v for b, s, v in market.bids() if s}
    utility = {buyer: outcome.values[buyer] - outcome.payments[buyer] for buyer in outcome.allocation}
    return sum(
        max(0, v - sum(outcome.prices[g] for g in Counter(s).elements()) - utility[b]) for (b, s), v in rows.items()
    )


@pytest.mark.parametrize("rule", LINEAR_RULES)
@given(
    market=markets(negative=True)
    | markets(unit_demand=True, negative=True, max_buyers=6)
    | markets_with_units()
    | markets_with_units(unit_demand=True)
)
def test_prices_match_the_full_program(rule, market):
    outcome = solve(market, rule)
    verdict = check_equilibrium(market.bids(), outcome.allocation, prices=outcome.prices, supply=market.supply)
    assert objective(market, outcome, rule) == pytest.approx(
        reference.price_objective(market, outcome.allocation, rule), abs=1e-6
    )
    assert outcome.um_loss == pytest.approx(reference.um_loss(market, outcome.allocation, outcome.prices), abs=1e-9)
    assert verdict.um_loss == pytest.approx(outcome.um_loss, abs=1e-9)
    assert verdict.rm_loss == 0
    assert rule != "capped" or all(outcome.payments[b] <= outcome.values[b] for b in outcome.values)
    assert rule != "balanced" or sum(outcome.losses.values()) == pytest.approx(
        reference.price_objective(market, outcome.allocation, "losses"), abs=1e-6
    )
    assert verdict.is_equilibrium == outcome.is_equilibrium


@pytest.mark.parametrize("rule", LINEAR_RULES)
def test_row_generation_with_more_rows_than_its_pool(rule, rng, monkeypatch):
    monkeypatch.setattr("noisy_markets.price_program._POOL", 20)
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
    assert solve(scaled, solver="highs").um_loss / scale == pytest.approx(5)
    assert solve(scaled, "balanced").um_loss / scale == pytest.approx(10 / 3)
    assert not solve(scaled).is_equilibrium
    assert solve(scaled, "bundle").is_equilibrium


@given(markets(), st.integers(0, 1000), st.sampled_from(["min", "max", "balanced"]))
@settings(max_examples=150)
def test_theorem_1(market, seed, rule):
    """An α-equilibrium of one market is an (α + 2ε)-equilibrium of any ε-approximation."""
    epsilon, outcome = 0.25, solve(market, rule)
    errors = np.random.default_rng(seed).choice([-epsilon, epsilon], len(market.values)) * (market.pairs.sizes > 0)
    loss = reference.um_loss(Market(market.pairs, market.values + errors), outcome.allocation, outcome.prices)
    assert loss <= outcome.um_loss + 2 * epsilon + 1e-9


CONFLICT = [("x", {"A", "B"}, 300), ("y", {"A"}, 200), ("y", {"B"}, 200)]


@pytest.mark.parametrize("rule", LINEAR_RULES)
@pytest.mark.parametrize("link", [[], [("second", {"A"}, 1)]], ids=["apart", "linked"])
def test_a_conflict_does_not_spoil_a_part_that_can_clear(rule, link):
    outcome = solve(Market.from_bids([*CONFLICT, ("first", {"C"}, 40), ("second", {"C"}, 20), *link]), rule)
    assert 20 - 1e-6 <= outcome.prices["C"] <= 40 + 1e-6
    assert outcome.losses["first"] + outcome.losses["second"] < 1e-6 < outcome.um_loss


@pytest.mark.parametrize("huge", [1e9, 1e11, 1e15, 1e60])
def test_an_unrelated_bid_widens_no_tolerance(huge):
    bids = [("x", {"A", "B"}, 3), ("y", {"A"}, 2), ("y", {"B"}, 2), ("whale", {"Z"}, huge)]
    outcome = solve(Market.from_bids(bids))
    assert (outcome.is_equilibrium, outcome.um_loss) == (False, pytest.approx(1 / 2))
    assert not check_equilibrium(bids, outcome.allocation, prices=outcome.prices).is_equilibrium
    assert solve(Market.from_bids(bids), "bundle").payments["x"] == pytest.approx(2)


def test_a_huge_bid_in_the_same_part_hides_no_loss():
    bids = [("x", {"A", "B"}, 3), ("y", {"A"}, 2), ("y", {"B"}, 2), ("whale", {"Z"}, 1e11), ("y", {"Z"}, 1)]
    assert not solve(Market.from_bids(bids)).is_equilibrium
    assert solve(Market.from_bids(bids), "bundle").payments["x"] == pytest.approx(2)


DEE = [("Ana", {"B", "C"}, 110), ("Ben", {"B", "C"}, 270), ("Cy", {"A", "B", "D"}, 260), ("Dee", {"C", "D"}, 290)]


def test_a_winner_pays_over_its_bid_only_under_a_named_rule():
    market = Market.from_bids(DEE)
    balanced = solve(market, "balanced")
    assert (balanced.overcharged, balanced.payments["Dee"]) == (["Dee"], pytest.approx(370))
    default = solve(market)
    assert (default.overcharged, default.payments["Dee"], default.um_loss) == ([], 290, pytest.approx(120))


@given(markets())
def test_the_cap_leaves_an_equilibriums_prices_as_they_are(market):
    balanced = solve(market, "balanced")
    assert not balanced.is_equilibrium or solve(market).prices == pytest.approx(balanced.prices, abs=1e-12)


def test_no_certificate_charges_more_than_an_estimate(cli, file, rng):
    market = Market.from_bids(DEE)
    oracle = Noise(width=2).oracle(market, rng)
    worth = {(buyer, bundle): value for buyer, bundle, value in market.bids()}

    def demand(buyer, prices):
        [(bundle, value)] = [(bundle, value) for (who, bundle), value in worth.items() if who == buyer]
        return bundle if value > sum(map(prices.get, bundle)) else set()

    def ask(buyer, bundle):
        return reference.value(market, buyer, bundle)

    results = [
        learn(market.pairs, oracle, noise_scale=1, target_loss=1),
        learn_from_demand(market.pairs.buyers, list("ABCD"), demand, ask, noise_scale=0, target_loss=1),
        ea(market.pairs, oracle, samples=10**8, delta=0.1, value_range=(0, 300)).outcome,
    ]
    for result in results:
        assert result.payments["Dee"] <= result.values["Dee"]
        assert 119 <= result.floor <= result.certified_loss <= 121
    text = "buyer,bundle,value\n" + "".join(f"{buyer},{'+'.join(goods)},{value}\n" for buyer, goods, value in DEE)
    printed = cli("certify", file(text), "--noise-scale", 0, "--target-loss", 1, "--json").json
    assert (printed["payments"]["Dee"], printed["floor"], printed["converged"]) == (290, pytest.approx(120), True)


def test_the_floor_of_given_prices_is_for_prices_like_them():
    market = Market.from_bids(DEE)
    exact = Intervals(market, market.values, market.values, 0)
    assert certify(exact, {"Dee": {"C", "D"}}, {"C": 100, "D": 100}) == pytest.approx((170, 120))
    assert certify(exact, {"Dee": {"C", "D"}}, {"C": 200, "D": 200}) == pytest.approx((110, 80))


@given(markets(), st.integers(0, 1000))
def test_lemma_2(market, seed):
    """Markets within ε of each other have best welfares within εn."""
    errors = np.random.default_rng(seed).choice([-0.25, 0.25], len(market.values)) * (market.pairs.sizes > 0)
    moved = solve(Market(market.pairs, market.values + errors)).welfare - solve(market).welfare
    assert abs(moved) <= 0.25 * len(market.pairs.buyers) + 1e-9


@given(markets(), st.integers(0, 1000))
def test_theorem_3(market, seed):
    """Any allocation with prices that leave each buyer within ε, and unsold goods at 0, is within εn of the best."""
    rng, options = np.random.default_rng(seed), list(reference.allocations(list(market.bids())))
    chosen = options[rng.integers(len(options))]
    allocation = dict.fromkeys(market.pairs.buyers, EMPTY) | {buyer: bundle for buyer, bundle, _ in chosen}
    lost = solve(market).welfare - sum(amount for *_, amount in chosen)
    assert lost <= reference.price_objective(market, allocation, "balanced") * len(allocation) + 1e-6


def test_theorems_1_and_3_and_lemma_2_are_tight():
    """Each buyer holds the good that seemed as good, and is 2ε worse."""
    seeming, truth = Market.from_matrix([[5, 5], [5, 5]]), Market.from_matrix([[4.75, 5.25], [5.25, 4.75]])
    allocation, prices = {"0": frozenset("0"), "1": frozenset("1")}, {"0": 1, "1": 1}
    assert reference.um_loss(seeming, allocation, prices) == 0
    assert reference.um_loss(truth, allocation, prices) == 2 * 0.25
    assert solve(truth).welfare - 2 * 4.75 == 0.5 * 2
    assert solve(truth).welfare - solve(seeming).welfare == 0.25 * 2


@pytest.mark.parametrize("size", [5e9, 1e12])
@pytest.mark.parametrize("solver", ["auto", "branch", "highs", "cbc"])
def test_huge_bids_are_right_to_the_cent(size, solver):
    for seed in range(12):
        rng = np.random.default_rng(seed)
        pairs = random_bids(rng, buyers=5, goods=5, each=2, largest=2).pairs
        cents = rng.integers(0, 20, len(pairs)) / 100
        market = Market(pairs, size / 2 * pairs.sizes + cents)
        outcome = solve(market, solver=solver)
        assert outcome.welfare == pytest.approx(reference.welfare(list(market.bids())), abs=0.004, rel=0)
        loss = reference.um_loss(market, outcome.allocation, outcome.prices)
        assert outcome.um_loss == pytest.approx(loss, abs=0.005, rel=0)


def test_a_few_units_are_not_lost_beside_a_trillion():
    market = Market.from_bids([("a", {"A"}, 1e12), ("b", {"A"}, 1e12 + 15), ("c", {"A"}, 1e12 + 14.99)])
    assert welfare_gap(Intervals(market, market.values, market.values, 0), {"a": {"A"}}) == 15
    outcome = solve(market, "vcg")
    assert (outcome.payments["b"], outcome.tied) == (pytest.approx(1e12 + 14.99, abs=0.004, rel=0), False)
    cycle = Market.from_bids([("x", {"A", "B"}, 4e9), ("y", {"A"}, 2e9 + 0.03), ("y", {"B"}, 2e9 + 0.03)])
    assert solve(cycle).um_loss == pytest.approx(0.03, abs=1e-4)


def test_a_row_that_highs_refuses_is_an_error():
    program = LinearProgram()
    with pytest.raises(ArithmeticError, match="HiGHS refused"):
        program.add_rows(np.array([0]), program.add_variables(1), 1.0, np.array([np.inf]))


@pytest.mark.parametrize("rule", ["balanced", "min", "max", "capped"])
def test_rounding_does_not_close_a_tight_second_program(rule):
    market = read_market(ROOT / "tests" / "cases" / "cut-short-large.csv")
    outcome = solve(market, rule, time_limit=1e-6)
    verdict = check_equilibrium(market, outcome.allocation, prices=outcome.prices)
    assert outcome.um_loss == pytest.approx(verdict.um_loss, abs=0.01)
