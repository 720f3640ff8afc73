"""The quadratic program of Day and Cramton (2012): the core point of least revenue that is nearest to VCG."""

import numpy as np

from celearn.support.least_distance import least_distance
from celearn.support.timed_program import TimedProgram
from noisy_markets.arrays import Bools, Floats, rounding, unit_for
from noisy_markets.markets import TOLERANCE

_CORRECTIONS = 4


def nearest_of_largest_sum(vcg_utilities: Floats, is_left_out: Bools, shortfalls: Floats) -> Floats:
    """Of the u from 0 to `vcg_utilities` with `is_left_out` · u ≤ `shortfalls` and the largest sum, the nearest to VCG.

    Each row of `is_left_out` marks the buyers that one coalition leaves out. Its shortfall is how far its welfare is
    below the best. The program is posed in the surcharges x = `vcg_utilities` − u, and holds only the coalitions that
    block VCG and the buyers that those leave out.
    """
    excesses = is_left_out @ vcg_utilities - shortfalls
    is_blocking = excesses > 0
    is_surcharged = (vcg_utilities > 0) & is_left_out[is_blocking].any(axis=0)
    if not is_surcharged.any():
        return vcg_utilities

    # The constraints are rows · x ≥ excesses and 0 ≤ x ≤ most.
    rows = is_left_out[is_blocking][:, is_surcharged]
    excesses = excesses[is_blocking]
    most = np.minimum(vcg_utilities[is_surcharged], excesses.max())
    least_total = _least_total(rows, excesses, most)

    # With Σx ≤ least_total too, they all take the form matrix · x ≥ bounds.
    size = len(most)
    matrix = np.vstack([rows, np.eye(size), -np.eye(size), -np.ones(size)])
    bounds = np.concatenate([excesses, np.zeros(size), -most, [-least_total]])
    slack = rounding(vcg_utilities[is_surcharged].sum(), TOLERANCE)
    surcharges = _least_norm_point(matrix, bounds, slack)

    utilities = vcg_utilities.copy()
    utilities[is_surcharged] -= surcharges.clip(0.0, most)
    return utilities


def _least_total(rows: Bools, excesses: Floats, most: Floats) -> float:
    """The linear program min Σx subject to rows · x ≥ excesses and 0 ≤ x ≤ most."""
    unit = unit_for(most)
    program = TimedProgram()
    program.add_variables(len(most), cost=1.0, high=most / unit)
    coalitions, buyers = np.nonzero(rows)
    reachable = np.minimum(excesses, rows @ most)  # Rounding must not make it infeasible.
    program.add_rows(coalitions, buyers, 1.0, reachable / unit)
    return float(program.solve().sum() * unit)


def _least_norm_point(matrix: Floats, bounds: Floats, slack: float) -> Floats:
    """The shortest x with matrix · x ≥ bounds, to within twice the `slack`.

    HiGHS 1.16's quadratic solver finds the same points in ordinary markets. But with bids from 10 to 10¹³, it failed on
    32 of 671 such programs, and was off by more than a cent on 5 more.
    """
    size = matrix.shape[1]
    point = np.zeros(size)
    for _ in range(_CORRECTIONS):  # A step that is large may overlook a row that is small.
        deficits = bounds - matrix @ point
        if deficits.max() <= 2 * slack:
            return point
        found = least_distance(matrix, (deficits - slack) / (deficits.max() * size))
        if found is not None:  # The active rows settle the step, and solving for it afresh sheds the slack.
            step, *_ = np.linalg.lstsq(matrix[found.is_active], deficits[found.is_active], rcond=1e-10)
            point += step
    raise ArithmeticError("the core payments nearest to VCG were not found")
