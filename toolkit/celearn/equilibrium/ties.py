"""Whether another allocation has as much welfare as the reported one.

The test perturbs the values by so little that only a tied allocation can overtake, and solves again.
"""

import numpy as np

from celearn.equilibrium.allocated import Allocated
from celearn.market import ExtendedPairs
from celearn.market.decimals import narrowed
from celearn.market.parts import parts
from celearn.support.deadline import Deadline, OutOfTimeError
from noisy_markets.arrays import Floats, Ints, rounding
from noisy_markets.markets import TOLERANCE
from noisy_markets.seeds import stream

_TIE = 1e-9
"""Allocations within this share of a bid count as tied."""


def is_tied(allocated: Allocated, deadline: Deadline) -> bool | None:
    """Whether an allocation that gives some buyer other goods is as good. None if time runs out."""
    try:
        return _finds_tie(allocated, deadline)
    except OutOfTimeError:
        return None


def _finds_tie(allocated: Allocated, deadline: Deadline) -> bool:
    rewrite = allocated.rewrite
    pairs = rewrite.pairs
    winning = allocated.winning
    values = narrowed(allocated.best.market.values, terms=pairs.most_winning)  # Or a huge bid would tie all small ones.
    may_win = rewrite.may_win(values)
    perturbations = _perturbations(allocated.best.market.pairs, rewrite.tie_scales(values, winning))

    def best_under(perturbation: Floats) -> Ints:
        result = allocated.best.with_values(values + perturbation * may_win, deadline, winning)
        if deadline.left == 0 or result.gap > 0:
            raise OutOfTimeError
        return result.winning

    def gives_other_goods(challenger: Ints) -> bool:
        return pairs.holdings(rewrite.final_winners(values, challenger)) != pairs.holdings(winning)

    # Raise every losing bid. If none of them then wins, there is no tie.
    raise_losers = perturbations.copy()
    raise_losers[winning] = 0.0
    challenger = best_under(raise_losers)
    if np.isin(challenger[may_win[challenger]], winning).all():
        return False
    if gives_other_goods(challenger):
        return True
    if pairs.side_constraints.wins is None:  # With one win each, the same goods mean the same bids.
        return False

    # With several wins, a buyer's other bids for the same goods may have won. That is no tie, but it can hide one.
    # A perturbation that depends only on who gets which goods cannot prefer them.
    by_goods = _random_values_by_goods(pairs, _largest_in_part(pairs, perturbations))
    return gives_other_goods(best_under(by_goods)) or gives_other_goods(best_under(-by_goods))


def _perturbations(pairs: ExtendedPairs, scales: Floats) -> Floats:
    """By how much to perturb each bid: the tolerance for a tie, and twice the solver's own tolerance."""
    solver_tolerances = rounding(_largest_in_part(pairs, scales), TOLERANCE)
    return np.asarray(rounding(scales, _TIE) + 2 * solver_tolerances)


def _largest_in_part(pairs: ExtendedPairs, amounts: Floats) -> Floats:
    """For each pair, the largest amount in its independent part of the market, which is solved by itself."""
    largest = np.zeros(len(pairs))
    for part in parts(pairs):
        largest[part.positions] = amounts[part.positions].max()
    return largest


def _random_values_by_goods(pairs: ExtendedPairs, sizes: Floats) -> Floats:
    """For each pair, its size × a random weight of its buyer × the sum of random weights of its goods."""
    rng = stream(0, "ties")
    buyer_weights = rng.uniform(1, 2, len(pairs.buyers))
    good_weights = rng.uniform(1, 2, len(pairs.goods))
    return np.asarray(sizes * buyer_weights[pairs.owners] * pairs.bundles.costs(good_weights))
