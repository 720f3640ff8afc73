"""The base class of the sources. A source turns one stated assumption, such as a range, into confidence bounds."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from noisy_markets.arrays import Floats, Ints

ROUNDING = 2.0**-46
"""Bounds move outwards by this share of the numbers' size, which covers the rounding in a running mean."""


class ConfidenceBounds(NamedTuple):
    """A lower bound, an upper bound and an estimate for each of some pairs."""

    lower: Floats
    upper: Floats
    estimates: Floats
    """NaN where the source has no estimate yet."""


class Source(ABC):
    """A source's bounds hold for all pairs together with probability 1 − δ, however long the sampling goes on."""

    @property
    @abstractmethod
    def is_random(self) -> bool:
        """Whether the bounds can fail by chance, so that the source needs a share of δ."""

    @property
    @abstractmethod
    def assumption(self) -> str:
        """What the bounds rest on, as a clause for the user."""

    @abstractmethod
    def confidence_bounds(self, positions: Ints, delta: float) -> ConfidenceBounds:
        """The bounds of these pairs, whose bundles are not empty. InputError if the samples refute the assumption."""

    def samples_needed(self, positions: Ints, shrink: Floats, target_radii: Floats, delta: float) -> Floats:  # noqa: ARG002
        """How many samples of each pair to take next, or ∞ if its own samples do not narrow this source's bounds.

        The target comes in two forms. `shrink` is the factor by which to divide the noise in each radius, and
        `target_radii` are the radii that would result, with their bias.
        """
        return np.full(len(positions), np.inf)
