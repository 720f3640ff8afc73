"""Draw Figure 1 for one convention, at every ε."""

from dataclasses import dataclass
from pathlib import Path

from plumbing.job import Output, run
from reporting import plots, tables


@dataclass(frozen=True, kw_only=True)
class HeatMaps:
    """The convention to draw."""

    convention: str


def main(summary: Path, figures: list[Output], settings: HeatMaps) -> None:
    table = tables.load(summary)
    for epsilon in table["epsilon"].unique():
        paths = [path for path in figures if float(path.stem.rpartition("_")[2]) == epsilon]
        plots.save(plots.savings(table, settings.convention, epsilon), paths)


if __name__ == "__main__":
    run(main)
