"""The workflow's targets from end to end, and the files that they write."""

import json
import re
import sys

import pandas as pd
import pytest

from helpers.checkout import ROOT, Checkout
from reporting.glossary import COLUMNS as COLUMN_NOTES

COLUMNS = {
    "table1": "convention distribution epsilon prices um_loss um_loss_ci95 runs",
    "figure1": "convention distribution buyers goods epsilon saving_pct saving_pct_ci95 runs",
    "table2": "convention pruning model epsilon ea_millions ea_millions_ci95 eap_millions eap_millions_ci95 "
    "eap_epsilon eap_epsilon_ci95 um_loss um_loss_ci95 markets linear_markets nonlinear_loss_balanced",
    "learning": "model noise algorithm target_loss queries certified_loss true_loss markets "
    "prices knowledge welfare_gap true_welfare_loss",
    "demand": "model algorithm noise demand_queries value_queries busiest_buyer true_efficiency certified_efficiency",
}
CELLS = {
    "table1": ["convention", "distribution", "epsilon", "prices"],
    "figure1": ["convention", "distribution", "buyers", "goods", "epsilon"],
    "table2": ["convention", "pruning", "model", "epsilon"],
}


def script_logs(results):
    logs = set(results.glob("logs/**/*.log")) - set(results.glob("logs/settings/*/*.log"))
    assert logs
    return logs


@pytest.mark.workflow
def test_the_quick_workflow_end_to_end(tmp_path):
    checkout = Checkout.create(tmp_path)
    checkout.run("everything", "--config", "scale=quick", tiny=False)
    results = tmp_path / "results" / "quick"
    found = {name: pd.read_csv(results / "tables" / f"{name}.csv") for name in COLUMNS}
    for name, columns in COLUMNS.items():
        assert set(columns.split()) <= set(found[name].columns)
        assert r"\toprule" in (results / "tables" / f"{name}.tex").read_text()
        assert not re.search(r"\de-\d", (results / "tables" / f"{name}.tex").read_text())
    assert set(found["learning"].columns) - {"queries_ci95"} <= COLUMN_NOTES.keys()
    assert "| Preferred-Good-Distinct " in (results / "tables" / "table1.md").read_text()
    assert "& EA & EAP & $\\varepsilon$ reached & UM loss & EA &" in (results / "tables" / "table2.tex").read_text()
    assert (found["table1"]["um_loss"] <= 2 * found["table1"]["epsilon"]).all()
    assert (found["learning"]["covered"] == found["learning"]["markets"]).all()
    assert set(found["learning"]["algorithm"]) == {
        "ea",
        "eap",
        "eap_variance",
        "certified",
        "certified_bundle",
        "ea_scale",
        "certified_scale",
        "certified_pairwise",
        "certified_own",
    }
    assert (found["demand"]["covered"] == found["demand"]["markets"]).all()
    assert found["demand"]["busiest_buyer"].max() == 100
    assert set(found["demand"]["model"]) == {"gsvm", "lsvm", "srvm", "mrvm"}
    learned = found["learning"][found["learning"]["algorithm"].str.startswith("certified")]
    assert (learned["reached"] == learned["markets"]).all()
    assert "srvm" in set(learned["model"])
    assert set(pd.read_csv(results / "tables" / "claims.csv")["verdict"]) == {"holds", "false"}
    costs = found["table2"].set_index(["convention", "model", "pruning", "epsilon"])["eap_millions"].sort_index()
    assert costs["published", "gsvm", "paper", 1.25] == pytest.approx(720, rel=0.1)
    assert costs["published", "lsvm", "exact", 1.25] == pytest.approx(83_000, rel=0.05)
    assert (costs["printed"] > costs["published"]).all()
    assert len(list(results.glob("figures/*.png"))) == len(list(results.glob("figures/*.pdf"))) == 10
    for log in script_logs(results):
        assert "BLAS threads: 1\n" in log.read_text()
    assert "| agrees " in (results / "comparison.md").read_text()
    provenance = json.loads((results / "provenance.json").read_text())
    assert (provenance["seed"], provenance["config"]["scale"], provenance["versions"]["pandas"]) == (
        0,
        "quick",
        pd.__version__,
    )

    checkout.run("everything", "--report", "report.html", "--config", "scale=quick", tiny=False)
    page = (tmp_path / "report.html").read_text()
    assert all(name in page for name in ("table2.html", "comparison.html", "table2.json", "learning.png"))
    assert not re.search(r'<(script|link)[^>]+(src|href)="http', page)


@pytest.mark.workflow
@pytest.mark.skipif(sys.version_info >= (3, 15), reason="OR-Tools has no build for this Python")
def test_the_quick_benchmark(tmp_path):
    Checkout.create(tmp_path).run("benchmark", "--config", "scale=quick", tiny=False)
    results = tmp_path / "results" / "quick"
    table = pd.read_csv(results / "tables" / "benchmark.csv")
    assert {"task", "peer", "seconds", "peer_seconds", "speedup"} <= set(table.columns)
    assert {
        "lsvm_welfare",
        "lsvm_all_submarkets",
        "lsvm_prices",
        "unit_demand_eap",
        "core_payments",
        "srvm_welfare",
        "course_seats",
        "singles_mean",
        "singles_reviewers_tenfold",
        "singles_students_expanded",
        "singles_weight_times_quality",
        "eap_many_buyers_tenfold",
        "many_parts_tenfold",
        "hard_auctions",
    } <= set(table["task"])
    latex = (results / "tables" / "benchmark.tex").read_text()
    assert r"\toprule" in latex
    assert not re.search(r"\de-\d", latex)
    assert {path.name for path in results.glob("figures/*")} == {"scaling.png", "scaling.pdf"}
    for log in script_logs(results):
        assert "BLAS threads: 1\n" in log.read_text()


@pytest.mark.workflow
@pytest.mark.parametrize("cores", ["1", "2"])
def test_only_the_benchmark_needs_or_tools_and_says_so_at_once(tmp_path, monkeypatch, cores):
    (tmp_path / "sitecustomize.py").write_text('import sys\nsys.modules["ortools"] = None\n')
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    checkout = Checkout.create(tmp_path / "checkout")
    said = checkout.run("table1", "benchmark", "--cores", cores, succeeds=False)
    assert said.count("the benchmark needs OR-Tools") == 1
    assert "Traceback" not in said
    assert not (checkout.path / "results" / "tables" / "scaling.csv").exists()
    if cores == "1":  # With more, small jobs may start beside the last marker.
        started = set(re.findall(r"^(?:local)?rule (\w+):", said, re.M))
        assert started == {"settings", "time_against_peers"}
    assert "eap" in checkout.pending()


@pytest.mark.workflow
def test_own_markets_join_the_tables_and_follow_their_file(tmp_path):
    checkout, bids = Checkout.create(tmp_path), tmp_path / "my {bids}; $(true).csv"
    bids.write_bytes((ROOT / "examples" / "bids.csv").read_bytes())
    words = [
        "results/tables/table2.csv",
        "results/tables/learning.csv",
        "--config",
        "own_markets=" + json.dumps({"slots": {"file": bids.name, "markets": 2}}),
    ]
    checkout.run(*words)
    for name, rows in ("table2", 4), ("learning", 20):
        assert (pd.read_csv(tmp_path / "results" / "tables" / f"{name}.csv")["model"] == "slots").sum() == rows
    bids.touch()
    assert checkout.pending(*words) == set()
    bids.write_text(bids.read_text().replace(",9\n", ",10\n"))
    assert "generate_markets" in checkout.pending(*words)
    low = "own_markets=" + json.dumps({"slots": {"file": bids.name, "max_value": 5}})
    assert "above its max_value" in checkout.run(*words[:-1], low, succeeds=False)
    bids.write_text("buyer,bundle,value\na,A,x\n")
    assert re.search(r"own_markets.slots.file.*line 2", checkout.run(*words, succeeds=False))


@pytest.mark.workflow
def test_what_is_not_the_papers_joins_its_tables_through_the_toolkit(tmp_path):
    srvm = "{generator: srvm, max_value: 5600, noise_width: 20, epsilons: [25], pruning: {paper: exact}, markets: 2"
    settings = [f"value_models={{srvm: {srvm}, batch_size: 2}}}}", "prices={table1: [capped, min]}"]
    Checkout.create(tmp_path).run("table1", "table2", "--config", *settings, "unit_demand={goods: [2, 101]}")
    table1, table2 = (pd.read_csv(tmp_path / "results" / "tables" / f"{name}.csv") for name in ("table1", "table2"))
    assert list(table1["prices"]) == ["capped", "min"]
    assert (table1["um_loss"] <= 2 * table1["epsilon"]).all()
    assert list(table2["model"]) == ["gsvm", "srvm"]
    assert (table2["eap_epsilon"] < table2["epsilon"]).all()


@pytest.mark.workflow
def test_pandas_alone_gets_each_table_from_its_runs(tmp_path):
    Checkout.create(tmp_path).run("--config", "scale=quick", tiny=False)

    def compare(name, column, count, where="epsilon > 0"):
        runs = pd.read_csv(tmp_path / "results" / "quick" / "runs" / f"{name}.csv").query(where)
        table = pd.read_csv(tmp_path / "results" / "quick" / "tables" / f"{name}.csv", index_col=CELLS[name])
        table = table[table[count] > 0]
        cells = runs.groupby(CELLS[name])[column]
        assert len(table) > 0
        assert cells.mean().to_dict() == pytest.approx(table[column].to_dict(), rel=1e-7)
        assert cells.count().to_dict() == table[count].to_dict()

    compare("table1", "um_loss", "runs")
    compare("figure1", "saving_pct", "runs")
    for column in ("ea_millions", "eap_millions", "eap_epsilon"):
        compare("table2", column, "markets")
    compare("table2", "um_loss", "linear_markets", where="linear")
    compare("table2", "nonlinear_loss_balanced", "nonlinear_markets", where="not linear")


@pytest.mark.workflow
@pytest.mark.xdist_group("finished")
def test_no_latex_table_shows_a_columns_name_and_no_pdf_has_a_type_3_font(finished):
    for path in finished.path.glob("results/tables/*.tex"):
        text = path.read_text()
        assert not re.search(r"\\_|\bpct\b|(?<!var)epsilon|\bum loss|\bgsvm", text), path.name
        assert text.isascii()
    figures = list(finished.path.glob("results/figures/*.pdf"))
    assert len(figures) == 4
    assert not any(b"/Type3" in path.read_bytes() for path in figures)
