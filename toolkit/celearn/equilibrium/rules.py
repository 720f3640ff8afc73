"""Linear prices for a given allocation, under the library's rules and two more.

`noisy_markets.prices.RULES` has the library's. "least-worst" minimises the largest violation of the UM constraints,
which is the first step of "balanced". "capped" is "balanced" among the prices that charge no winner more than its bid.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from celearn.equilibrium.caps import CappedProgram, within_caps
from celearn.equilibrium.refinement import refined_prices
from celearn.market import NOTHING, Allocation, Market, won
from celearn.market.pairs import extended
from celearn.market.parts import Part, parts
from celearn.side_constraints import rewrite_for
from celearn.support.deadline import NEVER, Deadline, OutOfTimeError
from celearn.support.timed_program import TimedProgram
from celearn.welfare.solver import Priced
from noisy_markets import prices as paper
from noisy_markets.arrays import Floats
from noisy_markets.price_program import PriceProgram
from noisy_markets.um_constraints import UMConstraints

LINEAR_RULES = ("capped", *paper.RULES)
"""Those that users may choose. Only certificates use "least-worst"."""


def prices_for_known_values(market: Market, allocation: Allocation, rule: str, deadline: Deadline) -> Priced:
    """The rule's prices, with the reserves added back."""
    rewrite = rewrite_for(market.pairs)
    constraints = UMConstraints.of(rewrite.market(market.values), allocation)
    prices, proven = priced_by_part(constraints, rule, deadline)
    return Priced(prices + rewrite.reserve, proven)


def priced_by_part(
    constraints: UMConstraints,
    rule: str,
    deadline: Deadline = NEVER,
    near: Floats | None = None,
    caps: Floats | None = None,
) -> Priced:
    """The rule's prices in a plain market. Prices `near` the answer shorten the search.

    Each independent part gets its own program, in its own unit of money. Goods that time leaves unpriced cost 0.
    With `caps`, buyer i pays at most `caps[i]`. The rule "capped" takes the winning bids in their place.
    """
    if rule == "capped":
        rule = "balanced"
        caps = won(constraints.held, constraints.allocation)
    pricer = partial(_by_program, rule=rule, deadline=deadline)
    prices = np.zeros(len(constraints.pairs.goods))
    proven = True
    for part in parts(extended(constraints.pairs)):
        part_near = None if near is None else near[part.goods]
        part_caps = None if caps is None else caps[part.buyers]
        part_prices, proven = refined_prices(_constraints_of(part, constraints), part_near, part_caps, pricer)
        prices[part.goods] = part_prices
        if not proven:
            break
    if caps is not None:  # Rounding or a time limit may have left a winner above its cap.
        prices = within_caps(constraints.pairs, constraints.allocation, prices, caps)
    return Priced(prices, proven)


def _constraints_of(part: Part, whole: UMConstraints) -> UMConstraints:
    if part.pairs is whole.pairs:
        return whole
    positions_in_whole = whole.allocation[part.buyers]
    positions_in_part = np.searchsorted(part.positions, positions_in_whole)
    return replace(
        whole,
        pairs=part.pairs,
        allocation=np.where(positions_in_whole == NOTHING, NOTHING, positions_in_part),
        offered=whole.offered[part.positions],
        held=whole.held[part.positions],
    )


def _by_program(
    constraints: UMConstraints, near: Floats | None, caps: Floats | None, rule: str, deadline: Deadline
) -> Priced:
    programs: list[PriceProgram] = []

    def new_program(constraints: UMConstraints, near: Floats | None) -> PriceProgram:
        """A rule may pose several programs. They are kept, so that the last can be read if time runs out."""
        if caps is None:
            program = PriceProgram(constraints, near, TimedProgram(deadline))
        else:
            program = CappedProgram(constraints, near, TimedProgram(deadline), caps)
        programs.append(program)
        return program

    try:
        if rule == "least-worst":
            prices = new_program(constraints, near).least_worst()
        else:
            prices = paper.RULES[rule](constraints, near, new_program)
    except OutOfTimeError:  # The latest prices stand, though they may be a first guess.
        return Priced(programs[-1].prices.clip(min=0), proven=False)
    return Priced(prices, proven=True)
