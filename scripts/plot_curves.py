"""Draw the curves of learning, of demand questions or of scaling."""

from dataclasses import dataclass
from pathlib import Path

from plumbing.job import Output, run
from reporting import plots, tables


@dataclass(frozen=True, kw_only=True)
class Curves:
    """The figure to draw, and what to call each learning algorithm."""

    figure: str
    labels: dict[str, str]


def main(summary: Path, figures: list[Output], settings: Curves) -> None:
    table = tables.load(summary)
    if settings.figure == "learning":
        figure = plots.learning_curves(table, settings.labels)
    else:
        figure = {"scaling": plots.scaling_curves, "demand": plots.demand_curves}[settings.figure](table)
    plots.save(figure, figures)


if __name__ == "__main__":
    run(main)
