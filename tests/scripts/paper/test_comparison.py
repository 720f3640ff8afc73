"""The verdicts on our figures against the published ones."""

import re

import pandas as pd

from helpers.checkout import ROOT
from paper import comparison


def judged(change):
    """The comparison page when our figures are the paper's, but for `change`."""
    published = {path.stem: pd.read_csv(path) for path in (ROOT / "config" / "published").glob("*.csv")}
    ours = {name: table.assign(convention="published") for name, table in published.items()}
    ours["table1"] = ours["table1"].assign(um_loss_ci95=0.0)
    ours["figure1"] = ours["figure1"].assign(saving_pct_ci95=1.0).iloc[:-1].copy()
    change(ours["figure1"])
    settings = comparison.Comparison(convention="published", relative=0.2, points=7, scale="full")
    return comparison.comparison(ours, published, pd.DataFrame({"claim": []}), settings)


def test_verdicts_are_computed():
    def three_cells(table):
        table.loc[:2, "saving_pct"] += [1, 6, -8]

    assert re.search(r"Figure 1[^|]*\| +55 \| +1 \| +1 \| +1 \|.*passes", judged(three_cells))


def test_small_errors_in_one_direction_fail_the_pooled_test():
    def every_cell(table):
        table["saving_pct"] += 1

    assert re.search(r"Figure 1[^|]*\| +57 \| +0 \| +0 \| +1 \|.*fails", judged(every_cell))
