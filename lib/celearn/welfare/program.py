"""Welfare by the paper's integer program, through PuLP."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pulp

from celearn.market import NOTHING, Allocation, Market
from celearn.support.arrays import Floats, Ints, groups
from celearn.support.errors import require
from celearn.support.lp import unit_for
from celearn.welfare.relaxation import linear_bound, linear_bounds
from celearn.welfare.solver import Solver, is_wide

_FINER = 1024
"""Integer solvers prune within about 1e-6, so the objective is scaled further up than an LP's."""


class _Search(NamedTuple):
    chosen: Ints
    proven: bool
    bound: float


@dataclass(frozen=True)
class IntegerProgram(Solver):
    """max Σ v_i(S) x_iS over binary x, with each good and each buyer used at most once.

    `backend` is "highs", "cbc" or the name of any installed PuLP solver.
    """

    market: Market
    backend: str = "highs"
    time_limit: float | None = None

    @cached_property
    def allocation(self) -> Allocation:
        found = _pack_in_order(self.market, self._search.chosen)
        if self._is_proven(found):
            return found
        bids = np.flatnonzero(self.market.values > 0)
        density = self.market.values[bids] / np.sqrt(self.market.pairs.sizes[bids])
        greedy = _pack_in_order(self.market, bids[np.argsort(-density, kind="stable")])
        return max(found, greedy, key=self.market.welfare)

    @cached_property
    def gap(self) -> float:
        if self._is_proven(self.allocation):
            return 0.0
        bound = self._search.bound if np.isfinite(self._search.bound) else linear_bound(self.market)
        return bound - self.welfare if bound - self.welfare > self.market.tolerance else 0.0

    def submarkets(self, positions: Ints) -> Floats:
        """Upper bounds only: one integer program per pair is what made the paper's runs take days."""
        return linear_bounds(self.market, positions)

    def _is_proven(self, allocation: Allocation) -> bool:
        """Solvers accept slightly infeasible answers, so the proof counts only if no chosen bid was dropped."""
        return self._search.proven and bool(np.isin(self._search.chosen, allocation).all())

    @cached_property
    def _search(self) -> _Search:
        bids = np.flatnonzero(self.market.values > 0)
        solver = _backend(self.backend, self.time_limit, wide=is_wide(self.market.pairs))
        if len(bids) == 0:
            return _Search(bids, proven=True, bound=0.0)
        unit = unit_for(self.market.values) / _FINER
        problem, variables = _formulate(self.market, bids, unit)
        problem.solve(solver)
        found = problem.sol_status in (pulp.LpSolutionOptimal, pulp.LpSolutionIntegerFeasible)
        chosen = bids[[found and (variable.varValue or 0) > 0.5 for variable in variables]]
        bound = -problem.solverModel.getInfo().mip_dual_bound * unit if self.backend == "highs" else np.inf
        return _Search(chosen, problem.sol_status == pulp.LpSolutionOptimal, bound)


def _formulate(market: Market, bids: Ints, unit: float) -> tuple[Any, list[Any]]:
    problem = pulp.LpProblem("welfare", pulp.LpMaximize)
    variables = [problem.add_variable(f"x{k}", cat=pulp.LpBinary) for k in range(len(bids))]
    problem += pulp.LpAffineExpression(zip(variables, (market.values[bids] / unit).tolist(), strict=True))
    rows, goods = market.pairs.bundles.entries(bids)
    for users, resources in ((rows, goods), (np.arange(len(bids)), market.pairs.owners[bids])):
        for group in groups(resources):
            problem += pulp.LpAffineExpression((variables[k], 1) for k in users[group].tolist()) <= 1
    return problem, variables


def _backend(name: str, time_limit: float | None, *, wide: bool) -> Any:
    options = {"msg": False, "timeLimit": time_limit, "gapRel": 0}
    # Heuristics find good allocations early, which pays only when the proof may be cut short.
    hurried = time_limit is not None
    if name == "highs":
        searches = {f"mip_heuristic_run_{search}": hurried for search in ("rins", "rens", "root_reduced_cost")}
        return pulp.HiGHS(presolve="off" if wide else "on", **searches, **options)
    if name == "cbc":
        plain = ["preprocess off", "presolve off", "cuts off", f"heur {'on' if hurried else 'off'}"]
        return pulp.COIN_CMD(path=pulp.PULP_CBC_CMD.pulp_cbc_path, options=plain if wide else [], **options)
    require(
        name in pulp.listSolvers() and pulp.getSolver(name, msg=False).available(),
        f"no solver {name!r} here; choose auto, assignment, subsets, highs, cbc or an installed PuLP solver",
    )
    return pulp.getSolver(name, **options)


def _pack_in_order(market: Market, bids: Ints) -> Allocation:
    """Accept each of `bids` that does not clash with those accepted before it."""
    allocation = np.full(len(market.pairs.buyers), NOTHING)
    taken = 0
    for bid in bids:
        owner, goods = market.pairs.owners[bid], int.from_bytes(market.pairs.bundles.bits[bid].tobytes())
        if allocation[owner] == NOTHING and not taken & goods:
            allocation[owner] = bid
            taken |= goods
    return allocation
