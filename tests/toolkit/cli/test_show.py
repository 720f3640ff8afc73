"""`celearn show` opens the workflow's files."""

import numpy as np
import pandas as pd
import pytest

import celearn
from experiments.markets import write_markets
from experiments.random_markets import draw_markets
from helpers.checkout import ROOT
from noisy_markets import archive

STORED = ROOT / "tests" / "stored"


@pytest.fixture
def batch(tmp_path):
    """Markets 10 and 11, in each of two sizes."""
    sizes = [{"buyers": 2, "goods": 3}, {"buyers": 4, "goods": 2}]
    drawn = list(draw_markets(range(10, 12), seed=0, generator="uniform", parameters=sizes, noise_widths=[2]))
    write_markets(tmp_path / "10-12.npz", drawn)
    return tmp_path / "10-12.npz", [numbered.market for numbered in drawn]


def test_each_market_comes_out_as_bids_that_solve_reads(cli, batch, tmp_path):
    path, markets = batch
    assert cli("show", path, "-o", tmp_path / "list.csv").status == 0
    listing = pd.read_csv(tmp_path / "list.csv")
    assert listing[["N", "market", "buyers"]].to_numpy().tolist() == [
        [10, 10, 2],
        [11, 11, 2],
        [12, 10, 4],
        [13, 11, 4],
    ]
    for number, market in zip(listing["N"], markets, strict=True):
        assert cli("show", path, "--market", number, "-o", tmp_path / "bids.csv").status == 0
        assert np.array_equal(celearn.read_market(tmp_path / "bids.csv").values, market.values)
        assert cli("solve", tmp_path / "bids.csv", "--json").json["welfare"] == celearn.solve(market).welfare
        assert cli("show", path, "--market", number).out == (tmp_path / "bids.csv").read_text()


def test_a_listing_is_the_same_in_a_workbook(cli, tmp_path):
    runs = {"market": [0, 1], "algorithm": ["ea", "eap"], "reached": [True, False], "loss": [np.inf, np.nan]}
    archive.write(path := tmp_path / "runs.npz", "table", [archive.Record({"columns": runs}, {})])
    assert cli("show", path, "-o", tmp_path / "runs.xlsx").status == 0
    pd.testing.assert_frame_equal(pd.read_excel(tmp_path / "runs.xlsx"), pd.DataFrame(runs))


def test_mistakes_are_refused_with_a_hint(cli, batch, tmp_path):
    path, _ = batch
    (cut := tmp_path / "cut.npz").write_bytes(path.read_bytes()[:-9])
    (answers := tmp_path / "answers.csv").write_text("buyer,bundle,value\nAna,attic,5\n")
    for words, message in (
        (["solve", path], "`celearn show` opens it"),
        (["certify", path, "--noise-scale", 1], "`celearn show` opens it"),
        (["show", path, "--market", 0], "has the markets 10 to 13"),
        (["show", cut], "cut.npz is missing, damaged or not the workflow's"),
        (["show", answers], "give one of its .npz files"),
        (["show", STORED / "observations-3.npz"], "Observations.load"),
        (["show", path, "-o", path], "would overwrite"),
        (["show", path, "-o", answers], "may hold answers"),
        (["examples", tmp_path], "name a new folder"),
    ):
        done = cli(*words)
        assert (done.status, done.err.count("\n")) == (2, 1)
        assert message in done.err


@pytest.mark.workflow
@pytest.mark.xdist_group("finished")
def test_every_file_of_a_run_opens(finished, cli, tmp_path):
    results = finished.path / "results"
    paths = sorted(results.rglob("*.npz"))
    assert len({path.relative_to(results).parts[0] for path in paths}) == 6
    for path in paths:
        table = celearn.read_stage(path)
        assert table.attrs["record"]["seed"] == 0
        assert len(cli("show", path).out.splitlines()) == len(table) + 2
        for name in ("rows.csv", "rows.xlsx") * 2:
            assert cli("show", path, "-o", tmp_path / name).status == 0
        assert len(pd.read_csv(tmp_path / "rows.csv")) == len(pd.read_excel(tmp_path / "rows.xlsx")) == len(table)
        for listing in list(tmp_path.glob("rows.*")):
            listing.unlink()
    summary = celearn.read_stage(results / "summaries" / "table1.npz")
    pd.testing.assert_frame_equal(summary, pd.read_csv(results / "tables" / "table1.csv"))

    truth, estimate, outcome = (
        celearn.read_stage(results / folder / "0-2.npz").iloc[0]
        for folder in ("markets/gsvm", "estimates/gsvm/eap.exact", "outcomes/gsvm/eap.exact")
    )
    assert estimate["means"] == pytest.approx(truth["bids"].values, abs=0.1)
    best = celearn.solve(truth["bids"]).welfare
    assert truth["bids"].welfare(outcome["allocation"]) == pytest.approx(best, abs=0.5)
    assert len(outcome["good_prices"]) == truth["goods"]
