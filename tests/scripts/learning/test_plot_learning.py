"""The figure of each algorithm's queries against its certified loss."""

import re

import pandas as pd
import pytest
from matplotlib.collections import PathCollection

from helpers.studies import returning, runs_of
from learning.learning_table import learning_table
from learning.plot_learning import learning_curves
from reporting import plots, tables, toolkit_layouts


def test_a_false_certificate_is_marked_in_the_figure_and_the_latex(study, tmp_path):
    table = learning_table(runs_of(study(returning("dict(allocation={}, prices={}, certified_loss=0)"), ours=["ea"])))
    labels = {"ea": "EA", "new": "New"}
    figure = learning_curves(table, labels)
    [rings] = [each for each in figure.axes[0].collections if isinstance(each, PathCollection)]
    assert len(rings.get_offsets()) == 2
    assert "certificate false" in figure.legends[0].get_texts()[-1].get_text()
    tables.write(table, [tmp_path / "learning.tex"], latex=toolkit_layouts.learning(table, labels))
    assert re.findall(r"\w+ \(held in .*?\)", (tmp_path / "learning.tex").read_text()) == [
        "New (held in 0 of 2 markets)"
    ]


def test_close_losses_get_ticks_that_stand_apart(study):
    table = learning_table(runs_of(study(ours=["ea"])))
    table = table[table["algorithm"] == "ea"].assign(certified_loss=[0.2, 0.9], floor=0.0)
    [axes] = learning_curves(table, {"ea": "EA"}).axes
    low, high = axes.get_xlim()
    assert [tick for tick in axes.get_xticks() if low <= tick <= high] == pytest.approx([0.3, 1])


def test_the_figure_shows_every_algorithm_in_a_style_of_its_own(study, tmp_path):
    one = learning_table(runs_of(study(ours=["ea"])))
    labels = {f"a{k}": f"_{k} costs $5_^ & $\\{k}" for k in range(30)}
    kinds = [one[one["algorithm"] == "ea"], one[one["algorithm"] == "new"].assign(queries=0.0)]
    table = pd.concat(kinds[k % 2].assign(algorithm=name) for k, name in enumerate(labels))
    figure = learning_curves(table, labels)
    plots.save(figure, [tmp_path / "figure.png"])
    lines = figure.axes[0].lines
    assert len({(tuple(line.get_color()), line.get_marker()) for line in lines}) == 30
    assert all((line.get_xydata() > 0).all() and len(line.get_xdata()) == 2 for line in lines)
    assert [text.get_text().replace(r"\$", "$") for text in figure.legends[0].get_texts()][:30] == list(labels.values())
    tables.write(table, [tmp_path / "learning.tex"], latex=toolkit_layouts.learning(table, labels))
    assert r"\_29 costs \$5\_\^{} \& \$\textbackslash{}29 &" in (tmp_path / "learning.tex").read_text()
