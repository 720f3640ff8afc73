"""The random markets of one batch."""

from collections.abc import Iterator
from itertools import product

from experiments.markets import Numbered
from experiments.settings import RandomMarkets
from noisy_markets.generators import MODELS, Models
from noisy_markets.seeds import stream


def draw_markets(settings: RandomMarkets, numbers: range, models: Models = MODELS) -> Iterator[Numbered]:
    """A market for each variant, noise width and number."""
    model = settings.generator if isinstance(settings.generator, str) else settings.generator["name"]
    for sizes, width, number in product(settings.variants, settings.noise_widths, numbers):
        fresh = {"noise_width": width} if settings.fresh_for_each_width else {}
        rng = stream(settings.seed, "market", model, sizes, number, *fresh.values())
        yield Numbered(number, {model: sizes} | fresh, width, models[model](rng, **sizes))
