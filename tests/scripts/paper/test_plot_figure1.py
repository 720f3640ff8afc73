"""The drawing of Figure 1."""

import pytest

from helpers.figures import FIGURE1, is_uncut
from paper.plot_figure1 import savings


@pytest.mark.parametrize(
    "distributions",
    [["preferred_good_distinct"], pytest.param(FIGURE1["distribution"].unique(), marks=pytest.mark.slow)],
)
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
