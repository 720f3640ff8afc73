"""Sweeps through Snakemake: each setting of a variant acts, and each run is judged against the truth."""

import math
import shutil

import pandas as pd
import pytest
import yaml

from helpers.checkout import ROOT, Checkout
from helpers.sweep_variants import MINE, OURS, VARIANTS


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
