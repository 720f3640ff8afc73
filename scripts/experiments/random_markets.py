"""The random markets of one batch."""

from collections.abc import Callable, Iterator, Sequence
from itertools import product

from experiments import Row
from experiments.markets import NumberedMarket
from experiments.own_code import OwnFunction
from noisy_markets import generators
from noisy_markets.markets import Market
from noisy_markets.seeds import stream


def draw_markets(
    numbers: range,
    *,
    seed: int,
    generator: str | OwnFunction,
    parameters: Sequence[Row],
    noise_widths: Sequence[float],
    fresh_for_each_width: bool = False,
    max_value: float | None = None,
) -> Iterator[NumberedMarket]:
    """A market for each of the generator's `parameters`, each noise width and each number.

    The noise widths share their markets, unless `fresh_for_each_width`. A researcher's generator is refused if a
    value passes `max_value`.
    """
    name = generator if isinstance(generator, str) else generator["name"]
    for sizes in parameters:
        draw = _function(generator, sizes, max_value)
        for width, number in product(noise_widths, numbers):
            kind: Row = {name: sizes}
            if fresh_for_each_width:
                kind["noise_width"] = width
                rng = stream(seed, "market", name, sizes, number, width)
            else:
                rng = stream(seed, "market", name, sizes, number)
            yield NumberedMarket(number, kind, width, draw(rng, **sizes))


def _function(generator: str | OwnFunction, sizes: Row, max_value: float | None) -> Callable[..., Market]:
    """The function that draws a market. The imports are late, since the paper's generators need no toolkit."""
    if not isinstance(generator, str):
        from experiments.own_generators import own_generator

        return own_generator(generator, sizes, max_value)
    if generator in generators.MODELS:
        return generators.MODELS[generator]
    from celearn.generators import MODELS

    return MODELS[generator]
