"""Tables to draw, and a check that a figure fits its page."""

import pandas as pd

from paper import expected
from reporting import plots

FIGURE1 = pd.read_csv(expected.EXPECTED / "figure1.csv")
SWEEP = pd.read_csv(expected.EXPECTED / "sweep_schedule.csv")


def is_uncut(figure):
    """Whether all that is drawn lies inside the figure, and the figure fits the page's width."""
    figure.draw_without_rendering()
    drawn = figure.get_tightbbox()
    width, height = figure.get_size_inches()
    return min(drawn.x0, drawn.y0) >= 0 and drawn.x1 <= width <= plots.WIDTH and drawn.y1 <= height
