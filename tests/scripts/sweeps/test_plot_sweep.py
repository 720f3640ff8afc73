"""The figure of a sweep."""

import pandas as pd

from helpers.figures import SWEEP, is_uncut
from sweeps import plot_sweep


def test_a_sweeps_figure_marks_a_variant_that_pruned_a_winner():
    table = SWEEP.assign(wrongly_pruned_runs=(SWEEP["variant"] == "early") & (SWEEP["model"] == "lsvm"))
    rounds = table[["variant", "model", "epsilon"]].merge(
        pd.DataFrame({"market": [0, 0, 1], "round": [0, 1, 0], "active": [90, 10, 70]}), how="cross"
    )
    figure = plot_sweep.sweep_figure(table, rounds)
    assert is_uncut(figure)
    labels = [label for axes in figure.axes for label in axes.get_yticklabels()]
    assert [(label.get_text(), label.get_color()) for label in labels if "†" in label.get_text()] == [("early†", "red")]
    assert any("pruned a pair of the true optimum" in text.get_text() for text in figure.legends[0].get_texts())
    assert list(plot_sweep.active_by_round(rounds[rounds["model"] == "gsvm"])["active"][:2]) == [80, 5]
