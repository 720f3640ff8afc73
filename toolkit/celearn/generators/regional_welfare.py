"""The best welfare of an MRVM market, by an integer program.

A buyer's holding in a region is its units of each band there, and a region where it has none is uncovered. Its discount
depends on how many regions are uncovered, so its value is not linear in its holdings. The program therefore gives each
buyer up to three cases, each with a limit on those regions and a fixed discount.

    x[case, region, holding] = 1 if the case's buyer has that holding in that region
    y[case] = 1 if the case applies
"""

from typing import Any, NamedTuple

import numpy as np

from celearn.generators.regional_licences import EMPTY_HOLDING, HOLDINGS, MANY_UNCOVERED, REGIONS, SUPPLY
from celearn.support.interruptible import interruptibly
from noisy_markets.arrays import Floats, unit_for


class _Case(NamedTuple):
    """A buyer who leaves at most this many regions `uncovered`, or any number if that is MANY_UNCOVERED."""

    buyer: int
    uncovered: int


def best_regional_welfare(regional_values: Floats, coverage_factors: Floats) -> float:
    """The most welfare of any allocation, for a `RegionalMarket` with these arrays."""
    from scipy.optimize import Bounds, milp

    cases = [
        _Case(buyer, uncovered)
        for buyer, factors in enumerate(coverage_factors)
        for uncovered in range(MANY_UNCOVERED + 1)
        if uncovered == MANY_UNCOVERED or factors[uncovered] > factors[MANY_UNCOVERED]  # Or the limit gains nothing.
    ]
    x_values = [coverage_factors[case.buyer, case.uncovered] * regional_values[case.buyer] for case in cases]
    y_values = np.zeros(len(cases))
    values = np.append(x_values, y_values)
    costs = -values / unit_for(values)
    constraints = _constraints(cases, buyer_count=len(regional_values))
    integrality = np.ones(len(values), dtype=int)
    result = interruptibly(
        lambda: milp(
            costs, constraints=constraints, integrality=integrality, bounds=Bounds(0, 1), options={"mip_rel_gap": 0}
        )
    )
    assert result.x is not None
    return float(values[result.x > 0.5].sum())


def _constraints(cases: list[_Case], buyer_count: int) -> Any:
    """SciPy's constraint A (x, y) ≤ b. Each block of rows has its coefficients of x, those of y, and its limits."""
    from scipy import sparse
    from scipy.optimize import LinearConstraint

    each_case = sparse.eye(len(cases))
    blocks: list[list[Any]] = []
    limits: list[Any] = []

    # For each case and region, Σ x = y: one holding if the case applies, and otherwise none. That is two inequalities.
    holdings_chosen = sparse.kron(sparse.eye(len(cases) * REGIONS), np.ones((1, len(HOLDINGS))))
    case_applies = sparse.kron(each_case, np.ones((REGIONS, 1)))
    blocks += [[holdings_chosen, -case_applies], [-holdings_chosen, case_applies]]
    limits.append(np.zeros(2 * len(cases) * REGIONS))

    # Each case keeps to its limit on uncovered regions.
    is_empty = np.eye(1, len(HOLDINGS), EMPTY_HOLDING)
    regions_uncovered = sparse.kron(each_case, np.tile(is_empty, REGIONS))
    most_uncovered = [REGIONS if case.uncovered == MANY_UNCOVERED else case.uncovered for case in cases]
    blocks.append([regions_uncovered, -sparse.diags(np.array(most_uncovered, dtype=float))])
    limits.append(np.zeros(len(cases)))

    # At most one case applies to each buyer.
    is_case_of_buyer = np.equal.outer(np.arange(buyer_count), [case.buyer for case in cases])
    blocks.append([None, sparse.coo_matrix(is_case_of_buyer, dtype=float)])
    limits.append(np.ones(buyer_count))

    # No good is sold beyond its supply.
    units_in_one_case = sparse.kron(sparse.eye(REGIONS), HOLDINGS.T)
    blocks.append([sparse.kron(np.ones((1, len(cases))), units_in_one_case), None])
    limits.append(SUPPLY)

    return LinearConstraint(sparse.bmat(blocks), ub=np.concatenate(limits))
