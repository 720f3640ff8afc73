"""The flow for single goods, on markets too large to enumerate, against linear programs and SciPy's matching."""

import signal
import subprocess
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment, linprog
from scipy.sparse import coo_array

from benchmark.singles import Shape
from celearn import Market, Oracle, check_equilibrium, learn, solve
from celearn.market.side_constraints import with_side_constraints
from celearn.support import compiled
from celearn.support.deadline import Deadline, OutOfTimeError
from celearn.welfare import choose_solver, network, shortest_paths
from celearn.welfare.flow import Flow
from helpers.new_process import in_a_new_process
from helpers.out_of_time import (
    no_time,  # noqa: F401
    students,
)


def short_and_slow(first, *, of):
    """The first few seeds of a sweep, which always run, and the rest, which are slow."""
    return [pytest.param(range(first), id="short"), pytest.param(range(first, of), id="rest", marks=pytest.mark.slow)]


@pytest.fixture(
    params=["as Python", pytest.param("compiled", marks=pytest.mark.slow), "frequent price updates", "by auction"]
)
def way(request, monkeypatch, use_auction_from):
    """Each way in which a flow can be found."""
    monkeypatch.setattr(compiled, "LOADING_SIZE", np.inf if request.param == "as Python" else 0)
    if request.param == "frequent price updates":
        monkeypatch.setattr(shortest_paths, "STEPS_PER_BID", 0)
    if request.param == "by auction":
        use_auction_from(0)


def drawn(seed, *, several=True, **side_constraints):
    """Either side may be the larger, or have the more room. Some bids are for nothing."""
    rng = np.random.default_rng(seed)
    buyers, goods = rng.integers(2, [30, 8] if seed % 2 else [8, 30])
    listed = np.argwhere(rng.random((buyers, goods)) < rng.uniform(0.2, 1))
    values = rng.integers(4, size=len(listed)) if seed % 3 else rng.uniform(0, 9, len(listed))
    bids = [(i, {j}, value) for (i, j), value in zip(listed.tolist(), values, strict=True)]
    bids += [(0, set(), 0), (buyers, {0}, 1)]
    wins = {buyer: int(rng.integers(1, 2 + goods // 2)) for buyer, *_ in bids} if several else None
    supply = dict(enumerate(rng.integers(1, 2 + buyers // 3, goods).tolist()))
    return Market.from_bids([bids[k] for k in rng.permutation(len(bids))], supply=supply, wins=wins, **side_constraints)


def best(market, allowed=True, *, supply=None, matches=None):
    """The most welfare from the `allowed` bids, with exactly so many `matches`. The program's corners are whole."""
    pairs = market.pairs
    bids = np.arange(len(market.pairs))
    rows = np.append(pairs.owners, len(pairs.buyers) + pairs.bundles.sole_goods.clip(min=0))
    matrix = coo_array((np.tile(pairs.sizes, 2), (rows, np.tile(bids, 2))), shape=(rows.max() + 1, len(bids)))
    limits = np.append(pairs.wins, pairs.supply if supply is None else supply)[: rows.max() + 1]
    count = {} if matches is None else {"A_eq": [pairs.sizes], "b_eq": [matches]}
    bounds = np.column_stack([0 * bids, pairs.sizes * allowed])
    result = linprog(-market.values, matrix, limits, bounds=bounds, **count)
    return -result.fun if result.success else -np.inf


def most_matches(market):
    return round(best(Market(market.pairs, np.ones(len(market.pairs)))))


@pytest.mark.usefixtures("way")
@pytest.mark.parametrize("seeds", short_and_slow(6, of=24))
@pytest.mark.parametrize("several", [False, True])
def test_the_extreme_prices_are_what_a_unit_more_or_less_is_worth(several, seeds):
    for seed in seeds:
        market = drawn(seed, several=several)
        flow = Flow(market)
        supply = market.pairs.supply
        welfare = best(market)
        assert market.values[flow.winning].sum() == pytest.approx(welfare)
        assert (market.values[flow.winning] > 0).all()
        lowest = flow.extreme_prices(highest=False)
        highest = flow.extreme_prices(highest=True)
        for good, unit in list(enumerate(np.eye(len(supply))))[:4]:
            assert lowest[good] == pytest.approx(best(market, supply=supply + unit) - welfare, abs=1e-9)
            assert highest[good] == pytest.approx(welfare - best(market, supply=supply - unit), abs=1e-9)


@pytest.mark.usefixtures("way")
@pytest.mark.parametrize("seeds", short_and_slow(20, of=60))
def test_a_forced_assignment_makes_the_most_matches_and_then_the_best_total(seeds):
    for seed in seeds:
        market = drawn(seed, several=seed % 4 > 0, lower_is_better=True)
        outcome = solve(market)
        matches = most_matches(market)
        assert sum(map(len, outcome.allocation.values())) == matches
        assert -outcome.welfare == pytest.approx(best(Market(market.pairs, -market.values), matches=matches))
        assert market.welfare(outcome.allocation) == pytest.approx(outcome.welfare)
        assert outcome.is_equilibrium
        assert check_equilibrium(market, outcome.allocation, prices=outcome.prices)


@pytest.mark.usefixtures("way")
@pytest.mark.parametrize("seeds", short_and_slow(6, of=20))
def test_vcg_leaves_each_buyer_what_it_adds(seeds):
    for seed in seeds:
        market = drawn(seed)
        outcome = solve(market, "vcg")
        welfare = best(market)
        for number, buyer in list(enumerate(market.pairs.buyers))[:6]:
            adds = welfare - best(market, market.pairs.owners != number)
            assert outcome.values[buyer] - outcome.payments[buyer] == pytest.approx(adds, abs=1e-9)


@pytest.mark.parametrize("auction_from", [0, np.inf])
@pytest.mark.parametrize("place_all", [False, True])
@pytest.mark.parametrize("seeds", short_and_slow(8, of=30))
def test_submarkets_are_exact_or_in_a_forced_assignment_upper_bounds(seeds, place_all, auction_from, use_auction_from):
    use_auction_from(auction_from)
    for seed in seeds:
        market = drawn(seed, several=False, place_all=place_all)
        pairs = market.pairs
        matches = most_matches(market)
        positions = np.append(pairs.empty, range(0, len(pairs), 1 + len(pairs) // 8))
        for position, found in zip(positions, Flow(market).submarkets(positions), strict=True):
            others = pairs.owners != pairs.owners[position]
            supply = pairs.unsold(np.array([position]))
            if place_all:
                assert found >= best(market, others, supply=supply, matches=matches - pairs.sizes[position]) - 1e-9
            else:
                assert found == pytest.approx(best(market, others, supply=supply))


@pytest.mark.parametrize("auction_from", [0, np.inf])
@pytest.mark.parametrize("place_all", [False, True])
def test_a_search_cut_short_at_any_step_leaves_a_true_gap_and_true_um_losses(
    place_all, auction_from, monkeypatch, use_auction_from
):
    use_auction_from(auction_from)
    monkeypatch.setattr(shortest_paths, "STEPS_PER_BID", 0)
    cut = 0
    for seed in range(60):
        market = drawn(seed, several=seed % 4 > 0, place_all=place_all)
        calls_until_time_is_up = seed % 4 if auction_from == 0 else seed
        calls = iter(range(calls_until_time_is_up))

        def limited(*arguments, calls=calls, **keywords):
            if next(calls, None) is None:
                raise OutOfTimeError
            return compiled.run_compiled(*arguments, **keywords)

        monkeypatch.setattr(network, "run_compiled", limited)
        outcome = solve(market, "min")
        matches = most_matches(market) if place_all else None
        verdict = check_equilibrium(market, outcome.allocation, prices=outcome.prices)
        assert -1e-9 <= best(market, matches=matches) - outcome.welfare <= outcome.gap + 1e-9
        assert (verdict.um_loss, verdict.rm_loss) == pytest.approx((outcome.um_loss, 0), abs=1e-9)
        assert matches in (None, sum(map(len, outcome.allocation.values())))
        cut += outcome.gap > 0
    assert cut > 10


@pytest.mark.parametrize("auction_from", [0, np.inf])
def test_python_and_machine_code_break_ties_alike(monkeypatch, rng, auction_from, use_auction_from):
    use_auction_from(auction_from)
    market = Shape(150, 40, 6, top=3, units=4, wins=2).market(rng)
    outcomes = []
    for size in (np.inf, 0):
        monkeypatch.setattr(compiled, "LOADING_SIZE", size)
        outcomes.append(solve(market))
    assert outcomes[0] == outcomes[1]


@pytest.mark.usefixtures("way")
@pytest.mark.parametrize("prohibitive", [1e9, 1e18, 1e90])
@pytest.mark.parametrize("buyers", [8, 9])
def test_a_prohibitive_cost_hides_no_small_one(prohibitive, buyers, rng):
    costs = rng.uniform(0, 1e-3, (buyers, 9))
    barred = rng.random(costs.shape) < 0.5
    least = costs[linear_sum_assignment(np.where(barred, np.inf, costs))].sum()
    bids = [(i, {j}, cost) for (i, j), cost in np.ndenumerate(np.where(barred, prohibitive, costs))]
    outcome = solve(Market.from_bids(bids, lower_is_better=True))
    assert outcome.welfare == pytest.approx(least, rel=1e-12)


@pytest.mark.slow
def test_a_dense_matrix_past_the_limit_on_bundles_is_solved(rng):
    values = rng.integers(1, 10**6, (2100, 2100))
    outcome = solve(Market.from_matrix(values), progress=False)
    assert (outcome.welfare, outcome.is_equilibrium) == (values[linear_sum_assignment(-values)].sum(), True)


@pytest.mark.parametrize(
    ("rule", "wins", "place_all"),
    [
        ("balanced", 1, False),
        pytest.param("min", 2, True, marks=pytest.mark.slow),
        pytest.param("vcg", 1, False, marks=pytest.mark.slow),
    ],
)
def test_memory_grows_with_the_bids_alone(rng, rule, wins, place_all):
    market = Shape(25_000, 25_000, 3, top=5, wins=wins).market(rng)
    market = Market(with_side_constraints(market.pairs, place_all=place_all), market.values)
    solve(market, rule, progress=False)
    tracemalloc.start()
    solve(Market(replace(market.pairs), market.values), rule, progress=False)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 800 * len(market.pairs)  # One bit for each buyer and good would be over 1,000.


def test_no_time_at_all_still_fills_the_capacity(rng):
    market = Shape(9000, 30, 5, top=100, units=250).market(rng)
    late = choose_solver(market, deadline=Deadline(0))
    assert 0 < late.welfare < choose_solver(market).welfare <= late.welfare + late.gap
    assert market.pairs.unsold(late.allocation).min() == 0


@pytest.mark.parametrize(
    ("slowed", "status"),
    [
        ("flow.AUCTION_FROM_BIDS, shortest_paths.STEPS_PER_BID = np.inf, 0", "units still to match"),
        ("shortest_paths.MOST_UNROUTED, auction.SCALING = -1, 1.001", "raising prices in steps of"),
    ],
)
@pytest.mark.slow
def test_a_long_flow_shows_progress_and_stops_at_ctrl_c(slowed, status):
    """With a pass over all the bids after each search, or thousands of phases, the whole would take long."""
    code = (
        "import signal, celearn.support.progress as shown; from celearn.welfare import auction, flow, shortest_paths;"
        "signal.signal(signal.SIGINT, signal.default_int_handler);"
        f"shown.QUIET_SECONDS = 0.2; {slowed};"
        "solve(Market.from_matrix(rng.random((3000, 1000))))"
    )
    with in_a_new_process(code, stderr=subprocess.PIPE) as process:
        assert any(status in line for line in process.stderr)
        process.send_signal(signal.SIGINT)
        assert "KeyboardInterrupt" in process.stderr.read()


@pytest.mark.usefixtures("no_time")
def test_nine_thousand_students_all_fit_without_any_time(rng):
    market = students(rng, 9000, 30, place_all=True)
    outcome = solve(market, time_limit=1)
    assert outcome.unplaced == []
    assert 0 < solve(market).welfare - outcome.welfare <= outcome.gap <= 9000 * 99
    values = Oracle(lambda positions, n: np.repeat(market.values[positions, None], n, axis=1))
    samples = learn(market.pairs, values, noise_scale=0, target_loss=1).observations
    result = learn(market.pairs, values, noise_scale=0, target_loss=1, resume=samples, time_limit=1)
    assert result.unplaced == []
    assert solve(market).welfare - result.welfare <= result.welfare_gap
    assert "time limit" in result.reason


@pytest.mark.usefixtures("no_time")
@pytest.mark.parametrize("bidder", [0, "must take it"])
@pytest.mark.parametrize("cost", [1e14, 1e16, 1e18])
def test_a_prohibitive_cost_does_not_hide_the_gap_of_a_forced_assignment(rng, bidder, cost):
    bids = [(student, {good}, rank) for student in range(600) for rank, good in enumerate(rng.permutation(200)[:5], 1)]
    market = Market.from_bids(
        [*bids, (bidder, {"far"}, cost)], lower_is_better=True, supply=dict.fromkeys(range(200), 4)
    )
    hurried = solve(market, time_limit=1)
    best = solve(market)
    assert 0 < sum(hurried.values[student] - best.values[student] for student in range(600)) <= hurried.gap
