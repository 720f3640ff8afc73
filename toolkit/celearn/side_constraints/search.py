"""The search for the allocation that is reported: the best total, then the most buyers served, then the lottery."""

from functools import partial

import numpy as np

from celearn.market import Market
from celearn.market.lottery import Lottery
from celearn.side_constraints import rewrite_for
from celearn.side_constraints.sharing import serving_most
from celearn.side_constraints.wins import SeveralWins
from celearn.support.deadline import Deadline
from celearn.welfare import choose_solver, uses_flow
from celearn.welfare.flow import Flow
from celearn.welfare.network import bids_by_good
from celearn.welfare.nudged import Nudge, Nudged, nudge_for
from celearn.welfare.shuffled import Shuffled
from celearn.welfare.solver import SolverResult
from noisy_markets.arrays import Bools

_MANY_BIDS = 2000
"""Shuffling more takes time. It is skipped if they all differ and have many digits, like the means of noisy answers."""


def search_for(market: Market, solver: str = "auto", *, deadline: Deadline, solves: int | None = None) -> SolverResult:
    """The search of a market's plain `Rewrite`. The other arguments are those of `choose_solver`."""
    rewrite = rewrite_for(market.pairs)
    plain = rewrite.market(market.values)
    may_win = rewrite.may_win(plain.values)
    if uses_flow(plain, solver):
        # The flow ends sooner if its ties go to the goods that few others want.
        lottery = Lottery(market, classes=bids_by_good(plain.pairs, plain.pairs.empty))
        return Shuffled.of(plain, lottery, None, partial(_flow, may_win=may_win, deadline=deadline))
    search = partial(_other_search, solver=solver, deadline=deadline, solves=solves)
    nudge = nudge_for(plain, may_win)
    if nudge is None and len(plain.pairs) > _MANY_BIDS and _are_distinct(plain, may_win):
        return search(plain, nudge=None)
    lottery = Lottery(market)
    order = lottery.in_order(np.arange(len(plain.pairs)))
    if (
        nudge is None or plain.pairs.side_constraints.place_all
    ):  # SciPy gets only the placings in which everyone is served.
        return Shuffled.of(plain, lottery, order, partial(search, nudge=None))
    return Shuffled.of(plain, lottery, order, partial(search, nudge=nudge._replace(values=nudge.values[order])))


def _are_distinct(plain: Market, may_win: Bools) -> bool:
    """Only values that share their last binary digits with another are sorted, as some processors sort slowly."""
    values = plain.values.compress(may_win)
    endings = values.view(np.int64) & (2**20 - 1)
    suspects = values.compress(np.bincount(endings).take(endings) > 1)
    return bool(np.diff(np.sort(suspects)).all())


def _flow(market: Market, may_win: Bools, deadline: Deadline) -> Flow:
    best = Flow(market, may_win=may_win, deadline=deadline)
    terms = market.pairs.side_constraints
    return serving_most(best) if terms.are_ranks and terms.wins is not None else best


def _other_search(
    market: Market, nudge: Nudge | None, solver: str, deadline: Deadline, solves: int | None
) -> SolverResult:
    if market.pairs.side_constraints.wins is not None:
        return SeveralWins(market, solver, nudge=nudge, deadline=deadline)
    if nudge is None:
        return choose_solver(market, solver, deadline=deadline, solves=solves)
    search = choose_solver(Market(market.pairs, nudge.values), solver, deadline=deadline, solves=solves)
    return Nudged(market, search, nudge, deadline=deadline)
