"""Draw the curves of learning, of demand questions or of scaling."""

from dataclasses import dataclass
from pathlib import Path

from plumbing.job import Output, run
from reporting import plots, tables


@dataclass(frozen=True, kw_only=True)
class Curves:
    """The figure to draw."""

    figure: str


def main(summary: Path, figures: list[Output], settings: Curves) -> None:
    draw = {"learning": plots.learning_curves, "scaling": plots.scaling_curves, "demand": plots.demand_curves}
    plots.save(draw[settings.figure](tables.load(summary)), figures)


if __name__ == "__main__":
    run(main)
