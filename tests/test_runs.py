"""The CSV files with a row for each run."""

import pandas as pd
import pytest

from helpers.checkout import Checkout
from reporting.runs import read_runs, write_runs

CELLS = {
    "table1": ["convention", "distribution", "epsilon", "prices"],
    "figure1": ["convention", "distribution", "buyers", "goods", "epsilon"],
    "table2": ["convention", "pruning", "model", "epsilon"],
}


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


def test_names_and_figures_come_back(tmp_path):
    runs = pd.DataFrame({"model": ["NA", "null", "inf"], "um_loss": [0.1 + 0.2, 1e-300, float("nan")]})
    write_runs(runs, tmp_path / "runs.csv")
    pd.testing.assert_frame_equal(read_runs(tmp_path / "runs.csv"), runs, rtol=1e-14, atol=0)
