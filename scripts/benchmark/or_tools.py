"""The specialised solvers that a user would pick for single goods and for hard auctions."""

import time

import numpy as np
from ortools.graph.python import min_cost_flow
from ortools.sat.python import cp_model

from benchmark.timing import SolverResult
from celearn.market import Market
from celearn.welfare.packing import Packing
from noisy_markets.arrays import groups

_VALUE_SCALE = 1e7
"""Both solvers take whole numbers, so values are multiplied by this and rounded."""


def singles_by_flow(market: Market) -> SolverResult:
    """Min-cost flow from the buyers through the goods to a sink, which a buyer may also reach by winning nothing."""
    pairs = market.pairs
    buyer_nodes = np.arange(len(pairs.buyers))
    good_nodes = len(pairs.buyers) + np.arange(len(pairs.goods))
    sink = len(pairs.buyers) + len(pairs.goods)
    buyer_capacities = pairs.wins.astype(int)
    scale = 1 if (market.values % 1 == 0).all() else _VALUE_SCALE  # Small whole costs are quicker.
    costs = -np.rint(market.values * scale).astype(int)

    flow = min_cost_flow.SimpleMinCostFlow()
    heads = good_nodes[pairs.bundles.sole_goods]
    bid_arcs = flow.add_arcs_with_capacity_and_unit_cost(pairs.owners, heads, np.ones_like(heads), costs)
    tails = np.append(buyer_nodes, good_nodes)
    capacities = np.append(buyer_capacities, pairs.supply)
    flow.add_arcs_with_capacity_and_unit_cost(tails, np.full_like(tails, sink), capacities, np.zeros_like(tails))
    flow.set_nodes_supplies(np.append(buyer_nodes, sink), np.append(buyer_capacities, -buyer_capacities.sum()))

    start = time.perf_counter()
    status = flow.solve()
    seconds = time.perf_counter() - start
    welfare = float(market.values @ flow.flows(bid_arcs))
    return SolverResult(seconds, welfare, proven=status == flow.OPTIMAL)


def welfare_by_cp_sat(market: Market, time_limit: float) -> SolverResult:
    """Set packing by CP-SAT, on every core."""
    packing = Packing.of(market)
    model = cp_model.CpModel()
    wins = [model.new_bool_var(f"bid{column}") for column in range(len(packing.bids))]
    for entries in groups(packing.rows):
        model.add_at_most_one(wins[column] for column in packing.columns[entries])
    whole_values = np.rint(packing.values * _VALUE_SCALE).astype(int).tolist()
    model.maximize(cp_model.LinearExpr.weighted_sum(wins, whole_values))
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = time_limit

    start = time.perf_counter()
    status = solver.solve(model)
    seconds = time.perf_counter() - start
    if status == cp_model.UNKNOWN:
        return SolverResult(seconds, 0.0, proven=False)
    welfare = float(packing.values @ [solver.value(win) for win in wins])
    return SolverResult(seconds, welfare, proven=status == cp_model.OPTIMAL)
