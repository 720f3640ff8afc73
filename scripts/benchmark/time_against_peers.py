"""Write the table of our solvers' times against their peers'."""

import benchmark.one_thread  # noqa: F401

# isort: split

from importlib.util import find_spec

import pandas as pd

from benchmark.tasks import Benchmark
from noisy_markets.errors import require
from plumbing.job import Snakemake, run
from reporting import tables, toolkit_layouts


def main(snakemake: Snakemake) -> None:
    require(
        find_spec("ortools") is not None,
        "the benchmark needs OR-Tools, which has builds for Python 3.11 to 3.14; with one of those, "
        'run `make benchmark` or `pip install ".[benchmark]"` in the checkout, or else add `--sdm conda`',
    )
    from benchmark.against_peers import against_peers  # Late, since it imports OR-Tools.

    params = snakemake.params
    settings = Benchmark(
        seed=params.seed, delta=params.delta, schedule=params.schedule, batch_size=params.batch_size, **params.tasks
    )
    table = pd.DataFrame(against_peers(settings))
    tables.write(table, snakemake.output, latex=toolkit_layouts.benchmark(table))


if __name__ == "__main__":
    run(main, snakemake)  # type: ignore[name-defined]
