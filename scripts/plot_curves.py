"""Draw the learning curves or the scaling curves."""

from pathlib import Path

from plumbing.job import run
from reporting import plots, tables


def main(summary: Path, figures: list[Path]) -> None:
    draw = {"learning": plots.learning_curves, "scaling": plots.scaling_curves}[summary.stem]
    plots.save(draw(tables.load(summary)), figures)


if __name__ == "__main__":
    run(main)
