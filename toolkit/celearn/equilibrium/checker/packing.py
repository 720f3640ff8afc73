"""Weighted set packing, by an integer program of the checker's own.

It chooses items of the greatest total weight, so that their bundles fit in the supply and no owner has two.
"""

from collections.abc import Hashable, Iterator
from typing import Any, NamedTuple

import numpy as np

from celearn.equilibrium.checker.bundles import Bundle, Supply
from noisy_markets.arrays import Bools, Floats, Ints


class Item(NamedTuple):
    """A bundle that may be chosen, such as a sale to the buyer `owner` that earns `weight`."""

    owner: Hashable
    bundle: Bundle
    weight: float


class Packing(NamedTuple):
    """A connected component of items, which are linked by shared owners and goods, and the best choice among them."""

    candidates: list[Item]
    chosen: list[Item]


def best_packings(items: list[Item], supply: Supply) -> Iterator[Packing]:
    """The best packing of each connected component of the items. Every weight must be above 0."""
    from scipy.sparse.csgraph import connected_components

    if not items:
        return
    matrix, limits = _packing_constraints(items, supply)
    component_count, component_of_row = connected_components(matrix @ matrix.T, directed=False)
    for component in range(component_count):
        in_component = component_of_row == component
        rows = matrix[in_component]
        columns = np.unique(rows.indices)
        weights = np.array([items[column].weight for column in columns])
        is_chosen = _solve_packing(weights, rows[:, columns], limits[in_component])
        yield Packing([items[column] for column in columns], [items[column] for column in columns[is_chosen]])


def _packing_constraints(items: list[Item], supply: Supply) -> tuple[Any, Ints]:
    """The sparse A and the b of A x ≤ b, with a column for each item, and a row for each owner and each good."""
    from scipy.sparse import coo_array

    row_of: dict[tuple[str, Hashable], int] = {}  # An owner and a good may have the same name, so keys say which.
    entries = []
    for column, item in enumerate(items):
        owner_row = row_of.setdefault(("owner", item.owner), len(row_of))
        entries.append((1, owner_row, column))
        for good, units in item.bundle:
            good_row = row_of.setdefault(("good", good), len(row_of))
            entries.append((units, good_row, column))
    coefficients, rows, columns = np.array(entries, dtype=int).T
    matrix = coo_array((coefficients.astype(float), (rows, columns))).tocsr()
    limits = np.array([supply[name] if kind == "good" else 1 for kind, name in row_of])
    return matrix, limits


def _solve_packing(weights: Floats, matrix: Any, limits: Ints) -> Bools:
    """The binary x that maximises weights · x subject to matrix x ≤ limits."""
    from scipy.optimize import Bounds, LinearConstraint, milp

    # HiGHS stops within 1e-6 of the optimum, so the median weight is scaled to 1e6, or the largest to 1e12 at most.
    scaling = min(1e6 / np.median(weights), 1e12 / weights.max())
    result = milp(
        -weights * scaling,
        integrality=np.ones(len(weights), dtype=int),
        bounds=Bounds(0, 1),
        constraints=LinearConstraint(matrix, ub=limits),
        options={"mip_rel_gap": 0},
    )
    assert result.x is not None
    return result.x > 0.5
