"""Draw the curves of learning, of demand questions or of scaling."""

from pathlib import Path

from plumbing.job import run
from reporting import plots, tables


def main(summary: Path, figures: list[Path]) -> None:
    draw = {"learning": plots.learning_curves, "scaling": plots.scaling_curves, "demand_curves": plots.demand_curves}[
        summary.stem
    ]
    plots.save(draw(tables.load(summary)), figures)


if __name__ == "__main__":
    run(main)
