"""Random generators that depend on a seed and on what they are for, never on job order."""

import hashlib
import json

import numpy as np

from noisy_markets.errors import InputError

Seed = np.random.Generator | int
"""What a user may pass for randomness."""

_AS_JSON = json.JSONEncoder(sort_keys=True, check_circular=False).encode


def checked_rng(rng: Seed) -> np.random.Generator:
    """The caller's generator, or one for the caller's seed."""
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError) as error:
        raise InputError(f"rng must be a NumPy generator or an integer from 0 up, not {rng!r}") from error


def stream(seed: int, *labels: object) -> np.random.Generator:
    """The generator for the thing that `labels` name. Other labels give independent generators."""
    digest = hashlib.sha256(_AS_JSON([seed, *labels]).encode()).digest()
    return np.random.Generator(np.random.SFC64(np.frombuffer(digest, dtype="<u4")))
