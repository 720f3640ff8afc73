"""Whether another allocation is as good as an optimal one."""

import numpy as np

from celearn.market import Pairs
from celearn.market.parts import parts
from celearn.market.units import Units
from celearn.support.deadline import Deadline
from celearn.terms.rewrite import Rewrite
from celearn.welfare.solver import Found
from noisy_markets.arrays import Ints, rounding
from noisy_markets.markets import TOLERANCE
from noisy_markets.seeds import stream

_TIE = 1e-9
"""Allocations within this share of a bid count as tied."""


def is_tied(rewrite: Rewrite, best: Found, winning: Ints, deadline: Deadline) -> bool | None:
    """With every other bid raised a little, only an allocation that was as good can overtake. None if time runs out."""
    pairs, values = best.market.pairs, best.market.values
    sizes, may_win = np.abs(values) + rewrite.reserves, rewrite.may_win(values)
    steps = rounding(sizes, _TIE)
    for part in parts(pairs):  # A solver overlooks what is rounding beside the largest bid.
        steps[part.positions] += 2 * rounding(sizes[part.positions].max(), TOLERANCE)
    raised = steps.copy()
    raised[winning] = 0.0
    nudges = [raised]
    if rewrite.pairs.terms.wins is not None:
        # Other bids for the same goods are no tie, but can hide one. A nudge by the goods alone is the same for both.
        rng = stream(0, "ties")
        weights = rng.uniform(1, 2, len(pairs.buyers))[pairs.owners]
        by_goods = steps.max() * weights * pairs.bundles.costs(rng.uniform(1, 2, len(pairs.goods)))
        nudges += [by_goods, -by_goods]
    for nudge in nudges:
        rival = best.with_values(values + nudge * may_win, deadline, winning)
        if deadline.left == 0 or rival.gap > 0:
            return None
        if np.isin(rival.winning[may_win[rival.winning]], winning).all() and nudge is raised:
            return False
        if _holdings(pairs, rewrite.settled(values, rival.winning)) != _holdings(pairs, winning):
            return True
    return False


def _holdings(pairs: Pairs, winning: Ints) -> Units:
    """The units that each buyer holds of each good."""
    rows, goods, units = pairs.bundles.entries(winning)
    return Units(np.repeat(pairs.owners[winning][rows] * len(pairs.goods) + goods, units).tolist())
