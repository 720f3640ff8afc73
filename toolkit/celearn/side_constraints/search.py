"""The search for the allocation that is reported: the most welfare, then the most buyers served, then the lottery.

A solver settles a tie by the order of its input. So it gets the market in the lottery's order, by `Shuffled`. The flow
serves the most buyers by itself. Other solvers get a small bonus for each winner, by `Perturbed`.
"""

from functools import partial

import numpy as np

from celearn.market import Market
from celearn.market.lottery import Lottery
from celearn.side_constraints import rewrite_for
from celearn.side_constraints.or_bids import OrBidSolver
from celearn.side_constraints.sharing import serving_most
from celearn.support.deadline import Deadline
from celearn.welfare import choose_solver, uses_flow
from celearn.welfare.flow import Flow
from celearn.welfare.network import bids_by_good
from celearn.welfare.perturbed import Perturbation, Perturbed, perturbation_for
from celearn.welfare.shuffled import Shuffled
from celearn.welfare.solver import SolverResult
from noisy_markets.arrays import Bools, Floats

_MANY_BIDS = 2000
"""Shuffling more takes time. It is skipped if they all differ and have many digits, like the means of noisy samples."""
_LAST_BITS = 2**20 - 1


def search_for(market: Market, solver: str = "auto", *, deadline: Deadline, solves: int | None = None) -> SolverResult:
    """Solve the plain market of this market's `Rewrite`. The other arguments are those of `choose_solver`."""
    rewrite = rewrite_for(market.pairs)
    plain = rewrite.market(market.values)
    may_win = rewrite.may_win(plain.values)
    if uses_flow(plain, solver):
        # The flow ends sooner if its ties go to the goods that few others want.
        lottery = Lottery(market, classes=bids_by_good(plain.pairs, plain.pairs.empty))
        return Shuffled.of(plain, lottery, None, partial(_by_flow, may_win=may_win, deadline=deadline))

    search = partial(_by_other_solver, solver=solver, deadline=deadline, solves=solves)
    perturbation = perturbation_for(plain, may_win)
    if perturbation is None and len(plain.pairs) > _MANY_BIDS and _are_distinct(plain.values.compress(may_win)):
        return search(plain, perturbation=None)

    lottery = Lottery(market)
    order = lottery.in_order(np.arange(len(plain.pairs)))
    if plain.pairs.side_constraints.place_all:  # An assignment skips the flow only if everyone is served anyway.
        perturbation = None
    if perturbation is not None:
        perturbation = perturbation._replace(values=perturbation.values[order])
    return Shuffled.of(plain, lottery, order, partial(search, perturbation=perturbation))


def _are_distinct(values: Floats) -> bool:
    """Whether no two values are equal. Sorting can be slow, so only those that end in the same bits are sorted."""
    endings = values.view(np.int64) & _LAST_BITS
    shares_its_ending = np.bincount(endings).take(endings) > 1
    suspects = np.sort(values.compress(shares_its_ending))
    return bool((suspects[1:] != suspects[:-1]).all())


def _by_flow(market: Market, may_win: Bools, deadline: Deadline) -> Flow:
    best = Flow(market, may_win=may_win, deadline=deadline)
    constraints = market.pairs.side_constraints
    if constraints.are_ranks and constraints.wins is not None:
        return serving_most(best)
    return best


def _by_other_solver(
    market: Market, perturbation: Perturbation | None, solver: str, deadline: Deadline, solves: int | None
) -> SolverResult:
    if market.pairs.side_constraints.wins is not None:
        return OrBidSolver(market, solver, perturbation=perturbation, deadline=deadline)
    if perturbation is None:
        return choose_solver(market, solver, deadline=deadline, solves=solves)
    perturbed_solver = choose_solver(
        Market(market.pairs, perturbation.values), solver, deadline=deadline, solves=solves
    )
    return Perturbed(market, perturbed_solver, perturbation, deadline=deadline)
