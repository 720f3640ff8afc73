"""Figure 1's means and their intervals."""

import pandas as pd
import pytest

from paper.figure1_table import figure1_table
from reporting import tables


def test_intervals_treat_markets_as_the_replicates():
    runs = pd.DataFrame({"market": [0, 0, 1, 1, 2, 2], "saving_pct": [90, 70, 70, 50, 50, 30]})
    runs = runs.assign(convention="c", distribution="d", buyers=1, goods=1, epsilon=1)
    [row] = figure1_table(runs).to_dict("records")
    assert (row["saving_pct"], row["saving_pct_ci95"], row["runs"]) == pytest.approx(
        (60, 4.3027 * 20 / 3**0.5, 6), rel=1e-4
    )
    assert "60 ± 50" in tables.as_markdown(pd.DataFrame([row]))
