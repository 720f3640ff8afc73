"""The auction that finds the best flow of a large market, and the proof that it has."""

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from benchmark.singles import Shape
from celearn import Market, solve
from celearn.market.values import with_terms
from celearn.support import compiled
from celearn.support.deadline import NEVER, OutOfTimeError
from celearn.welfare import auction, flow
from celearn.welfare.network import Network

KINDS = ["whole", "quality_plus_taste", "weight_times_quality"]


@pytest.fixture(autouse=True)
def compiled_at_once(monkeypatch):
    monkeypatch.setattr(compiled, "_LOADING_SIZE", 0)


def drawn(rng, values, *, place_all=False):
    """Either side may be the larger, or have the more room. In a placing the values are costs."""
    buyers, goods = map(int, rng.integers(2, 60, 2))
    bids = goods if rng.random() < 0.3 else int(rng.integers(1, goods // 2 + 1))
    units, wins = map(int, rng.choice([1, 1, 2, 5, 40], 2))
    market = Shape(buyers, goods, bids, int(rng.choice([3, 1000])), units, wins, values).market(rng)
    return Market(with_terms(market.pairs, place_all=place_all), -market.values if place_all else market.values)


def network_of(market):
    return Network(market, NEVER, goods_seek=False)


def by_shortest_paths(market):
    network = network_of(market)
    network.seat_all()
    return network


@pytest.mark.parametrize("place_all", [False, True])
@pytest.mark.parametrize("values", KINDS)
@pytest.mark.parametrize("steps", [1, 16])
def test_the_auction_ends_in_the_total_and_the_prices_of_shortest_paths(rng, monkeypatch, values, place_all, steps):
    """With few steps, most auctions are resumed, and many reverse auctions are given up."""
    monkeypatch.setattr(auction, "_STEPS_PER_CHECK", steps)
    monkeypatch.setattr(auction, "_MOST_CHECKS", 10_000)
    for _ in range(40):
        market = drawn(rng, values, place_all=place_all)
        ours, reference = network_of(market), by_shortest_paths(market)
        assert auction.solve_by_auction(ours)
        assert (ours.counts(ours.winning) <= ours.capacity).all()
        assert market.values[ours.winning].sum() == pytest.approx(market.values[reference.winning].sum(), rel=1e-12)
        if place_all:
            assert len(ours.winning) == len(reference.winning)
        else:
            highest = (network.highest(network.is_good, spare=0, others=0) for network in (ours, reference))
            assert next(highest)[ours.is_good] == pytest.approx(next(highest)[ours.is_good], abs=1e-9)


@pytest.mark.parametrize("values", KINDS)
def test_no_worse_flow_is_proven_best_whatever_the_prices(rng, values):
    """The flows are the best at slightly wrong values, so many fail in one place only."""
    verdicts = set()
    for _ in range(300):
        market = drawn(rng, values)
        errors = rng.normal(0, market.values.max(), len(market.values)) * (rng.random(len(market.values)) < 0.02)
        guess, best = by_shortest_paths(Market(market.pairs, market.values + errors)), by_shortest_paths(market)
        network = network_of(market)
        network.adopt(guess.seats.held, (guess if rng.random() < 0.5 else best).seats.prices)
        shortfall = market.values[best.winning].sum() - market.values[guess.winning].sum()
        is_proven = network.prove_best()
        assert not is_proven or shortfall < 1e-9
        verdicts.add((is_proven, bool(shortfall < 1e-9)))
    assert verdicts >= {(True, True), (False, False)}


@pytest.mark.parametrize("place_all", [False, True])
def test_shortest_paths_take_over_from_a_price_war(rng, monkeypatch, use_auction_from, place_all):
    market = drawn(rng, "weight_times_quality", place_all=place_all)
    expected = solve(market, "min")
    use_auction_from(0)
    monkeypatch.setattr(auction, "_STEPS_PER_CHECK", 0)
    monkeypatch.setattr(auction, "_MOST_CHECKS", 1)
    assert not auction.solve_by_auction(network_of(market))
    assert solve(market, "min") == expected


@pytest.mark.parametrize("values", [np.zeros(6), -np.ones(6), np.full(6, 1e-320)])
@pytest.mark.parametrize("place_all", [False, True])
def test_values_that_leave_no_room_for_a_step(use_auction_from, values, place_all):
    market = Market(with_terms(Market.from_matrix(np.ones((3, 2))).pairs, place_all=place_all), values)
    use_auction_from(0)
    assert len(flow.Flow(market).winning) == (2 if place_all or values[0] > 0 else 0)


def test_a_buyer_without_wins_takes_no_offer(rng):
    """A placing that serves the most buyers gives some of them none, and here the goods do the bidding."""
    market = Shape(6, 80, 80, top=9, wins=30).market(rng)
    market.pairs.terms.wins[::2] = 0
    network = network_of(market)
    assert network.goods_seek
    assert auction.solve_by_auction(network)
    assert market.values[network.winning].sum() == market.values[by_shortest_paths(market).winning].sum()
    assert not market.pairs.count_by_buyer(network.winning)[::2].any()


@pytest.fixture
def loops(monkeypatch):
    """The name of each loop that a network runs. One call looks at every bid 16 times at most."""
    names, run = [], Network.run

    def recorded(network, loop, *given, **named):
        names.append(loop.__name__)
        return run(network, loop, *given, **named)

    monkeypatch.setattr(Network, "run", recorded)
    return names


@pytest.mark.parametrize("values", KINDS)
@pytest.mark.parametrize(("buyers", "goods", "units"), [(600, 600, 1), (900, 40, 20), (40, 900, 1)])
@pytest.mark.parametrize("by_auction", [False, True])
def test_large_markets_match_scipy_with_little_work(rng, monkeypatch, loops, by_auction, values, buyers, goods, units):
    if by_auction:  # Shortest paths give up at once, and may not come back.
        monkeypatch.setattr(Network, "seat_all", lambda _, *, may_give_up: not may_give_up)
    market = Shape(buyers, goods, goods, top=100, units=units, values=values).market(rng)
    matrix = market.values.reshape(buyers, goods).repeat(units, axis=1)
    outcome = solve(market, progress=False)
    assert outcome.welfare == pytest.approx(matrix[linear_sum_assignment(-matrix)].sum(), rel=1e-13)
    assert outcome.is_equilibrium
    assert len(loops) < 60


def test_a_large_market_that_shortest_paths_find_easy_holds_no_auction(rng, loops):
    """Along this chain each buyer wins its best good, but an auction would pass every price rise down the line."""
    size = 9000
    chain = [(buyer, good) for buyer in range(size) for good in range(buyer, min(buyer + 3, size))]
    bids = [(buyer, {good}, size - good + rng.random()) for buyer, good in chain]
    outcome = solve(Market.from_bids(bids), progress=False)
    assert all(outcome.allocation[buyer] == {buyer} for buyer in range(size))
    assert "outbid" not in loops


@pytest.mark.parametrize("place_all", [False, True])
def test_the_auction_takes_over_when_shortest_paths_slow_down_late(rng, loops, place_all):
    """The keenest 70% of the buyers each want a good of their own. The rest agree on which goods are better."""
    easy, hard = 700, 300
    bids = [(buyer, {buyer}, 2.0) for buyer in range(easy)]
    matrix = np.outer(rng.random(hard), rng.random(hard))
    bids += [(easy + row, {easy + column}, value) for (row, column), value in np.ndenumerate(matrix)]
    outcome = solve(Market.from_bids(bids, place_all=place_all), progress=False)
    assert outcome.welfare == pytest.approx(2 * easy + matrix[linear_sum_assignment(-matrix)].sum(), rel=1e-13)
    assert "outbid" in loops
    assert loops.count("join") <= 3


@pytest.mark.parametrize("places", [4, 15])
@pytest.mark.parametrize("huge", [1e6, 1e9, 9_999_999_999])
@pytest.mark.parametrize(
    ("buyers", "huge_rows", "terms"),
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
    rng, use_auction_from, buyers, huge_rows, terms, huge, places
):
    """A huge row is the same for every good, so the others' best total is what they would reach alone."""
    use_auction_from(0)
    for _ in range(4):
        small = rng.uniform(20, 20.2, (buyers - huge_rows, 160)).round(places)
        matrix = np.vstack([np.full((huge_rows, 160), huge), small])
        whole = Market.from_matrix(matrix)
        outcome = solve(Market(with_terms(whole.pairs, **terms), whole.values), progress=False)
        best = small[linear_sum_assignment(small, maximize=not terms)].sum()
        assert sum(list(outcome.values.values())[huge_rows:]) == pytest.approx(best, abs=1e-8)
        assert outcome.is_equilibrium


def test_one_prohibitive_buyer_does_not_call_for_exact_arithmetic(rng):
    costs = np.vstack([np.full(200, 1e9), rng.uniform(0, 100, (200, 200))])
    whole = Market.from_matrix(costs)
    network = network_of(Market(with_terms(whole.pairs, place_all=True), -whole.values))
    assert auction.solve_by_auction(network)
    assert network.is_precise()


@pytest.mark.parametrize("share_of_zeros", [0.3, 0.9])
def test_a_placing_that_costs_nothing_is_proven_best(rng, share_of_zeros):
    costs = rng.uniform(0, 100, (120, 100))
    costs[rng.random(costs.shape) < share_of_zeros] = 0
    whole = Market.from_matrix(costs)
    network = network_of(Market(with_terms(whole.pairs, place_all=True), -whole.values))
    assert auction.solve_by_auction(network)
    assert network.values[network.winning].tolist() == [0] * 100


@pytest.mark.parametrize("lower_is_better", [False, True])
@pytest.mark.parametrize("common", [1e10, 1e11, 3e11, 1e12])
def test_cents_decide_beside_a_huge_amount_that_all_bids_share(rng, use_auction_from, common, lower_is_better):
    use_auction_from(0)
    pairs = Shape(520, 52, 52, top=1, units=10).market(rng).pairs
    cents = rng.integers(10, size=len(pairs))
    signed = -cents if lower_is_better else cents
    values = (-common if lower_is_better else common) + signed / 100
    winning = flow.Flow(Market(with_terms(pairs, place_all=lower_is_better), values)).winning
    matrix = signed.reshape(520, 52).repeat(10, axis=1)
    assert signed[winning].sum() == matrix[linear_sum_assignment(matrix, maximize=True)].sum()


@pytest.mark.parametrize(("values", "auctions"), [("whole", 0), ("weight_times_quality", 1)])
def test_a_placing_goes_to_the_auction_only_if_buyers_agree(rng, monkeypatch, values, auctions):
    """With a prohibitive row that must be placed, the auction is the slow way."""
    calls = []
    monkeypatch.setattr(flow, "solve_by_auction", lambda network: calls.append(1) or auction.solve_by_auction(network))
    market = Shape(300, 300, 300, top=1000, values=values).market(rng)
    costs = market.values.reshape(300, 300).round(2)
    costs[0] = 999_999
    placing = flow.Flow(Market(with_terms(market.pairs, place_all=True), -costs.ravel()))
    assert costs.take(placing.winning).sum() == pytest.approx(costs[linear_sum_assignment(costs)].sum(), abs=1e-6)
    assert len(calls) == auctions


def test_a_placing_in_a_few_large_courses_goes_to_the_auction_at_the_first_check(rng, loops):
    costs = (rng.uniform(0, 50, 10) + rng.uniform(0, 50, (20_000, 10))).round(2)
    bids = [(student, {course}, cost) for (student, course), cost in np.ndenumerate(costs)]
    outcome = solve(Market.from_bids(bids, supply=dict.fromkeys(range(10), 2200), lower_is_better=True), progress=False)
    assert outcome.is_equilibrium
    assert not outcome.unplaced
    assert loops.count("join") == 1
    assert "outbid" in loops


def test_a_time_limit_never_trades_a_proven_flow_for_a_first_phase(rng, monkeypatch):
    """Not all are placed at the first floor, so a second auction starts."""
    market = Shape(80, 80, 80, top=1000).market(rng)
    market.values[:80] = 999_999
    network = network_of(Market(with_terms(market.pairs, place_all=True), -market.values))
    phase, floors, flows = auction._phase, [], []

    def phase_until_the_second_auction_has_had_one(network, prices, epsilon):
        floors.append(network.floor)
        flows.append(network.winning.tolist())
        if len(floors) > 1 and floors[-2] != floors[0]:
            raise OutOfTimeError
        return phase(network, prices, epsilon)

    monkeypatch.setattr(auction, "_phase", phase_until_the_second_auction_has_had_one)
    with pytest.raises(OutOfTimeError):
        auction.solve_by_auction(network)
    assert flows[-1] == flows[-2] != []


@pytest.mark.parametrize("lower_is_better", [False, True])
@pytest.mark.parametrize(("common", "step"), [(1e9, 1e-5), (1e6, 1e-8), (1.0, 1e-14), (1e13, 0.01)])
def test_the_proof_takes_no_two_different_bids_for_a_tie(rng, use_auction_from, common, step, lower_is_better):
    use_auction_from(0)
    for _ in range(5):
        pairs = with_terms(Shape(520, 52, 52, top=1, units=10).market(rng).pairs, place_all=lower_is_better)
        steps = rng.integers(100, size=len(pairs))
        winning = flow.Flow(Market(pairs, (-common if lower_is_better else common) + steps * step)).winning
        matrix = steps.reshape(520, 52).repeat(10, axis=1)
        assert steps[winning].sum() == matrix[linear_sum_assignment(matrix, maximize=True)].sum()
