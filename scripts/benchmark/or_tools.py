"""The specialised solvers that a user would pick for single goods and for hard auctions."""

import time

import numpy as np
from ortools.graph.python import min_cost_flow
from ortools.sat.python import cp_model

from benchmark.timing import SolverResult
from celearn.market import Market
from celearn.welfare.packing import Packing
from noisy_markets.arrays import groups

_WHOLE_UNITS = 1e7
"""Both solvers take whole numbers, so values are counted in this many parts."""


def singles_by_flow(market: Market) -> SolverResult:
    """Min-cost flow from the buyers through the goods to a sink, which a buyer may also reach by winning nothing."""
    pairs, values = market.pairs, market.values
    buyers, sink = len(pairs.buyers), len(pairs.buyers) + len(pairs.goods)
    wins, nodes = pairs.wins.astype(int), np.arange(sink)
    parts = 1 if (values % 1 == 0).all() else _WHOLE_UNITS  # Small whole costs are quicker.
    flow, costs = min_cost_flow.SimpleMinCostFlow(), -np.rint(values * parts).astype(int)
    goods = buyers + pairs.bundles.sole_goods
    bids = flow.add_arcs_with_capacity_and_unit_cost(pairs.owners, goods, np.ones_like(goods), costs)
    flow.add_arcs_with_capacity_and_unit_cost(nodes, np.full(sink, sink), np.append(wins, pairs.supply), 0 * nodes)
    flow.set_nodes_supplies(np.append(nodes[:buyers], sink), np.append(wins, -wins.sum()))
    start = time.perf_counter()
    status = flow.solve()
    seconds = time.perf_counter() - start
    return SolverResult(seconds, float(values @ flow.flows(bids)), status == flow.OPTIMAL)


def welfare_by_cp_sat(market: Market, time_limit: float) -> SolverResult:
    """Set packing by CP-SAT, on every core."""
    packing, model = Packing.of(market), cp_model.CpModel()
    wins = [model.new_bool_var(f"bid{column}") for column in range(len(packing.bids))]
    for entries in groups(packing.rows):
        model.add_at_most_one(wins[column] for column in packing.columns[entries])
    model.maximize(cp_model.LinearExpr.weighted_sum(wins, np.rint(packing.values * _WHOLE_UNITS).astype(int).tolist()))
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = time_limit
    start = time.perf_counter()
    status = solver.solve(model)
    seconds = time.perf_counter() - start
    if status == cp_model.UNKNOWN:
        return SolverResult(seconds, 0.0, proven=False)
    return SolverResult(
        seconds, float(packing.values @ [solver.value(win) for win in wins]), status == cp_model.OPTIMAL
    )
