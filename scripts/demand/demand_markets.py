"""Draw one batch of markets for the demand experiment."""

from celearn.market.storage import extended_pairs_record
from experiments.markets import numbers, write_markets
from experiments.random_markets import draw_markets
from noisy_markets import archive
from plumbing.job import Snakemake, run

_FIRST_MRVM_SEED = 101
"""Where the literature's markets start. Each further seed of the config moves on by a thousand."""


def main(snakemake: Snakemake) -> None:
    params = snakemake.params
    path = snakemake.output.markets
    if params.generator == "mrvm":  # Its bids are too many to store.
        seeds = [_FIRST_MRVM_SEED + 1000 * params.seed + number for number in numbers(path)]
        archive.write(path, "seeds", [archive.Record({"seed": seed}, {}) for seed in seeds])
        return
    markets = draw_markets(
        numbers(path),
        seed=params.seed,
        generator=params.generator,
        parameters=params.parameters,
        noise_widths=params.noise_widths,
    )
    write_markets(path, markets, extended_pairs_record)


if __name__ == "__main__":
    run(main, snakemake)  # type: ignore[name-defined]
