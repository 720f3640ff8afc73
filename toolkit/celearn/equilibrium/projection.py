"""The point of a polytope that is nearest to a given one."""

import numpy as np

from noisy_markets.arrays import Bools, Floats


def shortest_step(rows: Floats, least: Floats) -> tuple[Floats, Bools] | None:
    """The shortest x with rows x ≥ least, and the rows that hold it there. None if rounding hides it.

    Lawson and Hanson reduce this to non-negative least squares, which is exact where a general method is not.
    """
    from scipy.optimize import nnls

    system = np.column_stack([rows, least])
    system /= np.maximum(np.linalg.norm(system, axis=1, keepdims=True), 1e-300)
    corner = np.append(np.zeros(rows.shape[1]), 1.0)
    try:
        weights, _ = nnls(system.T, corner, maxiter=100 * len(rows))
    except RuntimeError:
        return None
    residual = system.T @ weights - corner
    if residual[-1] > -1e-9:
        return None
    return -residual[:-1] / residual[-1], weights > 0
