"""The random markets of one batch."""

from collections.abc import Iterator
from itertools import product

from celearn.generators import generate
from celearn.support.seeds import stream
from experiments.markets import Numbered
from experiments.settings import RandomMarkets


def draw_markets(settings: RandomMarkets, numbers: range) -> Iterator[Numbered]:
    """A market for each variant, noise width and number."""
    model = settings.generator
    for sizes, width, number in product(settings.variants, settings.noise_widths, numbers):
        fresh = {"noise_width": width} if settings.fresh_for_each_width else {}
        rng = stream(settings.seed, "market", model, sizes, number, *fresh.values())
        yield Numbered(number, {model: sizes} | fresh, width, generate(model, rng, sizes))
