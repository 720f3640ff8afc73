"""Least distance programming: the point of a polyhedron that is nearest to the origin."""

from typing import NamedTuple

import numpy as np

from noisy_markets.arrays import Bools, Floats

_TINY_NORM = 1e-300
"""It keeps a row of zeros from being divided by 0."""
_ITERATIONS_PER_ROW = 100
_ZERO_RESIDUAL = 1e-9


class NearestPoint(NamedTuple):
    """The point, and for each constraint whether it is active there, with a multiplier above 0."""

    point: Floats
    is_active: Bools


def least_distance(matrix: Floats, bounds: Floats) -> NearestPoint | None:
    """The shortest x with matrix · x ≥ bounds. None if there is none, or if rounding hides it.

    Lawson and Hanson (1974, chapter 23) reduce this to non-negative least squares, which SciPy solves. With
    E = [matrix | bounds]ᵀ and f = (0, …, 0, 1), take the multipliers u ≥ 0 that minimise the residual r = E u − f.
    Then x_j = −r_j / r_last.
    """
    from scipy.optimize import nnls  # It is slow to import, and most solves do not need it.

    system = np.column_stack([matrix, bounds])
    row_norms = np.linalg.norm(system, axis=1, keepdims=True)
    system /= np.maximum(row_norms, _TINY_NORM)
    target = np.append(np.zeros(matrix.shape[1]), 1.0)
    try:
        multipliers, _ = nnls(system.T, target, maxiter=_ITERATIONS_PER_ROW * len(matrix))
    except RuntimeError:  # The iterations ran out.
        return None
    residual = system.T @ multipliers - target
    if residual[-1] > -_ZERO_RESIDUAL:  # A residual of 0 means that the constraints contradict each other.
        return None
    return NearestPoint(point=-residual[:-1] / residual[-1], is_active=multipliers > 0)
