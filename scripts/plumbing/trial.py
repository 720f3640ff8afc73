"""A first try of a researcher's functions, so that a plain mistake gets one message before any job runs.

The imports are late, since the paper's targets need nothing of the toolkit.
"""

from experiments.settings import RandomMarkets
from noisy_markets.seeds import stream
from plumbing.design import Design


def try_own_functions(design: Design) -> None:
    """Draw a market from each generator, draw each noise at its width, and check each algorithm's signature."""
    for source, (recipe, *_) in design.sources.items():
        if isinstance(recipe, RandomMarkets) and not isinstance(recipe.generator, str):
            from experiments.own_generators import own_generator

            [parameters] = recipe.variants
            market = own_generator(recipe.generator, parameters)(stream(0), **parameters)
            _note_low_bound(design, source, recipe.generator["entry"], top=market.values.max())
    for folder, runs in design.learning.items():
        if not isinstance(runs.noise, str):
            from experiments.noises import noise_of

            recipe = design.sources[folder.partition("/")[0]].recipe
            noise_of(runs.noise, recipe.noise_widths[0] if isinstance(recipe, RandomMarkets) else recipe.noise_width)
        for algorithm in runs.algorithms:
            if not isinstance(algorithm["function"], str):
                from experiments.entrants import Entrant

                Entrant(algorithm)


def _note_low_bound(design: Design, source: str, entry: str, top: float) -> None:
    """A `max_value` that is too low breaks no guarantee, but makes the algorithms look cheaper than they are."""
    for folder, runs in (design.estimates | design.learning).items():
        if folder.startswith(f"{source}/") and top > runs.max_value:
            note = f"config {entry} drew the value {top:.4g}, above its max_value {runs.max_value:g}; raise that"
            if note not in design.notes:
                design.notes.append(note)
