"""Sweeps: each setting of a variant acts or is refused, and each run is judged against the truth."""

import itertools
import math
import shutil

import numpy as np
import pandas as pd
import pytest
import yaml

from celearn import InputError
from experiments import noises
from experiments.backends import backend
from experiments.estimates import Simulation, estimate, stored_runs
from experiments.markets import Numbered
from experiments.own_variants import OwnBound, own_price_rule
from helpers.checkout import ROOT, Checkout, checked_config
from noisy_markets.markets import Market, from_valuations
from noisy_markets.welfare import solver_for
from paper.eap import run_eap
from paper.eap_equilibria import score
from plumbing.own_files import Finder
from reporting import marks
from sweeps import design

MINE = """
import time
import numpy as np
from noisy_markets.welfare import solver_for

def same(market, positions):
    time.sleep(0.05)
    bounds = solver_for(market).submarkets(positions).copy()
    market.values[:] = positions[:] = 0  # They are copies.
    return bounds

def halved(market, positions):
    return solver_for(market).submarkets(positions) / 2

def hopeless(market, positions):
    return -1e6

def greedy(market, positions):
    return np.where(np.isin(positions, solver_for(market).allocation), np.inf, -1e6)

def sticky(rng, shape, width):
    return np.resize([-width / 2, width / 2], shape[0])[:, None] * np.ones(shape)

def free(market, allocation):
    return np.zeros(len(market.pairs.goods))

def dear(market, allocation):
    return np.full(len(market.pairs.goods), 7)

def coin(rng, shape, width):
    return rng.choice([-width / 2, width / 2], size=shape)

def biased(rng, shape, width):
    return np.full(shape, width / 2)

def lonely(market):
    return 0

def short(market, second):
    return [1.0, 2.0]

def unknown(market, second):
    return np.full(len(second), np.nan)

def negative(market, allocation):
    return -np.ones(len(market.pairs.goods))

def broken(market, second):
    return 1 / 0
"""
VARIANTS = {
    "paper": {},
    "early": {"schedule": [0.0625, 0.25, 1, 2]},
    "short": {"schedule": [0.01]},
    "split": {"delta_split": [1, 1, 1, 7]},
    "relaxed": {"bound": "relaxed"},
    "two-pass": {"bound": "two-pass", "budgets": [3, 2, 1, 0]},
    "capped": {"budgets": [10, 10, 10, 10]},
    "none": {"budgets": [0, 0, 0, 0]},
    "late": {"budgets": [0, 0, 5, 0], "bound": "mine.py:same"},
    "greedy": {"bound": "mine.py:greedy"},
    "wide": {"noise_width": 20},
    "sized": {"noise": "bundle_size"},
    "ends": {"noise": "two_point"},
    "normal": {"noise": "gaussian"},
    "coin": {"noise": "mine.py:coin"},
    "larger": {"parameters": {"regions": 4}},
    "higher": {"max_value": 800},
    "dearest": {"prices": "max"},
    "certified": {"prices": "certified"},
    "free": {"prices": "mine.py:free"},
    "same": {"bound": "mine.py:same"},
    "halved": {"bound": "mine.py:halved"},
    "hopeless": {"bound": "mine.py:hopeless"},
}
OURS = ["schedule", "budget", "noise", "size"]


@pytest.fixture
def mine(tmp_path, monkeypatch):
    """The function of MINE that has some name, as a config's entry."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)  # So that the path is restored afterwards.
    (tmp_path / "mine.py").write_text(MINE)
    return lambda name: Finder().function(f"mine.py:{name}", "entry")


def built(variants, models=("gsvm",), **others):
    config = checked_config({"sweeps": {"mine": {"models": list(models), "variants": variants}}} | others)
    return design.build(config, "mine", {}, Finder())


@pytest.mark.usefixtures("mine")
@pytest.mark.parametrize(
    ("variant", "message"),
    [
        ({"budget": [1]}, "budget: unknown key; did you mean budgets"),
        ({"schedule": [2, 1]}, "must increase"),
        ({"budgets": [1, 2]}, "budgets needs 4 entries"),
        ({"schedule": [1, 2], "delta_split": [1, 2, 3]}, "delta_split needs 2 entries"),
        ({"delta_split": [0, 1, 1, 1]}, "delta_split"),
        ({"schedule": [1], "bound": "relaxed"}, "bound has no effect"),
        ({"schedule": [1], "budgets": [5]}, "budgets has no effect"),
        ({"noise": "two_point", "noise_width": 5}, "noise_width has no effect"),
        ({"inputs": ["mine.py"]}, "inputs lists the files that your own functions read"),
        ({"parameters": {"columns": 3}}, "gsvm has no parameter 'columns'"),
        ({"parameters": {"regions": 99}}, "regions must be"),
        ({"bound": "loose"}, "choose exact, relaxed, two-pass or FILE"),
        ({"prices": "vcg"}, "choose total-slack"),
        ({"bound": "other.py:bound"}, "there is no file other.py"),
        ({"bound": "mine.py:absent"}, "has no function 'absent'"),
        ({"bound": "mine.py:lonely"}, r"cannot be called as lonely\(market, positions\)"),
        ({"prices": "mine.py:lonely"}, r"cannot be called as lonely\(market, allocation\)"),
        ({"noise": "mine.py:biased"}, "give them the mean 0"),
        ({"noise": "mine.py:sticky"}, "those of some pair do not average out"),
        ({"budgets": [0, 0, 0, 9], "bound": "relaxed"}, "bound has no effect if the budgets are 0"),
    ],
)
def test_a_setting_that_cannot_act_is_refused_by_name(variant, message):
    with pytest.raises(InputError, match=rf"^config sweeps\.mine\.variants\.odd.*{message}"):
        built({"odd": variant})


def test_an_unknown_model_is_refused():
    with pytest.raises(InputError, match=r"sweeps\.mine\.models: lsvm is no value model; choose from gsvm"):
        built({"paper": {}}, models=["lsvm"], value_models={"lsvm": None})


@pytest.mark.usefixtures("mine")
def test_variants_share_markets_and_estimates_exactly_where_their_settings_allow():
    plan = built(VARIANTS | {"louder": {"noise_width": 20, "prices": "min"}, "usual": {"noise_width": 2}})
    owners = {labels["variant"]: folder.rpartition(".")[2] for folder, labels in plan.estimates}
    shared = {variant: owner for variant, owner in owners.items() if variant != owner}
    assert shared == {"dearest": "paper", "certified": "paper", "free": "paper", "usual": "paper", "louder": "wide"}
    assert list(plan.models) == [f"sweep.mine.gsvm{end}" for end in ("", ".wide", ".larger", ".higher")]


def test_our_sweeps_fit_another_schedule():
    config = checked_config({"schedule": [0.5, 1, 2], "value_models": {"lsvm": {"budgets": [3, 2, 1]}}})
    plans = {name: design.build(config, name, {}, Finder()) for name in ("schedule", "budget")}
    assert plans["schedule"].variants["sweep.schedule.lsvm/eap.two-pass"].budgets == [3, 2, 1]
    assert plans["budget"].variants["sweep.budget.lsvm/eap.all"].schedule == [0.25, 0.5, 1, 2]


def test_a_removed_model_leaves_our_sweeps_and_null_removes_one():
    config = checked_config({"value_models": {"lsvm": None}, "sweeps": {"size": None}})
    assert {name: sweep["models"] for name, sweep in design.configured(config).items()} == {
        name: ["gsvm"] for name in OURS[:3]
    }
    assert design.configured(checked_config({"value_models": {"gsvm": None, "lsvm": None}})) == {}


@pytest.mark.parametrize(
    ("make", "name", "message"),
    [
        (OwnBound, "short", "a number for each of the 4 positions"),
        (OwnBound, "unknown", "no NaN"),
        (OwnBound, "broken", r"mine.py, line \d+: ZeroDivisionError"),
        (own_price_rule, "short", "an array of 4 prices"),
        (own_price_rule, "unknown", "each finite"),
        (own_price_rule, "negative", "from 0 up"),
    ],
)
def test_a_faulty_function_is_named(mine, make, name, message):
    with pytest.raises(InputError, match=f"^config entry: .*{message}"):
        make(mine(name))(Market.from_matrix([[1, 2, 3, 4]]), np.arange(4))


@pytest.mark.parametrize("needs_toolkit", [False, True])
@pytest.mark.parametrize(("shift", "failures"), [(0, 0), (-1e-9, 0), (5, 0), (-0.01, 1)])
def test_a_bound_that_is_too_low_for_a_single_pair_is_found(mine, tmp_path, rng, needs_toolkit, shift, failures):
    bundles = [(0,), (1,), (2,), (0, 1), (1, 2), (0, 1, 2)]
    market = from_valuations([dict(zip(bundles, rng.uniform(0, 10, 6), strict=True)) for _ in range(3)])
    bounds = solver_for(market).submarkets(np.arange(18)) + shift * (np.arange(18) == 7)
    (tmp_path / "mine.py").write_text(f"def listed(market, positions): return {bounds.tolist()}")
    bound = OwnBound(mine("listed"), backend(needs_toolkit).solver_for)
    bound(market, np.arange(18))
    assert bound.take_findings()[0] == failures
    assert bound.take_findings() == (0, 0)


def test_a_loss_above_its_certificate_is_marked():
    runs = pd.DataFrame({"um_loss": [1.0, 2.0], "certified_loss": 1.0, "epsilon": 1, "reached_epsilon": 1})
    counts = marks.counts(runs.assign(wrongly_pruned=0, unsound_bounds=0))
    assert (counts["false_certificate_runs"], marks.of_row(counts)) == (1, "¶")


def scored(market, rules, *, bound="exact", noise="uniform", epsilon=0.5, width=2, number=0):
    """One run's stored estimate, and its outcome under each rule."""
    group = [Numbered(number, {}, width, market)]
    simulation = Simulation(seed=0, delta=0.1, literal_draws=False, max_value=10, schedule=[0.25, 1, 2], noise=noise)
    record = estimate(group, [epsilon], simulation, lambda *run: run_eap(*run, simulation=simulation, bound=bound))
    [stored] = stored_runs(group, record)
    return stored, list(score(stored, solver_for(market).allocation, rules, [False], backend(needs_toolkit=False)))


def test_a_price_on_an_unsold_good_counts_as_a_loss(mine):
    _, [outcome] = scored(Market.from_matrix([[9, 5, 5]]), [mine("dear")])
    assert (outcome.row["um_loss"], outcome.row["certified_loss"], outcome.row["linear"]) == (14, 14, True)


@pytest.mark.parametrize("name", ["halved", "hopeless"])
def test_the_scores_are_those_of_brute_force(mine, rng, name):
    """At the fine ε, half a bound prunes winners. At the coarse one, the estimated optimum is often wrong."""
    lost, wrong = [], []
    for number in range(30):
        values = rng.uniform(0, 10, (3, 3))
        run = {"bound": OwnBound(mine(name)), "noise": "two_point", "epsilon": (0.3, 6)[number % 2], "number": number}
        stored, [outcome] = scored(Market.from_matrix(values), ["min"], **run)
        best = max(itertools.permutations(range(3)), key=lambda goods: values[range(3), goods].sum())
        held = [values.flat[position] if position >= 0 else 0 for position in outcome.allocation]
        paid = [outcome.prices[position % 3] if position >= 0 else 0 for position in outcome.allocation]
        gains = np.maximum((values - outcome.prices).max(axis=1), 0) - np.subtract(held, paid)
        survivors = np.flatnonzero(stored.rounds == 2)
        assert outcome.row["welfare_loss"] == pytest.approx(values[range(3), best].sum() - sum(held), abs=1e-9)
        assert outcome.row["um_loss"] == pytest.approx(gains.max(), abs=1e-9)
        assert outcome.row["wrongly_pruned"] == len({3 * buyer + best[buyer] for buyer in range(3)} - set(survivors))
        lost.append(outcome.row["welfare_loss"])
        wrong.append(outcome.row["wrongly_pruned"])
    assert max(lost) > 0.1
    assert max(wrong) > 0


@pytest.mark.parametrize("noise", ["uniform", "gaussian", "bundle_size", "two_point", "coin"])
def test_the_certified_loss_holds_under_each_noise_and_certified_prices_make_it_least(mine, rng, noise):
    """The noise is as wide as the values' range, so that the radii are not far from what is needed."""
    noise = mine(noise) if noise == "coin" else noise
    bundles = [(0,), (1,), (2,), (0, 1), (1, 2), (0, 1, 2)]
    rules = ["certified", "total-slack", "balanced", "min", "max"]
    failures = 0
    for number in range(20):
        market = from_valuations([dict(zip(bundles, rng.uniform(0, 10, 6), strict=True)) for _ in range(3)])
        stored, outcomes = scored(market, rules, noise=noise, width=40, number=number)
        is_covered = (np.abs(stored.means - market.values) <= np.take(stored.errors, stored.rounds)).all()
        failures += not is_covered
        for outcome in outcomes:
            assert outcomes[0].row["certified_loss"] <= outcome.row["certified_loss"] + 1e-7
            assert not is_covered or outcome.row["um_loss"] <= outcome.row["certified_loss"] + 1e-9
            assert not is_covered or outcome.row["wrongly_pruned"] == 0
    assert failures <= 2


@pytest.mark.parametrize("noise", ["uniform", "bundle_size", "two_point"])
def test_the_range_that_eap_is_told_holds_each_pairs_samples(rng, noise):
    market = from_valuations([{(0,): 0.0, (0, 1): 6.0, (0, 1, 2, 3): 12.0}])
    oracle = noises.noisy_oracle(noise, market, 30, rng, max_value=10, literal=True)
    samples = np.array([oracle(np.arange(3), 1) for _ in range(500)])
    value_range = noises.value_range(noise, market, 30, max_value=10)
    assert value_range / 2 < np.ptp(samples, axis=0).max() <= value_range


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    """Every variant above and Table 2, on three small GSVM markets."""
    checkout = Checkout.create(tmp_path_factory.mktemp("swept"))
    (checkout.path / "mine.py").write_text(MINE)
    gsvm = {"parameters": {"regions": 3}, "epsilons": [1.25], "markets": 3, "pruning": {"cut": "mine.py:halved"}}
    config = {
        "value_models": {"gsvm": gsvm, "lsvm": None},
        "prices": {"table2": ["total-slack", "max"]},
        "sweeps": dict.fromkeys(OURS) | {"mine": {"models": ["gsvm"], "variants": VARIANTS}},
    }
    (checkout.path / "mine.yaml").write_text(yaml.safe_dump(config, sort_keys=False))
    checkout.run("sweeps", "table2", "--configfile", "mine.yaml", tiny=False)
    return checkout


def read(checkout, name, **where):
    table = pd.read_csv(checkout.path / "results" / f"{name}.csv")
    for column, value in where.items():
        table = table[table[column] == value]
    return table.reset_index(drop=True)


@pytest.mark.workflow
@pytest.mark.xdist_group("swept")
class TestOnAFinishedSweep:
    def test_each_setting_changes_what_it_should(self, swept):
        runs = read(swept, "runs/sweep_mine").groupby("variant").mean(numeric_only=True)
        rounds = read(swept, "rounds/sweep_mine", market=0).set_index("variant")
        ratio = runs / runs.loc["paper"]
        t = runs.loc["paper", "ea_queries"] / runs.loc["paper", "pairs"]
        assert list(rounds.loc["early", "samples"]) == [round(t * multiple) for multiple in (0.0625, 0.25, 1, 2)]
        assert list(rounds.loc["split", "delta"]) == pytest.approx([0.01, 0.01, 0.01, 0.07])
        assert ratio.loc["split", "reached_epsilon"] < 1
        assert list(rounds.loc["capped", "submarkets"]) == [10, 10, 10, 0]
        assert list(rounds.loc["two-pass", "submarkets"]) == [3, 2, 1, 0]
        assert 1 < ratio.loc["relaxed", "queries"] < ratio.loc["none", "queries"]
        assert 1 < ratio.loc["capped", "queries"] < ratio.loc["none", "queries"]
        assert runs.loc["none", "queries"] == pytest.approx(3.75 * runs.loc["none", "ea_queries"], rel=1e-4)
        assert ratio.loc["wide", "ea_queries"] == pytest.approx((420 / 402) ** 2, rel=1e-4)
        assert ratio.loc["sized", "ea_queries"] == pytest.approx((412 / 402) ** 2, rel=1e-4)
        assert ratio.loc["higher", "ea_queries"] == pytest.approx((802 / 402) ** 2, rel=1e-4)
        assert ratio.loc["wide", "um_loss"] == pytest.approx(10, rel=0.5)
        assert ratio.loc["ends", "um_loss"] > 20
        assert runs.loc[["paper", "sized", "normal", "coin", "dearest"], "um_loss"].is_unique
        assert tuple(runs.loc["larger", ["buyers", "goods"]]) == (5, 12)
        assert ratio.loc["certified", "certified_loss"] < 1
        assert runs.loc["free", "um_loss"] > 10
        assert runs.loc["same", "seconds"] > 3 * 0.05

    def test_variants_that_differ_in_prices_share_their_estimates(self, swept):
        made = {path.name for path in swept.path.glob("results/estimates/sweep.*/*")}
        assert made == {f"eap.{name}" for name, variant in VARIANTS.items() if "prices" not in variant}
        paper, free = (read(swept, "runs/sweep_mine", variant=name) for name in ("paper", "free"))
        columns = ["queries", "seconds", "linear", "welfare_loss"]
        pd.testing.assert_frame_equal(paper[columns], free[columns])

    @pytest.mark.parametrize("variant", ["paper", "same"])
    def test_the_variant_that_changes_nothing_is_table_2(self, swept, variant):
        ours = read(swept, "runs/sweep_mine", variant=variant)
        papers = read(swept, "runs/table2", convention="printed", pruning="paper")
        columns = ["market", "queries", "ea_queries", "um_loss", "certified_loss", "linear", "submarkets"]
        pd.testing.assert_frame_equal(ours[columns], papers[columns], check_exact=True)
        assert list(ours["reached_epsilon"]) == list(papers["eap_epsilon"])

    def test_an_unsound_bound_is_exposed(self, swept):
        table = read(swept, "tables/sweep_mine").set_index("variant")
        assert list(table.index[table["wrongly_pruned"] > 0]) == ["halved", "hopeless"]
        for suffix, mark in ("md", "†"), ("html", "†"), ("tex", r"$^\dagger$"):
            text = (swept.path / f"results/tables/sweep_mine.{suffix}").read_text()
            assert [name for name in VARIANTS if f"{name}{mark}" in text] == ["halved", "hopeless"]
        assert list(table.index[table["unsound_bound_runs"] > 0]) == ["greedy", "halved", "hopeless"]
        assert not table["false_certificate_runs"].any()
        assert "| short‡ " in (swept.path / "results/tables/sweep_mine.md").read_text()

    def test_table_2_shows_every_pruning_and_price_rule_and_gives_an_unsound_bound_no_win(self, swept):
        text = (swept.path / "results/tables/table2.tex").read_text()
        for band in text.split(r"\emph")[1:]:
            is_unsound = "convention, cut pruning" in band
            rows = band.partition(r"\bottomrule")[0]
            assert (r"\dagger" in rows, r"\textbf" in rows) == (is_unsound, not is_unsound)
        assert text.count("convention, cut pruning") == 2
        assert list(read(swept, "tables/table2", convention="printed")["wrongly_pruned_runs"] > 0) == [False, True]
        assert "cut pruning: GSVM†" in (swept.path / "results/tables/table2_prices.md").read_text()
        assert "The cut pruning is mine.py:halved for GSVM" in text
        by_rule = read(swept, "tables/table2_prices", convention="printed", pruning="paper").set_index("prices")
        dearest = read(swept, "runs/sweep_mine", variant="dearest")
        assert by_rule.loc["max", "um_loss"] == pytest.approx(dearest["um_loss"].mean())

    def test_the_table_holds_the_means_of_the_runs_and_the_rounds_add_up_to_them(self, swept):
        runs, table = read(swept, "runs/sweep_mine"), read(swept, "tables/sweep_mine").set_index("variant")
        assert list(table.index) == list(VARIANTS)
        assert "seconds" not in table
        for column in runs.loc[:, "buyers":"submarkets"]:
            means = runs.groupby("variant")[column].mean()
            assert table[column].to_dict() == pytest.approx(means.to_dict(), rel=1e-7)
            assert not math.isnan(table[f"{column}_ci95"].sum(skipna=False))
        rounds = read(swept, "rounds/sweep_mine").eval("queries = samples * active")
        sums = rounds.groupby(["variant", "market"], sort=False)[["queries", "submarkets"]].sum()
        assert sums.to_numpy().tolist() == runs[["queries", "submarkets"]].to_numpy().tolist()

    def test_only_what_a_change_touches_runs_again(self, swept, tmp_path):
        copy = Checkout(shutil.copytree(swept.path, tmp_path / "copy"))
        words = ["sweeps", "--configfile", "mine.yaml"]
        reports = {"sweep_runs", "sweep_table", "plot_sweep"}
        repriced = [*words, "--config", "sweeps={mine: {variants: {dearest: {prices: min}}}}"]
        assert copy.pending(*words, tiny=False) == set()
        assert copy.pending(*repriced, tiny=False) == reports | {"eap_equilibria"}
        copy.append("mine.py")
        assert copy.pending(*words, tiny=False) == reports | {"eap", "eap_equilibria"}

    def test_a_copy_without_the_stages_files_does_not_pass_for_other_settings(self, swept, tmp_path):
        copy = Checkout(shutil.copytree(swept.path, tmp_path / "copy"))
        for folder in (".snakemake", "results/markets", "results/estimates", "results/outcomes"):
            shutil.rmtree(copy.path / folder)
        words = ["results/figures/sweep_mine.pdf", "--configfile", "mine.yaml", "--config"]
        assert copy.pending(*words, "seed=0", tiny=False) == set()
        for change in ("seed=1", "sweeps={mine: {markets: 2}}", "sweeps={mine: {variants: {wide: {noise_width: 9}}}}"):
            assert {"eap", "plot_sweep"} <= copy.pending(*words, change, tiny=False)


@pytest.mark.workflow
def test_a_researchers_functions_need_only_the_library_and_a_faulty_sweep_stops_no_other_target(tmp_path):
    checkout = Checkout.create(tmp_path)
    (tmp_path / "toolkit" / "celearn" / "__init__.py").write_text("raise ImportError")
    shutil.copy(ROOT / "examples" / "sweep" / "mine.py", tmp_path)
    own = "{bound: 'mine.py:bound', prices: 'mine.py:rule', noise: 'mine.py:coin'}"
    checkout.run("sweeps", "--config", f"sweeps={{tiny: {{variants: {{own: {own}}}}}}}")
    assert list(read(checkout, "tables/sweep_tiny")["variant"]) == ["early", "own"]
    faulty = ["--config", "sweeps={tiny: {variants: {early: {budgets: [1]}}}}"]
    assert "table2" in checkout.pending("table2", *faulty)
    said = checkout.run("sweeps", *faulty, succeeds=False)
    assert "celearn: config sweeps.tiny.variants.early: budgets needs 2 entries" in said
    assert "Traceback" not in said
