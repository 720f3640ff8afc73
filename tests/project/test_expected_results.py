"""What the committed results must show."""

import pandas as pd

from paper import expected
from reporting.marks import MARKS


def test_the_tuned_schedule_takes_a_small_share_of_eas_samples_and_reaches_its_epsilon():
    table = pd.read_csv(expected.EXPECTED / "sweep_schedule.csv", index_col=["variant", "model"])
    assert table.loc[("tuned", "lsvm"), "queries_pct"] <= 2
    assert table.loc[("tuned", "gsvm"), "queries_pct"] <= 13
    assert not table[list(MARKS)].to_numpy().any()
