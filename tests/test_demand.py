"""learn_from_demand against every bundle of small markets, and MRVM against its published optima."""

import itertools
import time
from collections import Counter

import numpy as np
import pytest
from scipy.optimize import linprog

from celearn import InputError, Market, Observations, generators, learn, learn_from_demand
from celearn.evidence import per_pair
from celearn.evidence.choices import Choices
from demand.simulators import ListedBuyers
from learning.harness.features import gsvm_features


class Small:
    """Any values at all on every bundle. Buyers pick the worst bundle that `error` allows."""

    def __init__(self, seed, noise=0.0, error=0.0, bias=0.0):
        self.rng = rng = np.random.default_rng(seed)
        self.buyers, self.goods = list(range(rng.integers(1, 4))), list("ABC"[: rng.integers(1, 4)])
        self.stock = rng.integers(1, 3, len(self.goods))
        self.bundles = np.array(list(itertools.product(*(range(units + 1) for units in self.stock))))
        self.values = rng.uniform(0, 10, (len(self.buyers), len(self.bundles))) * self.bundles.sum(axis=1)
        self.shifts = bias * rng.choice([-1, 1], self.values.shape)
        self.noise, self.error, self.bias, self.asked = noise, error, bias, Counter()
        self.answered = Counter()

    def row(self, bundle):
        return self.bundles.tolist().index([Counter(bundle)[good] for good in self.goods])

    def demand(self, buyer, prices):
        self.asked["demand"] += 1
        self.answered[buyer] += 1
        utilities = self.values[buyer] - self.bundles @ [prices[good] for good in self.goods]
        worst = np.where(utilities >= utilities.max() - self.error, utilities, np.inf).argmin()
        return dict(zip(self.goods, self.bundles[worst].tolist(), strict=True))

    def ask(self, buyer, bundle):
        self.asked["value"] += 1
        self.answered[buyer] += 1
        return (self.values + self.shifts)[buyer, self.row(bundle)] + self.rng.uniform(-self.noise, self.noise)

    def learn(self, **settings):
        supply = dict(zip(self.goods, self.stock.tolist(), strict=True))
        stated = {"noise_scale": self.noise, "demand_error": self.error, "bias": self.bias, "target_loss": 1.5}
        return learn_from_demand(self.buyers, self.goods, self.demand, self.ask, supply=supply, **stated | settings)

    def failures(self, result):
        """The bounds that brute force refutes."""
        held = [self.row(result.allocation[buyer]) for buyer in self.buyers]
        left = self.stock - self.bundles[held].sum(axis=0)
        prices = np.array([result.prices[good] for good in self.goods])
        assert left.min() >= 0
        assert prices @ left == 0
        utilities = self.values - self.bundles @ prices
        loss = (utilities.max(axis=1) - utilities[self.buyers, held]).max()
        welfare = self.values[self.buyers, held].sum()
        best = max(
            self.values[self.buyers, rows].sum()
            for rows in map(list, itertools.product(range(len(self.bundles)), repeat=len(self.buyers)))
            if (self.bundles[rows].sum(axis=0) <= self.stock).all()
        )
        rows = np.vstack([self.bundles[own] - self.bundles for own in held])
        gains = np.column_stack([rows, -np.ones(len(rows))])
        payments = np.column_stack([self.bundles[held], np.zeros(len(held))])
        estimates = np.array([result.values[buyer] for buyer in self.buyers])
        assert (self.bundles[held] @ prices <= estimates + 1e-12).all()
        least_loss = linprog(
            np.append(0 * prices, 1),
            np.vstack([gains, payments]),
            np.append(self.values[self.buyers, held][:, None] - self.values, estimates),
            bounds=[(0, 0 if spare else None) for spare in left] + [(0, None)],
        ).fun
        excess = {
            "loss": loss - result.certified_loss,
            "floor": result.floor - least_loss,
            "gap": best - welfare - result.welfare_gap,
            "efficiency": result.efficiency - welfare / best,
        }
        return {name for name, amount in excess.items() if amount > 1e-7}


ERRORS = [{}, {"noise": 1.0}, {"error": 1.0}, {"bias": 0.5}, {"noise": 0.2, "error": 0.5, "bias": 0.1}]


@pytest.mark.parametrize("errors", ERRORS)
def test_the_bounds_hold_over_every_bundle(errors):
    converged = 0
    for seed in range(24):
        market = Small(seed, **errors)
        rounds = (1, 2, 4, 8, 40, 40)[seed % 6]
        result = market.learn(max_rounds=rounds)
        assert not market.failures(result), seed
        assert result.demand_queries == market.asked["demand"] <= rounds * len(market.buyers)
        assert result.queries == market.asked["value"]
        assert result.converged == (result.reason == "the target is met")
        converged += result.converged
    assert converged >= 4


RANGE = {"noise_scale": None, "value_range": (-1, 61)}


@pytest.mark.parametrize(("errors", "stated"), [*((errors, {}) for errors in ERRORS), ({"noise": 1.0}, RANGE)])
def test_at_any_cap_no_bound_fails_and_no_buyer_passes_it(errors, stated):
    for seed, cap in enumerate([*range(1, 17), 1, 2, 3, 20, 30, 45, 60, 100]):
        market = Small(seed, **errors)
        result = market.learn(max_questions=cap, target_loss=0.8, **stated)
        assert 0 < max(market.answered.values()) <= cap
        assert not market.failures(result), seed
        assert result.demand_queries + result.queries == market.answered.total()


@pytest.mark.parametrize("noise", [0.0, 1.0])
def test_a_cap_counts_the_answers_of_earlier_runs(tmp_path, noise):
    for seed in range(6):
        market, path = Small(seed, noise=noise), tmp_path / f"{seed}.npz"
        for cap in (1, 3, 3, 2, 8, 5, 25, 25):
            before = market.answered.copy()
            result = market.learn(max_questions=cap, target_loss=0.2, checkpoint=path)
            assert all(market.answered[buyer] <= max(before[buyer], cap) for buyer in market.buyers)
            assert not market.failures(result), (seed, cap)
        assert market.learn(checkpoint=path).converged


@pytest.mark.parametrize("limit", [{"max_questions": 2}, {"max_questions": 9}, {"max_rounds": 1}])
def test_an_interrupt_at_any_question_leaves_a_limit_and_a_certificate(limit):
    for stop_at in range(1, 7):
        market, calls = Small(7, noise=0.5), itertools.count(1)

        def interrupted(honest, calls=calls, stop_at=stop_at):
            def answer(buyer, question):
                if next(calls) == stop_at:
                    raise KeyboardInterrupt
                return honest(buyer, question)

            return answer

        market.demand, market.ask = interrupted(market.demand), interrupted(market.ask)
        with pytest.raises(KeyboardInterrupt) as stop:
            market.learn(**limit)
        result = market.learn(resume=stop.value.observations, **limit)
        assert max(market.answered.values()) <= limit.get("max_questions", np.inf)
        assert result.efficiency > 0
        assert not market.failures(result)


def test_one_question_each_sells_everything_to_the_highest_bidder_and_claims_nothing():
    result = learn_from_demand(
        ["x", "y"],
        ["A", "B"],
        lambda *_: 1 / 0,
        lambda buyer, _: {"x": 3, "y": 5}[buyer],
        noise_scale=0,
        max_questions=1,
    )
    assert result.allocation == {"x": set(), "y": {"A", "B"}}
    assert (result.certified_loss, result.welfare_gap, result.efficiency) == (np.inf, np.inf, 0)
    assert result.reason == "max_questions is spent; these answers are too few to certify anything"


@pytest.mark.parametrize("cap", [0, -1, 2.5, "100", np.nan])
def test_a_cap_is_a_whole_number(cap):
    with pytest.raises(InputError, match="max_questions must be a whole number from 1"):
        Small(0).learn(max_questions=cap)


def _capped(model, cap, noise=0.0, **settings):
    """The result, and its true welfare."""
    rng = np.random.default_rng(0)
    result = learn_from_demand(
        model.buyers,
        model.goods,
        model.demand,
        lambda *pair: model.value(*pair) + rng.uniform(-noise, noise),
        supply=model.supply,
        noise_scale=noise,
        max_questions=cap,
        **settings,
    )
    return result, sum(model.value(*held) for held in result.allocation.items())


def test_stopping_early_on_mrvm_leaves_a_good_allocation():
    """The optimum is from the logs of marketdesignresearch/ML-CCA. Prices alone reach about 84% of it."""
    result, welfare = _capped(generators.mrvm(102), 45, target_loss=1e6)
    assert 0.95 < result.efficiency <= welfare / 11471553592.9
    assert "max_questions is spent" in result.reason


def test_under_noise_a_cap_is_shared_with_repeats():
    """With one answer for each bundle, this noise would hide about a sixth of the welfare."""
    result, welfare = _capped(generators.mrvm(102), 100, noise=2e7, target_loss=5e7)
    assert 0.94 < result.efficiency <= welfare / 11471553592.9


@pytest.mark.parametrize("cap", [100, 1000, 10_000])
def test_one_buyers_cap_neither_stops_the_others_nor_costs_them_their_goods(cap):
    """The gap rests on y's values alone, so y runs out first. Only x's own answers can then lower the loss."""
    model = ListedBuyers(Market.from_bids([("x", {"A", "B"}, 12), ("x", {"C"}, 3), ("y", {"A"}, 7), ("y", {"B"}, 7)]))
    result, welfare = _capped(model, cap, noise=1.0, target_loss=0.1)
    answers = np.bincount(result.observations.pairs.owners, result.observations.counts)
    assert welfare == 12
    assert answers.min() > cap / 2


def test_bundles_that_no_prices_reveal_are_found():
    """The best allocation gives A + B to x and C to y. At any prices, each would rather have nothing or more."""
    bids = [("x", "AB", 6.6), ("x", "ABC", 10), ("y", "C", 3.7), ("y", "BC", 7.8), ("z", "A", 0.5)]
    model = ListedBuyers(Market.from_bids((buyer, set(goods), value) for buyer, goods, value in bids))
    assert _capped(model, 100, target_loss=0.1)[1] == pytest.approx(10.3)


def test_activity_limits_leave_regional_buyers_their_bids_on_four_goods():
    free, limited = generators.gsvm(3), generators.gsvm(3, activity_limits=True)
    bids = dict(zip(free.pairs, free.values, strict=True))
    expected = {(buyer, goods): value for (buyer, goods), value in bids.items() if buyer == "6" or len(goods) <= 4}
    assert dict(zip(limited.pairs, limited.values, strict=True)) == expected
    assert len(expected) == 6 * 57 + 2**12
    for rows, own in zip(gsvm_features(limited), limited.pairs.by_buyer, strict=True):
        assert rows @ np.linalg.lstsq(rows, limited.values[own])[0] == pytest.approx(limited.values[own])
    model = ListedBuyers(limited)
    assert _capped(model, 100)[1] == pytest.approx(model.best_welfare())


def test_the_command_takes_activity_limits(cli, tmp_path):
    assert "4,438 bids" in cli("generate", "gsvm", "--activity-limits", "-o", tmp_path / "bids.csv").out


def test_a_range_serves_in_place_of_a_scale():
    for seed in range(4):
        market = Small(seed, noise=1.0)
        assert not market.failures(market.learn(noise_scale=None, value_range=(-1, 61), target_loss=5))


def test_the_bounds_fail_without_the_demand_error(monkeypatch):
    regrets = Choices.regrets
    monkeypatch.setattr(Choices, "regrets", lambda self, held: np.maximum(regrets(self, held) - self.error, 0))
    markets = [Small(seed, error=3.0) for seed in range(20)]
    assert set().union(*(market.failures(market.learn(max_rounds=8)) for market in markets)) >= {
        "loss",
        "gap",
        "efficiency",
    }


def test_the_bounds_fail_without_the_noise(monkeypatch):
    monkeypatch.setattr(per_pair.bounds, "mixture_radius", lambda counts, **_: 0 * counts)
    monkeypatch.setattr(Choices, "check", lambda _: None)
    markets = [Small(seed, noise=10.0) for seed in range(30)]
    failures = set().union(*(market.failures(market.learn(max_rounds=12, target_loss=20)) for market in markets))
    assert failures == {"loss", "floor", "gap", "efficiency"}


def test_the_shares_of_delta_add_up_to_less_than_one():
    answers = Small(5, noise=1.0).learn().observations
    positions = np.flatnonzero(answers.pairs.sizes)
    shares = 1 / per_pair._shared_among(answers, len(positions), positions)
    assert shares.sum() == pytest.approx(1 - 1 / (len(positions) + 1))


@pytest.mark.parametrize(("kind", "stop_at"), [("demand", 1), ("demand", 5), ("ask", 1), ("ask", 5)])
def test_a_checkpoint_loses_no_answer_of_either_kind(tmp_path, kind, stop_at):
    market, path = Small(7, noise=1.0), tmp_path / "answers.npz"
    honest, calls = getattr(market, kind), itertools.count(1)

    def interrupted(buyer, question):
        if next(calls) == stop_at:
            raise KeyboardInterrupt
        return honest(buyer, question)

    setattr(market, kind, interrupted)
    with pytest.raises(KeyboardInterrupt) as stop:
        market.learn(checkpoint=path)
    for kept in (stop.value.observations, Observations.load(path)):
        assert (len(kept.choices), kept.queries) == (market.asked["demand"], market.asked["value"])
    result = market.learn(checkpoint=path)
    assert (result.demand_queries, result.queries) == (market.asked["demand"], market.asked["value"])
    assert result.converged
    assert not market.failures(result)
    assert market.learn(checkpoint=path).demand_queries == market.asked["demand"] == result.demand_queries


def test_answers_resume_only_where_their_assumptions_hold():
    market = Small(7, error=1.0)
    answers = market.learn().observations
    with pytest.raises(InputError, match="demand_error=1"):
        market.learn(resume=answers, demand_error=0)
    with pytest.raises(InputError, match="other buyers, goods or supplies"):
        Small(1, error=1.0).learn(resume=answers)
    with pytest.raises(InputError, match="from learn_from_demand"):
        learn(answers.pairs, market.ask, noise_scale=0, target_loss=1, resume=answers)


def test_a_run_says_why_it_stopped():
    assert "max_rounds is spent" in Small(7).learn(max_rounds=1).reason
    assert "demand_error=3" in Small(7, error=3.0).learn().reason
    market = Small(7)
    honest = market.demand
    market.demand = lambda buyer, prices: time.sleep(0.02) or honest(buyer, prices)
    result = market.learn(time_limit=0.1)
    assert "time limit" in result.reason
    assert not market.failures(result)


@pytest.mark.parametrize(
    ("reply", "message"),
    [
        ({"Z"}, "'Z', which is not in `goods`"),
        ({"A": 2}, "2 units of 'A', whose supply is 1"),
        (["A", "A"], "2 units"),
        ({"A": 0.5}, "whole number"),
        ("A", "set of goods"),
        (None, "empty set for nothing"),
        ({"A"}, "contradicts demand_error=0"),
    ],
)
def test_a_bad_choice_gets_a_clear_message(reply, message):
    with pytest.raises(InputError, match=message):
        learn_from_demand([3, 5], ["A"], lambda *_: reply, lambda buyer, _bundle: buyer, noise_scale=0, target_loss=0.1)


def test_buyers_who_want_nothing_get_nothing():
    result = learn_from_demand(["x", "y"], ["A"], lambda *_: set(), lambda _buyer, _bundle: 0, noise_scale=1)
    assert (result.converged, result.efficiency, result.certified_loss, result.queries) == (True, 1, 0, 0)


def test_noisy_gsvm_takes_few_questions(rng):
    model = ListedBuyers(generators.gsvm(0))
    result = learn_from_demand(
        model.buyers, model.goods, model.demand, lambda *pair: model.value(*pair) + rng.uniform(-1, 1), noise_scale=1
    )
    assert result.converged
    assert result.demand_queries <= 60 * 7
    assert result.queries <= 50 * 7


def test_mrvm_has_the_optimum_that_sats_gives():
    """The figure is from the logs of marketdesignresearch/ML-CCA. The docstring of best_welfare has another."""
    assert generators.mrvm(102).best_welfare() == pytest.approx(11471553592.9, rel=1e-10)


def test_no_change_in_one_or_two_regions_beats_mrvm_demand(rng):
    model = generators.mrvm(rng)
    for buyer in model.buyers:
        scale = model.value(buyer, model.supply) / 98
        prices = dict(zip(model.goods, scale * rng.lognormal(0, 1.5, 42), strict=True))

        def utility(bundle, buyer=buyer, prices=prices):
            return model.value(buyer, bundle) - sum(prices[good] * units for good, units in bundle.items())

        best = dict(model.demand(buyer, prices))
        for _ in range(100):
            goods = [good for region in rng.integers(14, size=2) for good in model.goods[3 * region : 3 * region + 3]]
            other = best | {good: rng.integers(model.supply[good] + 1) * rng.integers(2) for good in goods}
            assert utility(other) <= utility(best) + 1e-3


def test_mrvm_cannot_be_listed(cli, tmp_path):
    assert "too many to list" in cli("generate", "mrvm", "-o", tmp_path / "bids.csv").err
