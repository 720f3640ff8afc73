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

from celearn.equilibrium.projection import nearest_of_largest_sum
from celearn.market import NOTHING, Allocation, Market, won
from celearn.welfare.packing import Packing
from celearn.welfare.program import AnytimeProgram
from noisy_markets.arrays import Floats
from noisy_markets.welfare.program import welfare_program

_DRAWS_AT_ONCE = 2**16


class Solved(NamedTuple):
    """A solver's seconds and its optimal objective."""

    seconds: float
    objective: float


def welfare_by_highs(market: Market, *, presolve: bool = False) -> Solved:
    """The integer program, to a zero gap. Heuristics are off, since they only slow it here."""
    searches = {
        f"mip_heuristic_run_{name}": False for name in ("rins", "rens", "root_reduced_cost", "feasibility_jump")
    }
    options: dict[str, Any] = {"presolve": "on" if presolve else "off", "mip_rel_gap": 0.0, **searches}
    seconds, cost = _timed_run(Packing.of(market).in_highs(1.0, integer=True, **options))
    return Solved(seconds, -cost)


def welfare_by_cbc(market: Market, *, presolve: bool = False) -> Solved:
    """The integer program through PuLP, to a zero gap, likewise tuned. Its time includes the files that PuLP passes."""
    problem, _ = welfare_program(market)
    plain = ["preprocess off", "presolve off"] * (not presolve) + ["cuts off", "heur off"]
    problem.solve(pulp.COIN_CMD(path=pulp.PULP_CBC_CMD.pulp_cbc_path, msg=False, gapRel=0, options=plain))
    return Solved(problem.solutionTime, problem.objective.value() or 0.0)


def core_by_textbook(market: Market, backend: str = "highs") -> Floats:
    """Each buyer's payment by constraint generation (Day and Raghavan 2007; Day and Cramton 2012).

    It takes one integer program for the allocation, one for each winner's VCG payment, and one for each row.
    """
    pairs, best = market.pairs, AnytimeProgram(market, backend)
    bids, vcg = won(market.values, best.allocation), np.zeros(len(pairs.buyers))
    for winner in np.flatnonzero(bids):
        without = AnytimeProgram(Market(pairs, market.values * (pairs.owners != winner)), backend)
        vcg[winner] = max(best.welfare - without.welfare, 0.0)
    kept, members, limits = vcg, [], []
    while True:
        rival = AnytimeProgram(Market(pairs, market.values - kept[pairs.owners]), backend)
        if rival.welfare <= (bids - kept).sum() + 1e-9 * best.welfare:
            return bids - kept
        members.append(rival.allocation == NOTHING)
        limits.append(max(best.welfare - market.welfare(rival.allocation), 0.0))
        kept = nearest_of_largest_sum(vcg, np.array(members), np.array(limits))


def total_slack_by_highs(market: Market, allocation: Allocation) -> Solved:
    """The slack LP with a row and a slack for every pair."""
    pairs = market.pairs
    holds = _holdings(market)
    own = holds[allocation] * (allocation != NOTHING)[:, None]
    prices = sparse.csc_array((holds - own[pairs.owners])[:, own.any(axis=0)], dtype=float)
    matrix = sparse.hstack([prices, sparse.eye_array(len(pairs))])
    costs = np.append(np.zeros(prices.shape[1]), np.ones(len(pairs)))
    return _timed_run(_linear_program(costs, matrix, market.values - won(market.values, allocation)[pairs.owners]))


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
    rows, goods, units = market.pairs.bundles.entries(np.arange(len(market.pairs)))
    holdings[rows, goods] = units
    return holdings


def _linear_program(costs: Floats, matrix: Any, low: Floats) -> highspy.Highs:
    matrix, model = sparse.csc_array(matrix), highspy.HighsLp()
    rows, columns = model.num_row_, model.num_col_ = matrix.shape
    model.col_cost_, model.col_lower_, model.col_upper_ = costs, np.zeros(columns), np.full(columns, np.inf)
    model.row_lower_, model.row_upper_ = low, np.full(rows, np.inf)
    model.a_matrix_.start_, model.a_matrix_.index_, model.a_matrix_.value_ = matrix.indptr, matrix.indices, matrix.data
    solver = highspy.Highs()  # type: ignore[no-untyped-call]
    solver.setOptionValue("output_flag", False)
    solver.passModel(model)
    return solver


def _timed_run(solver: highspy.Highs) -> Solved:
    start = time.perf_counter()
    solver.run()
    return Solved(time.perf_counter() - start, solver.getInfo().objective_function_value)
