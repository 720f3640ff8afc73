"""The random markets of one batch."""

from collections.abc import Iterator
from itertools import product

from celearn.experiments.job import Settings
from celearn.experiments.markets import Numbered
from celearn.generators import generate
from celearn.seeds import stream


def draw_markets(recipe: Settings, numbers: range) -> Iterator[Numbered]:
    """A market for each variant and number, and for each of the recipe's noise widths if it lists any."""
    model = recipe["generator"]
    noises = [{"noise_width": width} for width in recipe.get("noise_widths", [])] or [{}]
    for sizes, noise, number in product(recipe["variants"], noises, numbers):
        rng = stream(recipe["seed"], "market", model, sizes, number, *noise.values())
        yield Numbered(number, {model: sizes} | noise, generate(model, rng, sizes))
