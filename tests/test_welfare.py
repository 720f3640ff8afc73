import tracemalloc
from collections import Counter

import numpy as np
import pulp
import pytest
from hypothesis import given, settings
from scipy.optimize import linear_sum_assignment

from celearn import InputError, Market, generators, read_market, solve
from celearn.market import NOTHING
from celearn.market.units import Units
from celearn.support.deadline import NEVER
from celearn.welfare import branching, choose_solver, fastest, program
from celearn.welfare.packing import Packing, Search
from helpers import reference
from helpers.checkout import ROOT
from helpers.reference import markets, random_bids
from noisy_markets.elicitation import BOUNDS, eap, prune
from noisy_markets.noise import uniform_oracle
from noisy_markets.welfare import Assignment, relaxed_submarkets, tables


def assert_optimal(market, name):
    solver = choose_solver(market, name)
    bids = list(market.bids())
    chosen = [bids[k] for k in solver.allocation if k != NOTHING]
    goods = [good for _, bundle, _ in chosen for good in bundle]
    assert len(goods) == len(set(goods))
    assert all(market.pairs.owners[k] == i for i, k in enumerate(solver.allocation) if k != NOTHING)
    assert all(value > 0 for *_, value in chosen)
    assert solver.welfare == pytest.approx(sum(value for *_, value in chosen))
    assert solver.welfare == pytest.approx(reference.welfare(bids))
    assert solver.gap == 0


def true_submarkets(market):
    return np.array([reference.submarket(market, *pair) for pair in market.pairs])


def everything(market):
    return np.arange(len(market.pairs))


@given(markets(unit_demand=True, negative=True, max_buyers=5))
@settings(max_examples=200)
def test_assignment_and_its_submarkets(market):
    assert_optimal(market, "assignment")
    assert choose_solver(market, "assignment").submarkets(everything(market)) == pytest.approx(
        true_submarkets(market), abs=1e-9
    )


@given(markets(negative=True, max_goods=7))
@settings(max_examples=200)
def test_subset_program_and_its_submarkets(market):
    assert_optimal(market, "subsets")
    expected, solver = true_submarkets(market), choose_solver(market, "subsets")
    assert solver.submarkets(everything(market)) == pytest.approx(expected)
    assert solver.submarkets(everything(market)[::-3]) == pytest.approx(expected[::-3])


@pytest.mark.parametrize("backend", ["branch", "highs", "cbc"])
@given(market=markets(negative=True))
@settings(max_examples=50)
def test_integer_program(backend, market):
    assert_optimal(market, backend)


@pytest.mark.parametrize("shape", [(1, 1), (1, 5), (5, 1), (4, 4), (9, 3), (3, 9)])
def test_the_librarys_assignment_in_every_shape(rng, shape):
    """Against an assignment problem for each pair and each good, with ties, zeros and missing pairs."""

    def best(matrix):
        return matrix[linear_sum_assignment(matrix, maximize=True)].sum()

    for _ in range(30):
        matrix = rng.integers(0, 4, shape) * rng.choice([1, 0.1])
        whole = Market.from_matrix(matrix)
        listed = np.flatnonzero((whole.values > 0) | (rng.random(matrix.size) < 0.5) | (everything(whole) == 0))
        solver = Assignment(Market(whole.pairs.take(listed), whole.values[listed]))
        rest = [best(np.delete(np.delete(matrix, i, 0), j, 1)) for i, j in np.ndindex(shape)]
        assert solver.market.welfare(solver.allocation) == pytest.approx(best(matrix)) == solver.welfare
        assert solver.submarkets(np.arange(len(listed))) == pytest.approx(np.take(rest, listed), abs=1e-9)
        highest = [best(matrix) - best(np.delete(matrix, j, 1)) for j in range(shape[1])]
        lowest = [best(np.column_stack([matrix, column])) - best(matrix) for column in matrix.T]
        assert solver.extreme_prices(highest=True) == pytest.approx(highest, abs=1e-9)
        assert solver.extreme_prices(highest=False) == pytest.approx(lowest, abs=1e-9)


@pytest.mark.parametrize("bound", BOUNDS)
@pytest.mark.parametrize("shape", [(20_000, 20), (20, 20_000)])
def test_eap_on_a_lopsided_market_takes_memory_by_the_pair(rng, shape, bound):
    truth = Market.from_matrix(rng.uniform(0, 10, shape))
    settings = {"samples": [10**14, 10**15], "deltas": [0.05, 0.05], "value_range": 12, "bound": bound}
    optimum = Assignment(truth).allocation
    tracemalloc.start()
    found = eap(truth.pairs, uniform_oracle(truth, 2, rng), **settings)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 300 * len(truth.pairs)  # A square of the larger side would take 8,000.
    assert set(optimum[optimum != NOTHING]) <= set(found.active)
    assert bound != "exact" or len(found.active) < len(truth.pairs) / 2


@given(markets(negative=True) | markets(unit_demand=True, negative=True))
@settings(max_examples=200)
def test_relaxations_never_undercut_a_submarket(market):
    exact, bids = true_submarkets(market), list(market.bids())
    assert np.all(program.AnytimeProgram(market).submarkets(everything(market)) >= exact - 1e-9)
    assert program.quick_bound(market, Packing.of(market)) >= reference.welfare(bids) - 1e-9
    papers = [
        sum(
            reference.welfare([b for b in bids if b[0] == k and not b[1] & bundle])
            for k in market.pairs.buyers
            if k != i
        )
        for i, bundle in market.pairs
    ]
    assert relaxed_submarkets(market, everything(market)) == pytest.approx(papers, abs=1e-8)


def test_rounding_in_the_relaxed_bound_prunes_no_winner(rng):
    """All want the same good, so the bound is a small difference of two large sums."""
    for _ in range(20):
        market = Market.from_matrix(rng.uniform(9, 10, (50_000, 1)))
        assert market.values.argmax() in prune(market, everything(market), error=0.0, bound="relaxed")


def test_bounds_on_markets_too_wide_for_tables(rng, monkeypatch):
    market = random_bids(rng, buyers=3, goods=200, each=6, largest=25)
    exact = true_submarkets(market) - 1e-9
    assert fastest(market.pairs) == "branch"
    assert np.all(relaxed_submarkets(market, everything(market)) >= exact)
    resolved = program.AnytimeProgram(market).submarkets(everything(market))
    monkeypatch.setattr(program, "_RESOLVE_LIMIT", 0)
    assert np.all(resolved >= exact)
    assert np.all(program.AnytimeProgram(market).submarkets(everything(market)) >= resolved - 1e-6)


@pytest.mark.parametrize("shape", [(1, 1, 1), (8, 2, 4), (2, 16, 1), (1, 4, 64)])
@pytest.mark.parametrize("unrolled", [0, 2, 4])
def test_convolution_in_every_layout(rng, monkeypatch, shape, unrolled):
    monkeypatch.setattr(tables, "_bits_to_unroll", lambda *_: unrolled)
    first = rng.random((16, shape[0], 1, shape[2])) + np.bitwise_count(np.arange(16))[:, None, None, None]
    second = 3 * rng.random((16, shape[0], shape[1], 1))
    expected = [np.max([first[t ^ a] + second[a] for a in range(16) if a & t == a], axis=(0, 1)) for t in range(16)]
    assert np.array_equal(tables.convolve(first, second), expected)


@pytest.mark.parametrize("seed", range(4))
def test_subset_program_against_the_integer_program_at_size(seed):
    rng = np.random.default_rng(seed)
    for market in (
        generators.gsvm(rng, regions=4),
        generators.lsvm(rng, columns=3),
        random_bids(rng, buyers=15, goods=14),
    ):
        solver, pairs = choose_solver(market, "subsets"), market.pairs
        assert solver.welfare == pytest.approx(choose_solver(market, "highs").welfare)
        for k, rest in zip(some := rng.choice(len(pairs), 3), solver.submarkets(some), strict=True):
            apart = pairs.compatible_with(k)
            assert rest == pytest.approx(choose_solver(Market(pairs, market.values * apart), "highs").welfare)


def test_rounded_ties_do_not_compound_in_large_assignments(rng):
    market = Market.from_matrix(np.add.outer(rng.random(120), rng.random(120)) / 3)
    solver = choose_solver(market)
    assert market.values + solver.submarkets(everything(market)) == pytest.approx(solver.welfare, abs=1e-10)


@pytest.mark.parametrize("backend", ["branch", "highs", "cbc"])
def test_a_stopped_search_reports_its_gap(rng, backend):
    market = random_bids(rng, buyers=400, goods=150, largest=7)
    outcome = solve(market, "bundle", solver=backend, time_limit=0.01)
    sold = [good for bundle in outcome.allocation.values() for good in bundle]
    assert len(sold) == len(set(sold)) > 0
    assert 0 < outcome.gap < outcome.welfare
    assert not outcome.is_equilibrium
    assert not outcome.least_revenue


def test_the_automatic_choice_and_unsuitable_overrides(rng):
    wide = random_bids(rng, buyers=20, goods=200, largest=20)
    assert fastest(generators.uniform(rng, buyers=200, goods=200).pairs) == "assignment"
    assert fastest(generators.lsvm(rng).pairs) == "subsets"
    assert fastest(random_bids(rng, buyers=20, goods=24, each=5).pairs) == "branch"
    for name in ("subsets", "assignment", "nonesuch"):
        with pytest.raises(InputError, match=name):
            solve(wide, solver=name)


def test_a_warm_start_leaves_the_bound_true(monkeypatch):
    market, bounds = read_market(ROOT / "tests" / "cases" / "warm-start.csv"), []
    best = choose_solver(market, "highs")
    without = np.where(market.pairs.owners == market.pairs.buyers.index("big"), 0.0, market.values)
    monkeypatch.setattr(Search, "tighten", lambda _, bound: bounds.append(bound))
    welfare = best.with_values(without, NEVER, best.allocation).welfare
    assert min(bounds) >= welfare - 1e-6


@pytest.mark.parametrize("takes_gap", [False, True])
def test_another_solver_is_never_taken_at_its_word(monkeypatch, takes_gap):
    class Hasty(pulp.LpSolver):
        """It calls the first bid alone optimal."""

        def available(self):
            return True

        def actualSolve(self, problem):
            problem.assignVarsVals({variable.name: variable.name == "x0" for variable in problem.variables()})
            problem.assignStatus(pulp.LpStatusOptimal)

    def get_solver(_name, **options):
        if "gapRel" in options and not takes_gap:
            raise TypeError("unexpected keyword argument 'gapRel'")
        return Hasty()

    monkeypatch.setattr(pulp, "getSolver", get_solver)
    outcome = solve(Market.from_bids([("a", {"A", "B"}, 3), ("b", {"A"}, 2), ("c", {"B"}, 2)]), solver="GLPK_CMD")
    assert (outcome.welfare, outcome.gap) == (4, 0)


def in_blocks(rng, *, parts, units=1):
    """In each part, 24 buyers bid on a few of 14 goods, or on several units of a few of 4."""
    goods, bids = 14 if units == 1 else 4, {}
    for buyer in range(24 * parts):
        for _ in range(3):
            wanted = goods * (buyer % parts) + rng.choice(goods, rng.integers(1, 4), replace=False)
            bundle = Units({good: int(rng.integers(1, 1 + min(units, 3))) for good in wanted.tolist()})
            bids[buyer, bundle] = sum(bundle.values()) * rng.uniform(1, 10)
    return Market.from_bids(
        [(*pair, value) for pair, value in bids.items()], supply={good: units for _, held in bids for good in held}
    )


@pytest.mark.parametrize(("name", "units"), [("subsets", 1), ("quantities", 9)])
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


def test_many_parts_share_the_allowance_for_a_hard_search(rng):
    """Each of these tables is quick, but together they take several times as long as the programs."""

    def kinds(market, **wanted):
        return {type(solver).__name__ for _, solver in choose_solver(market, **wanted).parts}

    assert kinds(in_blocks(rng, parts=1), solves=1) == {"SubsetTables"}
    assert kinds(in_blocks(rng, parts=40), solves=1) == {"AnytimeProgram"}
    assert kinds(in_blocks(rng, parts=40)) == {"SubsetTables"}  # Only a table gives exact submarkets.


def close_bids_on_triples(rng, *, parts):
    """In each part, 20 buyers bid nearly the same on triples of 16 goods, which makes branch and bound slow."""
    bids = {}
    for buyer in range(20 * parts):
        for _ in range(4):
            triple = 16 * (buyer % parts) + rng.choice(16, 3, replace=False)
            bids[buyer, frozenset(triple.tolist())] = rng.uniform(29, 31)
    return Market.from_bids([(*pair, value) for pair, value in bids.items()])


@pytest.mark.parametrize("rule", ["capped", "vcg", "bundle"])
def test_a_part_whose_search_is_hard_gets_its_table(rng, monkeypatch, rule):
    market = close_bids_on_triples(rng, parts=8)
    by_tables = solve(market, rule, solver="subsets")
    nodes, solve_node = Counter(), branching._Relaxation.solve

    def counting(relaxation, *given):
        nodes[relaxation] += 1
        return solve_node(relaxation, *given)

    monkeypatch.setattr(branching._Relaxation, "solve", counting)
    outcome = solve(market, rule)
    assert outcome.allocation == by_tables.allocation
    assert outcome.payments == pytest.approx(by_tables.payments)
    assert (outcome.gap, outcome.rule_met) == (0, True)
    most_nodes = max(nodes.values())
    solve(market, solver="branch")
    assert max(nodes.values()) > 5 * most_nodes
