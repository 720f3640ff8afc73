"""The noises that a config can name: the paper's, Gaussian noise, the toolkit's, and a researcher's own."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from experiments import own_code
from experiments.own_code import OwnFunction
from noisy_markets.arrays import Floats, Ints
from noisy_markets.errors import require
from noisy_markets.markets import Market
from noisy_markets.noise import NORMAL_FROM, Oracle, batches, uniform_oracle
from noisy_markets.seeds import stream

TOOLKIT_NOISES = ("bundle_size", "two_point")

_TRIAL_SHAPE = (2**8, 2**12)
"""Pairs by samples: the trial draw on which a researcher's noise has its mean checked and its deviation measured."""
_MOST_DRAWN = 2**24
"""`AddedErrors.most_drawn` for a researcher's noise."""
_SIGNIFICANT = 7
"""The mean of n errors within ±h passes this many h/√n with a chance below 10⁻¹⁰, by Hoeffding's bound."""


def noisy_oracle(
    noise: str | OwnFunction, truth: Market, width: float, rng: np.random.Generator, *, max_value: float, literal: bool
) -> Oracle:
    """Simulated buyers under any of the noises. The toolkit is imported only for TOOLKIT_NOISES."""
    if noise == "uniform":
        return uniform_oracle(truth, width, rng, literal=literal)
    if isinstance(noise, str) and noise in TOOLKIT_NOISES:
        from celearn.elicitation.noise import Noise

        means = Noise(noise, width).oracle(truth, rng, max_value=max_value, literal=literal).mean
        assert means is not None
        return means
    return added_errors(noise, width).oracle(truth, rng, literal=literal)


def value_range(noise: str | OwnFunction, truth: Market, width: float, *, max_value: float) -> float:
    """The paper's c: the width of a range that holds all the samples of a pair.

    Hoeffding's bound needs only that each pair's own samples span no more, so a rare value above `max_value` is safe.
    Gaussian errors have no range, but their standard deviation of width/2 is below c/2, which gives the same bound.
    """
    if noise == "two_point":
        return max(max_value, float(truth.values.max()))
    if noise == "bundle_size":
        return max_value + width * int(truth.pairs.sizes.max())
    return max_value + width


@dataclass(frozen=True, kw_only=True)
class AddedErrors:
    """Independent errors that are added to the true values."""

    name: str
    draw: Callable[[np.random.Generator, tuple[int, int]], Floats]
    standard_deviation: float
    most_drawn: int
    """A request for more samples than this, in all, gets its means by the central limit theorem.

    They are still drawn one by one if draws are `literal`, or if each pair has fewer than NORMAL_FROM.
    """

    def oracle(self, truth: Market, rng: np.random.Generator, *, literal: bool) -> Oracle:
        """Simulated buyers who make these errors."""

        def means(positions: Ints, count: int) -> Floats:
            if count >= NORMAL_FROM and len(positions) * count > self.most_drawn and not literal:
                return rng.normal(truth.values[positions], self.standard_deviation / math.sqrt(count))
            sums = np.zeros(len(positions))
            for rows, size in batches(np.arange(len(positions)), count):
                sums[rows] += self.draw(rng, (len(rows), size)).sum(axis=1)
            return truth.values[positions] + sums / count

        return means


def added_errors(noise: str | OwnFunction, width: float) -> AddedErrors:
    """A researcher's noise, or else Gaussian noise.

    Errors within ±width/2 are sub-Gaussian with the scale width/2, so the Gaussian gets that standard deviation.
    """
    if not isinstance(noise, str):
        return _own_errors(noise, width)

    def errors(rng: np.random.Generator, shape: tuple[int, int]) -> Floats:
        return rng.normal(0.0, width / 2, shape)

    # A mean of Gaussian errors is exactly normal, so they need never be drawn one by one for it.
    return AddedErrors(name=noise, draw=errors, standard_deviation=width / 2, most_drawn=0)


def _own_errors(own: OwnFunction, width: float) -> AddedErrors:
    """A researcher's noise, with every error checked, since the guarantees assume bounded errors of mean 0."""
    name = own["name"]
    half_width = width / 2
    function = own_code.load_checked(own, ["rng", "shape", "width"], {})

    def errors(rng: np.random.Generator, shape: tuple[int, int]) -> Floats:
        with own_code.blaming(own["entry"], own):
            drawn = np.asarray(function(rng, shape, width))
            _check_errors(drawn, shape, half_width, name)
        return drawn.astype(float).clip(-half_width, half_width)

    trial = errors(stream(0, "trial", name), _TRIAL_SHAPE)
    with own_code.blaming(own["entry"], own):
        _check_mean_is_zero(trial, half_width, name)
    return AddedErrors(name=name, draw=errors, standard_deviation=float(trial.std()), most_drawn=_MOST_DRAWN)


def _check_errors(drawn: Floats, shape: tuple[int, int], half_width: float, name: str) -> None:
    require(
        drawn.shape == shape and drawn.dtype.kind in "fiub",
        f"{name} was asked for the shape {shape}, and gave {drawn.dtype} of the shape {drawn.shape}; "
        "return an array of numbers with the shape that is asked for",
    )
    furthest = drawn.flat[np.abs(drawn).argmax()] if drawn.size else 0.0
    require(
        abs(furthest) <= half_width * (1 + 1e-12),
        f"{name} gave the error {furthest:g}, which is outside its width; "
        f"keep every error within ±width/2, here ±{half_width:g}",
    )


def _check_mean_is_zero(trial: Floats, half_width: float, name: str) -> None:
    """Refuse errors whose mean is significantly far from 0, over the whole trial or in one pair's row of it."""
    require(
        abs(trial.mean()) <= _SIGNIFICANT * half_width / math.sqrt(trial.size),
        f"{trial.size:,} errors of {name} have the mean {trial.mean():.3g}; "
        "give them the mean 0, and draw each independently",
    )
    furthest_mean = np.abs(trial.mean(axis=1)).max()
    require(
        furthest_mean <= _SIGNIFICANT * half_width / math.sqrt(trial.shape[1]),
        f"a row of {name} is one pair's errors, and those of some pair do not average out; draw each independently",
    )
