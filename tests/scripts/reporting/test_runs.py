"""The CSV files with a row for each run."""

import pandas as pd

from reporting.runs import read_runs, write_runs


def test_names_and_figures_come_back(tmp_path):
    runs = pd.DataFrame({"model": ["NA", "null", "inf"], "um_loss": [0.1 + 0.2, 1e-300, float("nan")]})
    write_runs(runs, tmp_path / "runs.csv")
    pd.testing.assert_frame_equal(read_runs(tmp_path / "runs.csv"), runs, rtol=1e-14, atol=0)
