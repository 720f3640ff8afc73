"""The noises of the learning experiment, each in the form that the toolkit's learners take."""

from dataclasses import dataclass

import numpy as np

from celearn.elicitation.noise import NOISES, Noise
from celearn.elicitation.oracle import Oracle
from experiments.noises import AddedErrors, added_errors
from experiments.own_code import OwnFunction
from noisy_markets.arrays import Floats, Ints
from noisy_markets.markets import Market
from noisy_markets.seeds import Seed


@dataclass(frozen=True, kw_only=True)
class AddedNoise:
    """Gaussian noise or a researcher's. It stands in for the toolkit's `Noise`."""

    kind: str
    width: float
    errors: AddedErrors

    def value_range(self, market: Market, max_value: float) -> tuple[float, float]:
        """The range of the samples, if the errors are within ±width/2."""
        return Noise("uniform", self.width).value_range(market, max_value)

    def oracle(self, market: Market, rng: Seed, *, max_value: float, literal: bool) -> Oracle:  # noqa: ARG002
        """A simulated oracle for the market's pairs."""
        generator = np.random.default_rng(rng)

        def draw(positions: Ints, count: int) -> Floats:
            return market.values[positions, None] + self.errors.draw(generator, (len(positions), count))

        return Oracle(draw, self.errors.oracle(market, generator, literal=literal))


def noise_of(kind: str | OwnFunction, width: float) -> Noise | AddedNoise:
    """The noise that the config names."""
    if isinstance(kind, str) and kind in NOISES:
        return Noise(kind, width)
    errors = added_errors(kind, width)
    return AddedNoise(kind=errors.name, width=width, errors=errors)
