"""A first try of a researcher's functions, so that a plain mistake gets one message before any job runs.

The imports are late, since the paper's targets need nothing of the toolkit.
"""

from experiments.settings import RandomMarkets
from noisy_markets.seeds import stream
from plumbing.design import Design


def try_own_functions(design: Design) -> None:
    """Draw a market from each generator, draw each noise at its width, and check each algorithm's signature."""
    for recipe, *_ in design.sources.values():
        if isinstance(recipe, RandomMarkets) and not isinstance(recipe.generator, str):
            from experiments.own_generators import own_generator

            [parameters] = recipe.variants
            own_generator(recipe.generator, parameters)(stream(0), **parameters)
    for folder, runs in design.learning.items():
        if not isinstance(runs.noise, str):
            from experiments.noises import noise_of

            recipe = design.sources[folder.partition("/")[0]].recipe
            noise_of(runs.noise, recipe.noise_widths[0] if isinstance(recipe, RandomMarkets) else recipe.noise_width)
        for algorithm in runs.algorithms:
            if not isinstance(algorithm["function"], str):
                from experiments.entrants import Entrant

                Entrant(algorithm)
