"""The one pricer: prices per good for a given allocation, under the library's rules and two more."""

import numpy as np

from celearn.market import NOTHING, Allocation, Market
from celearn.market.pairs import extended
from celearn.market.parts import parts
from celearn.support.compiled import TimedProgram
from celearn.support.deadline import NEVER, Deadline, OutOfTimeError
from celearn.terms.placing import Moves
from celearn.terms.rewrite import Rewrite
from noisy_markets import prices as paper
from noisy_markets.alternatives import Alternatives
from noisy_markets.arrays import Floats
from noisy_markets.price_program import PriceProgram

LINEAR_RULES = (*paper.RULES, "capped")
"""Those that users may choose. Certificates also use "least-worst", the first step of "balanced"."""
Priced = tuple[Floats, bool]
"""The price of each good, and whether the search ended, which proves that they follow their rule."""


def linear_prices(market: Market, allocation: Allocation, rule: str, deadline: Deadline) -> Priced:
    """The prices for known values, in the user's units."""
    rewrite = Rewrite(market.pairs)
    prices, proven = priced_by_part(Alternatives.of(rewrite.market(market.values), allocation), rule, deadline)
    return prices + rewrite.reserve, proven


def priced_by_part(whole: Alternatives, rule: str, deadline: Deadline = NEVER, near: Floats | None = None) -> Priced:
    """Each independent part gets its own program, in its own unit of money. Those that time leaves out cost 0."""
    prices, proven = np.zeros(len(whole.pairs.goods)), True
    program: PriceProgram

    def new_program(rows: Alternatives, near: Floats | None) -> PriceProgram:
        nonlocal program
        program = PriceProgram(rows, near, TimedProgram(deadline))
        if rule == "capped":
            leaving = program.walking_away
            program.lp.add_rows(*rows.price_terms(leaving), rows.gains[leaving] / program.unit)
        return program

    try:
        for part in parts(extended(whole.pairs)):
            rows, hint = whole, None if near is None else near[part.goods]
            if part.pairs is not whole.pairs:
                own = whole.allocation[part.buyers]
                inside = np.where(own == NOTHING, NOTHING, np.searchsorted(part.positions, own))
                rows = Moves(part.pairs, inside, whole.offered[part.positions], whole.held[part.positions])
            if rule == "least-worst":
                prices[part.goods] = new_program(rows, hint).least_worst()
            else:
                prices[part.goods] = paper.RULES["balanced" if rule == "capped" else rule](rows, hint, new_program)
    except OutOfTimeError:  # The latest prices stand, though they may be a first guess.
        prices[part.goods], proven = program.prices.clip(min=0), False
    return _within_bids(whole, prices) if rule == "capped" else prices, proven


def _within_bids(rows: Alternatives, prices: Floats) -> Floats:
    """The prices, with each winner's goods lowered by whatever rounding or a time limit leaves above its bid."""
    winning = rows.allocation[rows.allocation != NOTHING]
    bids, payments = rows.held[winning] * (1 - 1e-15), rows.pairs.bundles.costs(prices, winning)
    winners, goods, _ = rows.pairs.bundles.entries(winning)
    shares = np.ones(len(prices))
    np.minimum.at(shares, goods, np.divide(bids, payments, out=np.ones(len(bids)), where=payments > bids)[winners])
    return np.asarray(prices * shares)
