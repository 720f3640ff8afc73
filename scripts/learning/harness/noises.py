"""The noises of the learning experiment: the toolkit's, Gaussian noise, and a researcher's own."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from celearn.elicitation.noise import Noise
from celearn.elicitation.oracle import Oracle
from experiments import own_code
from experiments.own_code import OwnFunction
from noisy_markets.arrays import Floats, Ints
from noisy_markets.errors import require
from noisy_markets.markets import Market
from noisy_markets.noise import NORMAL_FROM, batches
from noisy_markets.seeds import Seed, stream

_TRIAL_SHAPE = (2**8, 2**12)
"""The errors from which a researcher's noise has its mean checked and its deviation measured."""
_MOST_DRAWN = 2**24
"""Of a researcher's noise, the most answers that are drawn for one request for means."""
_SIGNIFICANT = 7
"""The mean of n errors within ±h passes this many h/√n with a chance below 10⁻¹⁰, by Hoeffding's bound."""


@dataclass(frozen=True, kw_only=True)
class AddedNoise:
    """Errors that are added to the true values. It stands in for the toolkit's `Noise`."""

    kind: str
    width: float
    errors: Callable[[np.random.Generator, tuple[int, int]], Floats]
    deviation: float
    most_drawn: int
    """A request for means of more answers than this gets them from their normal limit."""

    def value_range(self, market: Market, max_value: float) -> tuple[float, float]:
        """The range of the answers, if the errors are within ±width/2."""
        return Noise("uniform", self.width).value_range(market, max_value)

    def oracle(self, market: Market, rng: Seed, *, max_value: float, literal: bool) -> Oracle:  # noqa: ARG002
        """A simulated oracle for the market's pairs."""
        generator = np.random.default_rng(rng)

        def draw(positions: Ints, count: int) -> Floats:
            return market.values[positions, None] + self.errors(generator, (len(positions), count))

        def mean(positions: Ints, count: int) -> Floats:
            if count >= NORMAL_FROM and len(positions) * count > self.most_drawn and not literal:
                return generator.normal(market.values[positions], self.deviation / math.sqrt(count))
            sums = np.zeros(len(positions))
            for rows, size in batches(np.arange(len(positions)), count):
                sums[rows] += self.errors(generator, (len(rows), size)).sum(axis=1)
            return market.values[positions] + sums / count

        return Oracle(draw, mean)


def noise_of(kind: str | OwnFunction, width: float) -> Noise | AddedNoise:
    """The noise that the config names. Gaussian noise has the deviation width/2, so that all have that scale."""
    if not isinstance(kind, str):
        return _own(kind, width)
    if kind != "gaussian":
        return Noise(kind, width)

    def errors(rng: np.random.Generator, shape: tuple[int, int]) -> Floats:
        return rng.normal(0.0, width / 2, shape)

    return AddedNoise(kind=kind, width=width, errors=errors, deviation=width / 2, most_drawn=0)


def _own(own: OwnFunction, width: float) -> AddedNoise:
    """A researcher's noise, with every error checked: a guarantee that is tested under another noise tests nothing."""
    name, reach = own["name"], width / 2
    with own_code.blaming(own["entry"], own):
        function = own_code.load(own)
        own_code.check_signature(function, name, ["rng", "shape", "width"], {})

    def errors(rng: np.random.Generator, shape: tuple[int, int]) -> Floats:
        with own_code.blaming(own["entry"], own):
            drawn = np.asarray(function(rng, shape, width))
            require(
                drawn.shape == shape and drawn.dtype.kind in "fiub",
                f"{name} was asked for the shape {shape}, and gave {drawn.dtype} of the shape {drawn.shape}; "
                "return an array of numbers with the shape that is asked for",
            )
            furthest = drawn.flat[np.abs(drawn).argmax()] if drawn.size else 0.0
            require(
                abs(furthest) <= reach * (1 + 1e-12),
                f"{name} gave the error {furthest:g}, which is outside its width; "
                f"keep every error within ±width/2, here ±{reach:g}",
            )
        return drawn.astype(float).clip(-reach, reach)

    trial = errors(stream(0, "trial", name), _TRIAL_SHAPE)
    with own_code.blaming(own["entry"], own):
        require(
            abs(trial.mean()) <= _SIGNIFICANT * reach / math.sqrt(trial.size),
            f"{trial.size:,} errors of {name} have the mean {trial.mean():.3g}; "
            "give them the mean 0, and draw each independently",
        )
    return AddedNoise(kind=name, width=width, errors=errors, deviation=float(trial.std()), most_drawn=_MOST_DRAWN)
