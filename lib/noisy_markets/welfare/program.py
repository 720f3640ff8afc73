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

        problem, wins = welfare_program(self.market, unit_for(self.market.values) / FINER)
        if wins:
            problem.solve(pulp.COIN_CMD(path=pulp.PULP_CBC_CMD.pulp_cbc_path, msg=False, gapRel=0))
            if problem.sol_status != pulp.LpSolutionOptimal:
                raise ArithmeticError(f"CBC ended the welfare program with {pulp.LpStatus[problem.status]}")
        winning = [position for position, variable in wins.items() if variable.varValue > 0.5]
        return as_allocation(self.market.pairs, np.array(winning, dtype=np.intp))

    def submarkets(self, positions: Ints) -> Floats:
        pairs, values = self.market.pairs, self.market.values
        welfare = np.empty(len(positions))
        for k, position in enumerate(positions):
            rest = replace(pairs, supply=pairs.unsold(np.array([position])))
            welfare[k] = IntegerProgram(Market(rest, values * pairs.compatible_with(position))).welfare
        return welfare


def welfare_program(market: Market, unit: float = 1.0) -> tuple[Any, dict[int, Any]]:
    """PuLP's problem with values in this `unit`, and its variable x_iS by the position of each pair that could win."""
    import pulp

    pairs, bids = market.pairs, np.flatnonzero(market.values > 0)
    problem = pulp.LpProblem("welfare", pulp.LpMaximize)
    x = [problem.add_variable(f"x{k}", cat=pulp.LpBinary) for k in range(len(bids))]
    problem += pulp.LpAffineExpression(zip(x, (market.values[bids] / unit).tolist(), strict=True))
    rows, goods, units = pairs.bundles.entries(bids)
    for entries in groups(goods):  # Each good is sold at most once.
        sold = pulp.LpAffineExpression(zip([x[k] for k in rows[entries]], units[entries].tolist(), strict=True))
        problem += sold <= int(pairs.supply[goods[entries[0]]])
    for own in groups(pairs.owners[bids]):  # Each buyer wins at most one bundle.
        problem += pulp.lpSum(x[k] for k in own) <= 1
    return problem, dict(zip(bids.tolist(), x, strict=True))
