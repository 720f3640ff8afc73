"""Draw one batch of true markets, or repeat a market from a file so that each copy gets noise of its own."""

from collections.abc import Iterable

from experiments.backends import backend
from experiments.markets import NumberedMarket, numbers, write_markets
from experiments.random_markets import draw_markets
from plumbing.job import Snakemake, run


def copies_of_file(snakemake: Snakemake) -> Iterable[NumberedMarket]:
    """One of the config's `own_markets`, once for each number in the batch."""
    from celearn.formats import read_market  # Late, since the paper's markets need nothing of the toolkit.

    file = snakemake.params.file
    market = read_market(file["path"], **file["options"])
    [width] = snakemake.params.noise_widths
    return [
        NumberedMarket(number, {"own": file["name"]}, width, market) for number in numbers(snakemake.output.markets)
    ]


def main(snakemake: Snakemake) -> None:
    params = snakemake.params
    if params.file:
        markets = copies_of_file(snakemake)
    else:
        markets = draw_markets(
            numbers(snakemake.output.markets),
            seed=params.seed,
            generator=params.generator,
            parameters=params.parameters,
            noise_widths=params.noise_widths,
            fresh_for_each_width=params.fresh_for_each_width,
            max_value=params.max_value,
        )
    write_markets(snakemake.output.markets, markets, backend(params.needs_toolkit).pairs_record)


if __name__ == "__main__":
    run(main, snakemake)  # type: ignore[name-defined]
