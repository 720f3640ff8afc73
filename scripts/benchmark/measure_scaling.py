"""Write the table of each welfare solver's time and memory as markets grow."""

import benchmark.one_thread  # noqa: F401

# isort: split

from benchmark.scaling import Scaling, scaling
from plumbing.job import Snakemake, run


def main(snakemake: Snakemake) -> None:
    params = snakemake.params
    settings = Scaling(seed=params.seed, series=params.series, repeats=params.repeats, time_limit=params.time_limit)
    rows = list(scaling(settings))
    # Each measuring process imports this script, and pandas would count towards its memory.
    import pandas as pd

    from reporting import tables, toolkit_layouts

    table = pd.DataFrame(rows)
    tables.write(table, snakemake.output, latex=toolkit_layouts.scaling(table))


if __name__ == "__main__":
    run(main, snakemake)  # type: ignore[name-defined]
