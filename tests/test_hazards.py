"""Ways in which answers can void the guarantee, each refused without losing them."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from celearn import InputError, Market, Noise, Observations, Oracle, ea, eap, generators, learn
from helpers import reference

PAIRS = [(buyer, {"A"}) for buyer in range(3)]
TASK = {"value_range": (0, 20), "target_loss": 0.3}
NOISES = {
    "added": lambda rng, mean, n: mean + rng.uniform(-1, 1, n),
    "multiplied": lambda rng, mean, n: mean * rng.uniform(0.8, 1.2, n),
    "in cents": lambda rng, mean, n: np.round(mean + rng.uniform(-1, 1, n), 2),
    "two-point": lambda rng, mean, n: mean + rng.choice([-1, 1], n),
    "dice": lambda rng, mean, n: mean + rng.integers(-3, 4, n),
    "constant": lambda _, mean, n: np.full(n, mean),
    "rare outlier": lambda rng, mean, n: mean + rng.uniform(0, 1e-3, n) + 9 * (rng.random(n) < 0.1),
}


def simulator(noise, seed):
    rng = np.random.default_rng(seed)
    return lambda buyer, _, n: NOISES[noise](rng, 10 + buyer / 7, n)


@pytest.mark.parametrize("told", [{"value_range": (0, 20)}, {"noise_scale": 2.1}])
@pytest.mark.parametrize("budget", [30, 48, 500])
@pytest.mark.parametrize("noise", ["added", "multiplied", "in cents"])
def test_a_restarted_seed_is_refused_and_a_new_one_resumes(tmp_path, noise, budget, told):
    task = told | {"target_loss": 0.3, "checkpoint": tmp_path / "answers"}
    learn(PAIRS, simulator(noise, 0), max_queries=budget, **task)
    with pytest.raises(InputError, match=r"replaying.*new seed") as caught:
        learn(PAIRS, simulator(noise, 0), **task)
    assert caught.value.observations.queries == Observations.load(task["checkpoint"]).queries == budget
    assert learn(PAIRS, simulator(noise, 1), **task).converged


@pytest.mark.parametrize("noise", NOISES)
def test_fresh_seeds_are_never_taken_for_a_replay(noise):
    answers = None
    for seed in range(25):
        task = TASK | {"target_loss": 0.01, "max_queries": 20 * (seed + 1), "bias": 1e-6}
        answers = learn(PAIRS, simulator(noise, seed), resume=answers, **task).observations
    assert answers.queries == 500


def test_a_generator_that_is_made_anew_in_each_call_is_refused():
    with pytest.raises(InputError, match="replaying"):
        learn(PAIRS, lambda buyer, _, n: 10 + np.random.default_rng(buyer).uniform(-1, 1, n), **TASK)


@pytest.mark.parametrize("mean", [21.0, -0.5, np.nan])
def test_a_direct_mean_must_lie_in_the_range(mean):
    oracle = Oracle(lambda *_: pytest.fail("drawn"), lambda positions, _: np.full(len(positions), mean))
    with pytest.raises(InputError, match="buyer 0"):
        ea(PAIRS, oracle, samples=10, delta=0.1, value_range=(0, 20))
    with pytest.raises(InputError, match="buyer 0"):
        eap(PAIRS, oracle, samples=[10, 20], deltas=[0.1, 0.1], value_range=(0, 20))


def test_an_answer_outside_the_range_is_kept_and_counts_in_full_under_the_true_range(tmp_path, rng):
    log, task = [], TASK | {"checkpoint": tmp_path / "answers"}

    def ask(buyer, _):
        log.append((buyer, 35.0 if len(log) == 20 else 10 + rng.uniform(-1, 1)))
        return log[-1][1]

    with pytest.raises(InputError, match="answered 35, outside") as caught:
        learn(PAIRS, ask, **task)
    assert "widen" not in str(caught.value)
    assert caught.value.observations.queries == len(log)
    with pytest.raises(InputError, match="must hold the saved answer 35"):
        learn(PAIRS, ask, **task | {"value_range": (0, 30)})
    with pytest.raises(InputError, match="the saved answer 35 is outside"):
        learn(PAIRS, ask, **task)
    result = learn(PAIRS, ask, max_queries=200, **task | {"value_range": (0, 50)})
    positions, answers = np.array(log).T
    at_once = Observations.from_answers(result.observations.pairs, (0, 50), positions.astype(int), answers)
    assert result.intervals.upper == pytest.approx(at_once.intervals(0.05).upper)


def test_single_answers_survive_an_interrupt():
    given = iter([10.0, 11.0, 12.0])

    def ask(*_):
        for answer in given:
            return answer
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt) as caught:
        learn(PAIRS, ask, **TASK)
    assert (caught.value.observations.queries, caught.value.observations.means[0]) == (3, 11)


@pytest.mark.parametrize(("offset", "width"), [(1e9, 1), (1e9, 100), (1e13, 1e4), (0, 1e-90), (1e13, 1), (0, 1e-170)])
def test_extreme_scales_are_right_or_refused(offset, width):
    pairs, positions = Market.from_matrix([[1.0]]).pairs, np.zeros(200_000, dtype=int)
    try:
        Observations.none(pairs, (offset, offset + width))
    except InputError:
        assert width < max(1e-10 * offset, 1e-100)
        return
    for seed in range(5):
        answers = offset + width * (np.random.default_rng(seed).random(len(positions)) < 0.3)
        whole = Observations.from_answers(pairs, (offset, offset + width), positions, answers)
        merged = Observations.none(pairs, (offset, offset + width))
        for row in answers.reshape(200, 1, -1):
            merged.add(positions[:1], row)
        for intervals in (whole.intervals(0.01), merged.intervals(0.01)):
            assert 0.29 < (intervals.lower[0] - offset) / width <= 0.3 <= (intervals.upper[0] - offset) / width < 0.31


def test_a_target_below_the_rounding_is_refused(rng):
    market = Market.from_matrix([[1e13], [1e13]])
    with pytest.raises(InputError, match="lost in the rounding"):
        learn(market.pairs, Noise().oracle(market, rng), noise_scale=1, target_loss=0.001)


VALUES = {"a": 10.0, "b": 3.0}


def rent(buyer, _bundle, years=10):
    return VALUES[buyer] * years


@pytest.mark.parametrize("told", [{"noise_scale": 0}, {"value_range": (0, 200), "bias": 0.1}])
@pytest.mark.parametrize(
    "ask",
    [
        rent,
        lambda *arguments: rent(*arguments),
        lambda buyer, bundle, n=10: rent(buyer, bundle, n),
        lambda buyer, bundle, years=None: rent(buyer, bundle, years or 10),
        lambda buyer, bundle, n=1: [rent(buyer, bundle)] * n,
        lambda buyer, bundle, n=7: [rent(buyer, bundle)] * n,
        lambda buyer, bundle, size=None: rent(buyer, bundle) if size is None else [rent(buyer, bundle)] * size,
        lambda *arguments: (lambda buyer, bundle, n: [rent(buyer, bundle)] * n)(*arguments),
    ],
)
def test_only_a_count_is_given_the_count(ask, told):
    assert learn([("a", {"A"}), ("b", {"A"})], ask, target_loss=5, **told).values["a"] == 100


def test_an_optional_count_is_asked_in_bulk(rng):
    sizes = []

    def ask(_buyer, _bundle, size=None):
        sizes.append(size)
        return rng.uniform(4, 6, size)

    learn(PAIRS, ask, **TASK)
    assert sizes[0] == 16


def test_unlisted_bundles_are_always_mentioned(cli, file):
    path = file("buyer,bundle,value\na,A,10\na,B,10\na,C,10\nb,A,1\n")
    assert "not listed" in cli("solve", path).out
    assert "not listed" in cli("certify", path, "--noise-scale", 0).out


@pytest.mark.parametrize("limit", [[], ["--time-limit", 1e-9]])
def test_a_model_that_values_an_unlisted_bundle_is_refused(cli, file, limit):
    """By the model, a would gain 10 from taking both goods."""
    text, flags = "buyer,bundle,value\na,A,10\na,B,10\n", ["--noise-scale", 0, "--features", "additive"]
    refused = cli("certify", file(text), *flags, *limit)
    assert (refused.status, refused.out, "--only-listed" in refused.err) == (2, "", True)
    stated = cli("certify", file(text), *flags, "--only-listed", "--json").json
    assert "only the listed bundles can be won" in stated["assumptions"]
    assert cli("certify", file(text + "a,A+B,\n"), *flags, "--json").json["allocation"] == {"a": ["A", "B"]}


@pytest.mark.parametrize("features", ["additive", "pairwise", lambda _, bundle: [len(bundle)]])
def test_python_refuses_such_a_model_before_it_asks(features):
    pairs, task = [("a", {"A"}), ("a", {"B"})], {"noise_scale": 0, "features": features, "target_loss": 1}
    with pytest.raises(InputError, match="only_listed=True"):
        learn(pairs, lambda *_: pytest.fail("asked"), **task)
    answers = learn(pairs, lambda *_: 10, only_listed=True, **task).observations
    with pytest.raises(InputError, match="only_listed=True"):
        answers.intervals(0.05, features=features)
    assert answers.intervals(0.05, features=features, only_listed=True).bounded


@pytest.mark.parametrize("step", [1, 60, 3600, 86400, 30 * 86400])
def test_features_with_a_large_offset_are_right_or_refused(step):
    def features(_buyer, bundle):
        time = 1.7e9 + step * min(bundle)
        return [1, time, time**2]

    truth = Market.from_bids(("a", {k}, 100 - (k - 5) ** 2) for k in range(11))
    try:
        result = learn(
            truth.pairs,
            lambda _, s: 100 - (min(s) - 5) ** 2,
            noise_scale=0,
            features=features,
            only_listed=True,
            target_loss=1,
        )
    except InputError as error:
        assert "large offset" in str(error)
        assert step < 86400
    else:
        assert np.all((result.intervals.lower <= truth.values) & (truth.values <= result.intervals.upper))
        assert result.allocation["a"] == {5}


def test_too_many_features_are_refused_at_the_first_bundle():
    calls = []

    def features(_buyer, bundle):
        calls.append(bundle)
        return np.ones(2**17)

    pairs = [("a", bundle) for bundle in reference.subsets("ABCDEFGHIJK")[1:]]
    with pytest.raises(InputError, match="2,047 bundles times 131,072 features is more than the limit"):
        learn(pairs, lambda *_: pytest.fail("asked"), noise_scale=0, features=features, target_loss=1)
    assert len(calls) == 1


def test_a_fit_that_restarts_gets_a_smaller_share_of_delta(rng):
    market = Market.from_bids(("a", s, 10.0 * len(s)) for s in reference.subsets("ABC")[1:])
    run = partial(learn, market.pairs, Noise().oracle(market, rng), noise_scale=1, target_loss=1e-3)
    first = run(features="additive", max_queries=12).observations
    assert run(features="additive", resume=first, max_queries=12).observations.fit_restarts == []
    again = run(features="pairwise", resume=first, max_queries=30)
    assert again.observations.fit_restarts == [12]
    unspent = replace(again.observations, fit_restarts=[]).intervals(0.05, features="pairwise")
    assert (again.intervals.upper > unspent.upper).any()


def test_a_model_that_time_leaves_out_certifies_nothing_false(rng):
    market = generators.lsvm(rng)
    result = learn(
        market.pairs, Noise().oracle(market, rng), noise_scale=1, features="pairwise", target_loss=2, time_limit=0.01
    )
    assert (result.converged, result.certified_loss) == (False, np.inf)
    assert "pairwise" not in " ".join(result.assumptions)


def test_a_huge_range_around_small_values_is_only_slow(rng):
    market = Market.from_matrix([[100.0], [99.0]])
    run = partial(learn, market.pairs, Noise().oracle(market, rng), value_range=(-1e9, 1e9), target_loss=0.01)
    assert run(noise_scale=1).converged
    assert run(max_queries=100).forecast_queries > 10**9
    tied = Market.from_matrix(np.full((4, 4), 0.5))
    answers = Observations.from_answers(tied.pairs, (0, 1), np.repeat(np.arange(16), 2), [0, 1] * 16)
    early = learn(tied.pairs, Oracle(None), value_range=(0, 1), target_loss=2e-10, resume=answers, max_queries=0)
    assert early.forecast_queries > 10**14
