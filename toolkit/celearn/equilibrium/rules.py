"""The one pricer: prices per good for a given allocation, under the library's rules and two more."""

from functools import partial

import numpy as np

from celearn.equilibrium.caps import CappedProgram, within_caps
from celearn.equilibrium.refinement import refined_prices
from celearn.market import NOTHING, Allocation, Market, won
from celearn.market.pairs import extended
from celearn.market.parts import Part, parts
from celearn.support.compiled import TimedProgram
from celearn.support.deadline import NEVER, Deadline, OutOfTimeError
from celearn.terms.assignment import Moves
from celearn.terms.rewrite import Rewrite
from noisy_markets import prices as paper
from noisy_markets.arrays import Floats
from noisy_markets.price_program import PriceProgram
from noisy_markets.um_constraints import UMConstraints

LINEAR_RULES = ("capped", *paper.RULES)
"""Those that users may choose. Certificates also use "least-worst", the first step of "balanced"."""
Priced = tuple[Floats, bool]
"""The price of each good, and whether the search ended, which proves that they follow their rule."""


def default_rule(place_all: bool) -> str:
    """Nobody pays more than its bid, unless everyone is placed: those numbers are no offers."""
    return "balanced" if place_all else "capped"


def prices_for_known_values(market: Market, allocation: Allocation, rule: str, deadline: Deadline) -> Priced:
    """The prices for known values, in the user's units."""
    rewrite = Rewrite(market.pairs)
    prices, proven = priced_by_part(UMConstraints.of(rewrite.market(market.values), allocation), rule, deadline)
    return prices + rewrite.reserve, proven


def priced_by_part(
    whole: UMConstraints, rule: str, deadline: Deadline = NEVER, near: Floats | None = None, caps: Floats | None = None
) -> Priced:
    """Each independent part gets its own program, in its own unit of money. Those that time leaves out cost 0.

    With `caps`, buyer i pays at most `caps[i]`. The rule "capped" is "balanced" with the winning bids as caps.
    """
    if rule == "capped":
        return priced_by_part(whole, "balanced", deadline, near, caps=won(whole.held, whole.allocation))
    prices = np.zeros(len(whole.pairs.goods))
    proven = True
    pricer = partial(_by_program, rule=rule, deadline=deadline)
    for part in parts(extended(whole.pairs)):
        hint = None if near is None else near[part.goods]
        own_caps = None if caps is None else caps[part.buyers]
        prices[part.goods], proven = refined_prices(_rows_of(part, whole), hint, own_caps, pricer)
        if not proven:
            break
    if caps is not None:  # Rounding or a time limit may have left a winner above its cap.
        prices = within_caps(whole.pairs, whole.allocation, prices, caps)
    return prices, proven


def _rows_of(part: Part, whole: UMConstraints) -> UMConstraints:
    if part.pairs is whole.pairs:
        return whole
    own = whole.allocation[part.buyers]
    allocation = np.where(own == NOTHING, NOTHING, np.searchsorted(part.positions, own))
    return Moves(part.pairs, allocation, whole.offered[part.positions], whole.held[part.positions])


def _by_program(rows: UMConstraints, near: Floats | None, caps: Floats | None, rule: str, deadline: Deadline) -> Priced:
    programs: list[PriceProgram] = []

    def new_program(rows: UMConstraints, near: Floats | None) -> PriceProgram:
        lp = TimedProgram(deadline)
        programs.append(PriceProgram(rows, near, lp) if caps is None else CappedProgram(rows, near, lp, caps))
        return programs[-1]

    proven = True
    try:
        if rule == "least-worst":
            prices = new_program(rows, near).least_worst()
        else:
            prices = paper.RULES[rule](rows, near, new_program)
    except OutOfTimeError:  # The latest prices stand, though they may be a first guess.
        prices = programs[-1].prices.clip(min=0)
        proven = False
    return prices, proven
