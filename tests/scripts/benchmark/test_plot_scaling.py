"""The figure of how the welfare solvers scale."""

import pandas as pd

from benchmark.plot_scaling import scaling_curves


def test_the_scaling_figure_fits_its_axis_to_the_sizes():
    sizes = pd.DataFrame({"size": [12, 24], "seconds": [0.1, 2.0], "megabytes": [50, 90]})
    sizes = sizes.assign(solver="subsets", finished=True, automatic=True, least_seconds=0.1, most_seconds=2.0)
    table = pd.concat(sizes.assign(series=series) for series in ("goods", "buyers", "sparse", "unit_demand"))
    for axes in scaling_curves(table).axes:
        low, high = axes.get_xlim()
        assert 11 < low < 12 < 24 < high < 26
