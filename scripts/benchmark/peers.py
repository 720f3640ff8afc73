"""Textbook formulations, handed straight to general solvers.

The seconds in a `Solved` leave out building the model. The other peers are timed whole, by their callers.
"""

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
    no_heuristics = {
        f"mip_heuristic_run_{name}": False for name in ("rins", "rens", "root_reduced_cost", "feasibility_jump")
    }
    options: dict[str, Any] = {"presolve": "on" if presolve else "off", "mip_rel_gap": 0.0, **no_heuristics}
    seconds, cost = _timed_run(Packing.of(market).in_highs(1.0, integer=True, **options))
    return Solved(seconds, -cost)


def welfare_by_cbc(market: Market, *, presolve: bool = False) -> Solved:
    """The integer program through PuLP, to a zero gap, likewise tuned. Its time includes the files that PuLP passes."""
    problem, _ = welfare_program(market)
    options = [] if presolve else ["preprocess off", "presolve off"]
    options += ["cuts off", "heur off"]
    problem.solve(pulp.COIN_CMD(path=pulp.PULP_CBC_CMD.pulp_cbc_path, msg=False, gapRel=0, options=options))
    welfare = problem.objective.value()  # None if the program is empty.
    return Solved(problem.solutionTime, 0.0 if welfare is None else welfare)


def core_by_textbook(market: Market, backend: str = "highs") -> Floats:
    """Each buyer's core payment by constraint generation (Day and Raghavan 2007; Day and Cramton 2012).

    It takes one integer program for the allocation, one for each winner's VCG payment, and one for each constraint.
    A buyer's discount is its winning bid less its payment.
    """
    pairs = market.pairs
    best = AnytimeProgram(market, backend)
    winning_bids = won(market.values, best.allocation)
    vcg_discounts = np.zeros(len(pairs.buyers))
    for winner in np.flatnonzero(winning_bids):
        others_values = np.where(pairs.owners == winner, 0.0, market.values)
        without_winner = AnytimeProgram(Market(pairs, others_values), backend)
        vcg_discounts[winner] = max(best.welfare - without_winner.welfare, 0.0)

    # Each blocking coalition limits the total discount of the buyers outside it.
    outsiders = []
    limits = []
    discounts = vcg_discounts
    while True:
        payments = winning_bids - discounts
        # With each buyer's bids lowered by its discount, the best allocation is the most violated core constraint.
        coalition = AnytimeProgram(Market(pairs, market.values - discounts[pairs.owners]), backend)
        is_blocking = coalition.welfare > payments.sum() + 1e-9 * best.welfare
        if not is_blocking:
            return payments
        outsiders.append(coalition.allocation == NOTHING)
        limits.append(max(best.welfare - market.welfare(coalition.allocation), 0.0))
        discounts = nearest_of_largest_sum(vcg_discounts, np.array(outsiders), np.array(limits))


def total_slack_by_highs(market: Market, allocation: Allocation) -> Solved:
    """The linear program for the least total slack, with a row and a slack for every pair.

    If buyer i wins S_i, the row of its pair (i, S) is p(S) − p(S_i) + slack ≥ v_i(S) − v_i(S_i). Every buyer must
    list the empty bundle, whose row stands for walking away.
    """
    pairs = market.pairs
    bundles = _bundle_matrix(market)
    won_bundles = np.where((allocation == NOTHING)[:, None], 0.0, bundles[allocation])
    is_sold = won_bundles.any(axis=0)  # An unsold good is free, so its price is no variable.
    price_columns = sparse.csc_array((bundles - won_bundles[pairs.owners])[:, is_sold], dtype=float)
    matrix = sparse.hstack([price_columns, sparse.eye_array(len(pairs))])
    costs = np.append(np.zeros(price_columns.shape[1]), np.ones(len(pairs)))
    value_gains = market.values - won(market.values, allocation)[pairs.owners]
    return _timed_run(_linear_program(costs, matrix, value_gains))


def unit_demand_eap(
    values: Floats,
    rng: np.random.Generator,
    samples: Sequence[int],
    *,
    delta: float,
    width: float,
    value_range: float,
    literal: bool,
) -> list[int]:
    """Algorithm 1 with one assignment problem per pair. Returns how many pairs each round sampled.

    `delta` is split equally over the rounds. The noise is uniform with this `width`. With `literal`,
    every sample is drawn.
    """
    buyers = len(values)
    is_active = np.ones(values.shape, dtype=bool)
    active_counts = []
    for t in samples:
        active_count = int(is_active.sum())
        active_counts.append(active_count)
        estimates = np.zeros(values.shape)
        if literal:
            estimates[is_active] = [value + _mean_of_draws(rng, t, width) for value in values[is_active]]
        else:  # The mean of t uniform errors is nearly normal, with the variance width²/12t.
            estimates[is_active] = values[is_active] + rng.standard_normal(active_count) * width / math.sqrt(12 * t)
        if t == samples[-1]:
            break
        radius = value_range * math.sqrt(math.log(2 * active_count * len(samples) / delta) / (2 * t))  # Lemma 1.
        threshold = _matching_welfare(estimates) - 2 * radius * buyers  # Lemma 3.
        for buyer, good in np.argwhere(is_active):
            submarket = np.delete(np.delete(estimates, buyer, axis=0), good, axis=1)
            is_active[buyer, good] = estimates[buyer, good] + _matching_welfare(submarket) >= threshold
    return active_counts


def _mean_of_draws(rng: np.random.Generator, count: int, width: float) -> float:
    """The mean of `count` uniform errors of this width, each of which is drawn."""
    total = sum(rng.random(min(_DRAWS_AT_ONCE, count - done)).sum() for done in range(0, count, _DRAWS_AT_ONCE))
    return float(total / count - 0.5) * width


def _matching_welfare(values: Floats) -> float:
    values = np.maximum(values, 0.0)
    return float(values[linear_sum_assignment(values, maximize=True)].sum())


def _bundle_matrix(market: Market) -> Floats:
    """A row for each pair, with its units of each good."""
    matrix = np.zeros((len(market.pairs), len(market.pairs.goods)))
    rows, goods, units = market.pairs.bundles.entries(np.arange(len(market.pairs)))
    matrix[rows, goods] = units
    return matrix


def _linear_program(costs: Floats, matrix: Any, lower_bounds: Floats) -> highspy.Highs:
    """HiGHS, ready to minimise costs · x subject to matrix · x ≥ lower_bounds and x ≥ 0."""
    matrix = sparse.csc_array(matrix)
    rows, columns = matrix.shape
    model = highspy.HighsLp()
    model.num_row_ = rows
    model.num_col_ = columns
    model.col_cost_ = costs
    model.col_lower_ = np.zeros(columns)
    model.col_upper_ = np.full(columns, np.inf)
    model.row_lower_ = lower_bounds
    model.row_upper_ = np.full(rows, np.inf)
    model.a_matrix_.start_ = matrix.indptr
    model.a_matrix_.index_ = matrix.indices
    model.a_matrix_.value_ = matrix.data
    solver = highspy.Highs()  # type: ignore[no-untyped-call]
    solver.setOptionValue("output_flag", False)
    solver.passModel(model)
    return solver


def _timed_run(solver: highspy.Highs) -> Solved:
    start = time.perf_counter()
    solver.run()
    return Solved(time.perf_counter() - start, solver.getInfo().objective_function_value)
