"""Draw one batch of markets from a generator that is not the paper's: the toolkit's, or a researcher's own."""

from celearn.generators import MODELS
from celearn.market.storage import pairs_record
from experiments.markets import numbers, write_markets
from experiments.own_generators import own_generator
from experiments.random_markets import draw_markets
from experiments.settings import RandomMarkets
from noisy_markets import archive
from plumbing.job import Output, run

_FIRST_MRVM_SEED = 101
"""Where the literature's markets start. Each further seed of the config moves on by a thousand."""


def main(markets: Output, settings: RandomMarkets) -> None:
    if settings.generator == "mrvm":  # Its bids are too many to store.
        seeds = [_FIRST_MRVM_SEED + 1000 * settings.seed + number for number in numbers(markets)]
        archive.write(markets, "seeds", [archive.Record({"seed": seed}, {}) for seed in seeds])
        return
    models, own = MODELS, settings.generator
    if not isinstance(own, str):
        models = {own["name"]: own_generator(own, settings.variants[0])}
    write_markets(markets, draw_markets(settings, numbers(markets), models), pairs_record)


if __name__ == "__main__":
    run(main)
