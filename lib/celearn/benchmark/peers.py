"""The paper's formulations, handed straight to general solvers. Building the models is not counted."""

import math
import time
from collections.abc import Sequence
from typing import Any, NamedTuple

import highspy
import numpy as np
import pulp
from scipy import sparse
from scipy.optimize import linear_sum_assignment

from celearn.market import NOTHING, Allocation, Market, won
from celearn.support.arrays import Floats

_DRAWS_AT_ONCE = 2**16


class Solved(NamedTuple):
    """A solver's seconds and its optimal objective."""

    seconds: float
    objective: float


def welfare_by_highs(market: Market) -> Solved:
    """The integer program, to a zero gap. Presolve and heuristics are off, since they only slow it here."""
    searches = {
        f"mip_heuristic_run_{name}": False for name in ("rins", "rens", "root_reduced_cost", "feasibility_jump")
    }
    seconds, cost = _highs(
        -market.values, _usage(market), -np.inf, 1.0, integer=True, presolve="off", mip_rel_gap=0.0, **searches
    )
    return Solved(seconds, -cost)


def welfare_by_cbc(market: Market) -> Solved:
    """The integer program through PuLP, to a zero gap, likewise tuned. Its time includes the files that PuLP passes."""
    problem, usage = pulp.LpProblem("welfare", pulp.LpMaximize), _usage(market).tocsr()
    chosen = [problem.add_variable(f"x{k}", cat=pulp.LpBinary) for k in range(len(market.values))]
    problem += pulp.LpAffineExpression(zip(chosen, market.values.tolist(), strict=True))
    for users in np.split(usage.indices, usage.indptr[1:-1]):
        problem += pulp.LpAffineExpression((chosen[k], 1) for k in users.tolist()) <= 1
    plain = ["preprocess off", "presolve off", "cuts off", "heur off"]
    problem.solve(pulp.COIN_CMD(path=pulp.PULP_CBC_CMD.pulp_cbc_path, msg=False, gapRel=0, options=plain))
    return Solved(problem.solutionTime, problem.objective.value())


def total_slack_by_highs(market: Market, allocation: Allocation) -> Solved:
    """The slack LP with a row and a slack for every pair."""
    pairs = market.pairs
    holds = _holdings(market)
    own = holds[allocation] * (allocation != NOTHING)[:, None]
    prices = sparse.csc_array((holds - own[pairs.owners])[:, own.any(axis=0)], dtype=float)
    matrix = sparse.hstack([prices, sparse.eye_array(len(pairs))])
    costs = np.append(np.zeros(prices.shape[1]), np.ones(len(pairs)))
    return _highs(costs, matrix, market.values - won(market.values, allocation)[pairs.owners], np.inf)


def unit_demand_eap(
    values: Floats,
    rng: np.random.Generator,
    samples: Sequence[int],
    *,
    delta: float,
    width: float,
    span: float,
    literal: bool,
) -> list[int]:
    """Algorithm 1 with one assignment problem per pair. Returns how many pairs each round sampled."""
    active, counts = np.ones(values.shape, dtype=bool), []
    for count in samples:
        counts.append(int(active.sum()))
        estimates = np.zeros(values.shape)
        if literal:
            estimates[active] = [value + _mean_of_draws(rng, count, width) for value in values[active]]
        else:
            estimates[active] = values[active] + rng.standard_normal(counts[-1]) * width / math.sqrt(12 * count)
        if count != samples[-1]:
            radius = span * math.sqrt(math.log(2 * counts[-1] * len(samples) / delta) / (2 * count))
            needed = _matching(estimates) - 2 * radius * len(values)
            for buyer, good in np.argwhere(active):
                rest = np.delete(np.delete(estimates, buyer, axis=0), good, axis=1)
                active[buyer, good] = estimates[buyer, good] + _matching(rest) >= needed
    return counts


def _mean_of_draws(rng: np.random.Generator, count: int, width: float) -> float:
    total = sum(rng.random(min(_DRAWS_AT_ONCE, count - done)).sum() for done in range(0, count, _DRAWS_AT_ONCE))
    return float(total / count - 0.5) * width


def _matching(values: Floats) -> float:
    values = np.maximum(values, 0.0)
    return float(values[linear_sum_assignment(values, maximize=True)].sum())


def _holdings(market: Market) -> Floats:
    holdings = np.zeros((len(market.pairs), len(market.pairs.goods)))
    holdings[market.pairs.bundles.entries(np.arange(len(market.pairs)))] = 1.0
    return holdings


def _usage(market: Market) -> Any:
    """Which goods and which buyer each pair uses up."""
    pairs = market.pairs
    goods = _holdings(market).T
    return sparse.csc_array(np.vstack([goods, pairs.owners == np.arange(len(pairs.buyers))[:, None]]), dtype=float)


def _highs(
    costs: Floats,
    matrix: Any,
    low: Floats | float,
    high: float,
    *,
    integer: bool = False,
    **options: Any,
) -> Solved:
    matrix, model = sparse.csc_array(matrix), highspy.HighsLp()
    rows, columns = model.num_row_, model.num_col_ = matrix.shape
    model.col_cost_, model.col_lower_ = costs, np.zeros(columns)
    model.col_upper_ = np.full(columns, 1.0 if integer else np.inf)
    model.row_lower_, model.row_upper_ = np.full(rows, low), np.full(rows, high)
    model.a_matrix_.start_, model.a_matrix_.index_, model.a_matrix_.value_ = matrix.indptr, matrix.indices, matrix.data
    model.integrality_ = [highspy.HighsVarType.kInteger] * columns if integer else []
    solver = highspy.Highs()  # type: ignore[no-untyped-call]
    for option, value in {"output_flag": False, **options}.items():
        solver.setOptionValue(option, value)
    solver.passModel(model)
    start = time.perf_counter()
    solver.run()
    return Solved(time.perf_counter() - start, solver.getInfo().objective_function_value)
