"""Random generators that depend on a seed and on what they are for, never on job order."""

import hashlib
import json

import numpy as np

Seed = np.random.Generator | int
"""What a user may pass for randomness."""

_AS_JSON = json.JSONEncoder(sort_keys=True, check_circular=False).encode


def stream(seed: int, *labels: object) -> np.random.Generator:
    """The generator for the thing that `labels` name. Other labels give independent generators."""
    digest = hashlib.sha256(_AS_JSON([seed, *labels]).encode()).digest()
    return np.random.Generator(np.random.SFC64(np.frombuffer(digest, dtype="<u4")))
