"""Draw Figure 1 for one convention, at every ε."""

import re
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
    # The new record lists only today's ε, so an earlier run's figure for another would pass for this run's.
    for path in figures[0].parent.iterdir():
        if path not in figures and re.fullmatch(rf"figure1_{settings.convention}_\d[\d.e-]*\.(pdf|png)", path.name):
            path.unlink()


if __name__ == "__main__":
    run(main)
