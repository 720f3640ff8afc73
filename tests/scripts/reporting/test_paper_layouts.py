"""The notes and marks of the paper's tables."""

import pandas as pd
import pytest

from helpers.figures import FIGURE1, SWEEP
from paper import expected
from paper.noise_table import noise_table
from reporting import paper_layouts
from sweeps import sweep_table


def test_the_notes_say_what_the_figures_are_measured_against():
    bounds = pd.DataFrame({"pruning": ["paper", "exact"], "model": "lsvm", "bound": ["two-pass", "exact"]})
    table2 = paper_layouts.table2(pd.read_csv(expected.EXPECTED / "table2.csv"), ["total-slack"], bounds)
    assert "Unless stated, pruning is two-pass for LSVM." in table2.note
    assert "20 of 50 for LSVM" in table2.note
    assert sum("exact pruning" in section.caption for section in table2.sections) == 2
    assert "against EA at the accuracy that EAP reached" in paper_layouts.figure1(FIGURE1).note
    note = sweep_table.layout(SWEEP, {"early": {"schedule": [0.0625, 2], "budgets": [None, 5]}}).note
    assert "against EA at the nominal ε" in note
    assert "early: schedule 0.0625, 2; budgets all, 5." in note


@pytest.mark.parametrize("wrongly_pruned", [0, 1])
def test_the_table_of_larger_noise_marks_a_saving_that_pruned_a_winner(wrongly_pruned):
    outcomes = pd.DataFrame({"noise_width": [2, 20], "wrongly_pruned": [0, wrongly_pruned]})
    outcomes = outcomes.assign(model="gsvm", market=0, epsilon=1, prices="min", sampled_empty=False, linear=True)
    outcomes = outcomes.assign(pairs=9, mean_value=1, top_value=2, queries=25, ea_queries=100, reached_epsilon=0.5)
    table = noise_table(outcomes.assign(um_loss=0.1, certified_loss=1, unsound_bounds=0), "min")
    layout = paper_layouts.noise(table)
    assert [row[2] for row in layout.sections[0].rows] == ["75", "†75" if wrongly_pruned else "75"]
    assert ("wrongly_pruned_runs" in table) == ("pruned a pair" in layout.note) == bool(wrongly_pruned)
