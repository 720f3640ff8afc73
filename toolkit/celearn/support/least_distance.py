"""Least distance programming: the point of a polyhedron that is nearest to the origin."""

from typing import NamedTuple

import numpy as np

from noisy_markets.arrays import Bools, Floats


class NearestPoint(NamedTuple):
    """The point, and the rows that hold it in place."""

    point: Floats
    is_active: Bools


def least_distance(matrix: Floats, bounds: Floats) -> NearestPoint | None:
    """The shortest x with matrix · x ≥ bounds. None if there is none, or if rounding hides it.

    Lawson and Hanson (1974, chapter 23) reduce this to non-negative least squares, which SciPy solves.
    """
    from scipy.optimize import nnls  # It is slow to import, and most solves do not need it.

    system = np.column_stack([matrix, bounds])
    system /= np.maximum(np.linalg.norm(system, axis=1, keepdims=True), 1e-300)
    target = np.append(np.zeros(matrix.shape[1]), 1.0)
    try:
        multipliers, _ = nnls(system.T, target, maxiter=100 * len(matrix))
    except RuntimeError:
        return None
    residual = system.T @ multipliers - target
    if residual[-1] > -1e-9:  # A residual of 0 means that the rows contradict each other.
        return None
    return NearestPoint(-residual[:-1] / residual[-1], multipliers > 0)
