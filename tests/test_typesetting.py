"""Figures and LaTeX tables that can go into a paper as they are."""

import re

import pandas as pd
import pytest

from paper import expected
from paper.noise_table import noise_table
from paper.plot_figure1 import savings
from reporting import latex, paper_shapes, plots
from reporting.shapes import Band, Shape
from sweeps import plot_sweep, sweep_table

FIGURE1 = pd.read_csv(expected.EXPECTED / "figure1.csv")
SWEEP = pd.read_csv(expected.EXPECTED / "sweep_schedule.csv")


def is_uncut(figure):
    figure.draw_without_rendering()
    drawn, (width, height) = figure.get_tightbbox(), figure.get_size_inches()
    return min(drawn.x0, drawn.y0) >= 0 and drawn.x1 <= width <= plots.WIDTH and drawn.y1 <= height


@pytest.mark.parametrize("distributions", [["preferred_good_distinct"], FIGURE1["distribution"].unique()])
@pytest.mark.parametrize("factor", [1, 3])
def test_figure_1_is_uncut_and_its_scale_covers_its_cells(distributions, factor):
    table = FIGURE1[FIGURE1["distribution"].isin(distributions)]
    table = table.assign(saving_pct=100 - factor * (100 - table["saving_pct"]))
    figure = savings(table, "published", 0.2)
    assert is_uncut(figure)
    for axes in figure.axes[:-1]:
        [cells] = axes.collections
        assert cells.norm.vmin <= cells.get_array().min() <= cells.get_array().max() <= cells.norm.vmax
    assert "at the ε reached" in figure.axes[-1].get_ylabel()


def test_a_pdf_has_no_type_3_font_and_repeats_exactly(tmp_path):
    for name in ("first.pdf", "second.pdf"):
        plots.save(savings(FIGURE1, "printed", 0.05), [tmp_path / name])
    first = (tmp_path / "first.pdf").read_bytes()
    assert b"/CIDFontType2" in first
    assert b"/Type3" not in first
    assert first == (tmp_path / "second.pdf").read_bytes()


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


def test_the_notes_say_what_the_figures_are_measured_against():
    bounds = pd.DataFrame({"pruning": ["paper", "exact"], "model": "lsvm", "bound": ["two-pass", "exact"]})
    table2 = paper_shapes.table2(pd.read_csv(expected.EXPECTED / "table2.csv"), ["total-slack"], bounds)
    assert "Unless stated, pruning is two-pass for LSVM." in table2.note
    assert "20 of 50 for LSVM" in table2.note
    assert sum("exact pruning" in band.caption for band in table2.bands) == 2
    assert "against EA at the accuracy that EAP reached" in paper_shapes.figure1(FIGURE1).note
    note = sweep_table.shape(SWEEP, {"early": {"schedule": [0.0625, 2], "budgets": [None, 5]}}).note
    assert "against EA at the nominal ε" in note
    assert "early: schedule 0.0625, 2; budgets all, 5." in note


@pytest.mark.parametrize("wrongly_pruned", [0, 1])
def test_the_table_of_larger_noise_marks_a_saving_that_pruned_a_winner(wrongly_pruned):
    outcomes = pd.DataFrame({"noise_width": [2, 20], "wrongly_pruned": [0, wrongly_pruned]})
    outcomes = outcomes.assign(model="gsvm", market=0, epsilon=1, prices="min", sampled_empty=False, linear=True)
    outcomes = outcomes.assign(pairs=9, mean_value=1, top_value=2, queries=25, ea_queries=100, reached_epsilon=0.5)
    table = noise_table(outcomes.assign(um_loss=0.1, certified_loss=1, unsound_bounds=0), "min")
    shape = paper_shapes.noise(table)
    assert [row[2] for row in shape.bands[0].rows] == ["75", "†75" if wrongly_pruned else "75"]
    assert ("wrongly_pruned_runs" in table) == ("pruned a pair" in shape.note) == bool(wrongly_pruned)


def test_a_table_longer_than_a_page_is_split_between_its_bands_and_keeps_its_heading():
    bands = [Band(f"band {k}", [], ["Name", "Mean"], [["a", "1.0 ± 0.1"]] * 12) for k in range(5)]
    pieces = latex.tabular(Shape(bands, "The note.")).split(r"\par")
    assert [piece.count(r"\emph") for piece in pieces] == [2, 2, 1]
    assert all("Name & Mean" in piece for piece in pieces)
    assert ["The note." in piece for piece in pieces] == [False, False, True]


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
