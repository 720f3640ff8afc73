"""The small quadratic program behind core payments (Day and Cramton 2012)."""

import numpy as np

from celearn.support.lp import TimedProgram
from noisy_markets.arrays import Bools, Floats, unit_for

_PRECISION = 1e-11


def nearest_of_largest_sum(ceilings: Floats, members: Bools, limits: Floats) -> Floats:
    """Among the u from 0 to `ceilings` with members · u ≤ `limits` and the largest sum, the nearest to `ceilings`.

    That is the point of the whole polytope nearest to `ceilings` + M, for every M past some finite size. Least
    distance is non-negative least squares (Lawson and Hanson), which is exact where a general method is not.
    """
    binding = members @ ceilings > limits
    free = (ceilings > 0) & members[binding].any(axis=0)
    if not free.any():
        return ceilings
    from scipy.optimize import nnls

    unit = unit_for(ceilings[free])
    size = int(free.sum())
    rows = members[binding][:, free]
    room = limits[binding] / unit
    top = ceilings[free] / unit
    largest_sum = _largest_sum(rows, room, top)
    # The whole polytope, as matrix · u ≤ bounds.
    matrix = np.vstack([rows, np.eye(size), -np.eye(size)])
    bounds = np.concatenate([room, top, np.zeros(size)])
    for pull in top.max() * 8.0 ** np.arange(7):
        scale = 2 * pull * size**0.5
        system = np.vstack([-matrix.T, (matrix @ (top + pull) - bounds) / scale])
        weights, _ = nnls(system, np.eye(size + 1)[-1], maxiter=100 * len(bounds))
        # The rows in use settle the point, and solving for it afresh sheds the rounding that the pull brought in.
        active = weights > 1e-10 * weights.max()
        point = top + np.linalg.lstsq(matrix[active], (bounds - matrix @ top)[active], rcond=1e-10)[0]
        has_largest_sum = point.sum() >= largest_sum - _PRECISION * top.sum()
        is_feasible = (matrix @ point - bounds).max() <= _PRECISION * top.max()
        if has_largest_sum and is_feasible:
            utilities = ceilings.copy()
            utilities[free] = np.clip(point, 0.0, top) * unit
            return utilities
    raise ArithmeticError("the core payments nearest to VCG were not found")


def _largest_sum(members: Bools, limits: Floats, ceilings: Floats) -> float:
    program = TimedProgram()
    program.add_variables(len(ceilings), cost=-1.0, high=ceilings)
    rows, columns = np.nonzero(members)
    program.add_rows(rows, columns, -1.0, -limits)
    return float(program.solve().sum())
