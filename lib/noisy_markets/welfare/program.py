"""Welfare by the integer program in the paper's appendix, through PuLP and CBC as there."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from noisy_markets.arrays import Floats, Ints, groups, unit_for
from noisy_markets.markets import Allocation, Market, as_allocation
from noisy_markets.welfare.solver import Solver

FINER = 1024
"""Integer solvers prune within about 1e-6, so their objective is scaled further up than a linear program's."""


class IntegerProgram(Solver):
    """Exact for any market. It takes 20 seconds on LSVM, and as long again for each submarket."""

    @cached_property
    def allocation(self) -> Allocation:
        import pulp

        problem, variables = welfare_program(self.market, unit_for(self.market.values) / FINER)
        if variables:
            problem.solve(pulp.COIN_CMD(path=pulp.PULP_CBC_CMD.pulp_cbc_path, msg=False, gapRel=0))
            if problem.sol_status != pulp.LpSolutionOptimal:
                raise ArithmeticError(f"CBC ended the welfare program with {pulp.LpStatus[problem.status]}")
        winning = [position for position, variable in variables.items() if variable.varValue > 0.5]
        return as_allocation(self.market.pairs, np.array(winning, dtype=np.intp))

    def submarkets(self, positions: Ints) -> Floats:
        pairs = self.market.pairs
        welfare = np.empty(len(positions))
        for k, position in enumerate(positions):
            with_goods_left = replace(pairs, supply=pairs.unsold(np.array([position])))
            values = np.where(pairs.compatible_with(position), self.market.values, 0.0)
            welfare[k] = IntegerProgram(Market(with_goods_left, values)).welfare
        return welfare


def welfare_program(market: Market, unit: float = 1.0) -> tuple[Any, dict[int, Any]]:
    """max Σ v_i(S) x_iS over binary x, with values in this `unit`.

    Returns:
        PuLP's problem, and the variable x_iS by the position of each pair that could win.
    """
    import pulp

    pairs = market.pairs
    bids = np.flatnonzero(market.values > 0)
    problem = pulp.LpProblem("welfare", pulp.LpMaximize)
    x = [problem.add_variable(f"x{k}", cat=pulp.LpBinary) for k in range(len(bids))]
    problem += pulp.LpAffineExpression(zip(x, (market.values[bids] / unit).tolist(), strict=True))
    rows, goods, units = pairs.bundles.entries(bids)
    for entries in groups(goods):  # No good is sold beyond its supply.
        good = goods[entries[0]]
        variables = [x[k] for k in rows[entries]]
        units_sold = pulp.LpAffineExpression(zip(variables, units[entries].tolist(), strict=True))
        problem += units_sold <= int(pairs.supply[good])
    for own in groups(pairs.owners[bids]):  # Each buyer wins at most one bundle.
        problem += pulp.lpSum(x[k] for k in own) <= 1
    return problem, dict(zip(bids.tolist(), x, strict=True))
