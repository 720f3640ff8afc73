"""The marks for runs that should not be taken at face value."""

import pandas as pd

from reporting import marks


def test_a_loss_above_its_certificate_is_marked():
    runs = pd.DataFrame({"um_loss": [1.0, 2.0], "certified_loss": 1.0, "epsilon": 1, "reached_epsilon": 1})
    counts = marks.counts(runs.assign(wrongly_pruned=0, unsound_bounds=0))
    assert (counts["false_certificate_runs"], marks.of_row(counts)) == (1, "¶")
