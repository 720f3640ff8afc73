"""Draw Figure 1 for one convention, at every ε."""

from pathlib import Path

from plumbing.job import run
from reporting import plots, tables


def main(summary: Path, figures: list[Path], convention: str) -> None:
    table = tables.load(summary)
    for epsilon in table["epsilon"].unique():
        paths = [path for path in figures if float(path.stem.rpartition("_")[2]) == epsilon]
        plots.save(plots.savings(table, convention, epsilon), paths)


if __name__ == "__main__":
    run(main)
