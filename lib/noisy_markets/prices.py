"""Linear prices for an allocation, and the UM loss that says how far they leave it from an equilibrium."""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from noisy_markets.arrays import Floats, rounding
from noisy_markets.errors import require
from noisy_markets.markets import Allocation, Market, checked_allocation, require_plain, won
from noisy_markets.price_program import SATISFIED, PriceProgram
from noisy_markets.um_constraints import UMConstraints
from noisy_markets.welfare import Solver

NewProgram = Callable[[UMConstraints, Floats | None], PriceProgram]
"""A function with the first two parameters of `PriceProgram`. The toolkit passes one that adds a time limit."""


def um_loss(market: Market, allocation: ArrayLike, prices: ArrayLike, *, walk_away: bool = True) -> float:
    """The paper's UM loss: max over buyers i and bundles T of (v_i(T) − P(T)) − (v_i(S_i) − P(S_i)).

    An outcome whose unsold goods cost 0 is an ε-competitive equilibrium (Definition 2) if this is at most ε.

    Args:
        market: The values by which to judge the outcome.
        allocation: For each buyer, the position of its pair (not its good), or −1 for nothing.
        prices: The price of each good, from 0 up.
        walk_away: Whether a winner may choose nothing instead. The published Table 1 left that choice out.

    Returns:
        The largest, over the buyers, of the best utility less that of the buyer's own bundle.

    Example:
        >>> market = Market.from_matrix([[5, 3], [4, 1]])  # Pairs 0 and 1 are buyer 0's, and 2 and 3 are buyer 1's.
        >>> um_loss(market, allocation=[1, 2], prices=[1, 0])
        1.0
    """
    require_plain(market.pairs, "the paper's UM loss")
    amounts = np.asarray(prices, dtype=float)
    are_prices = amounts.shape == (len(market.pairs.goods),) and bool(np.all((amounts >= 0) & (amounts < np.inf)))
    require(are_prices, "prices needs one number from 0 up for each good")
    return unchecked_um_loss(market, checked_allocation(market.pairs, allocation), amounts, walk_away=walk_away)


def unchecked_um_loss(market: Market, allocation: Allocation, prices: Floats, *, walk_away: bool = True) -> float:
    """The UM loss of an outcome that a solver made, and that so needs no checks."""
    utilities = market.values - market.pairs.bundles.costs(prices)
    own_utilities = won(utilities, allocation)
    utilities -= market.pairs.spread(own_utilities)  # In place, these are now the gains from switching.
    loss = max(0.0, float(utilities.max()))
    if walk_away:
        return max(loss, -min(own_utilities.tolist()))
    return loss


def by_program(constraints: UMConstraints, rule: str, near: Floats | None = None) -> Floats:
    """The prices of one of RULES, by its linear program. Prices `near` the optimum shorten the search."""
    require(rule in RULES, f"no price rule {rule!r}; choose one of {', '.join(RULES)}")
    return RULES[rule](constraints, near)


def linear_prices(best: Solver, rule: str = "total-slack", pricer: Callable[..., Floats] = by_program) -> Floats:
    """Price a market's best allocation. If equilibria with linear prices exist, every rule finds one.

    Args:
        best: The market's solver, from `welfare.solver_for`.
        rule: "min" or "max" for the least or the most revenue, as in Table 1. "total-slack" for the appendix's
            relaxed program, as in Table 2. "balanced" for the least UM loss, which Table 2 adds for the markets
            that have no such equilibrium.
        pricer: What works out the prices, if the solver does not have them already.

    Returns:
        The price of each good.

    Example:
        >>> from noisy_markets.welfare import solver_for
        >>> best = solver_for(Market.from_matrix([[5], [3]]))
        >>> linear_prices(best, "min"), linear_prices(best, "max")
        (array([3.]), array([5.]))
    """
    if rule in ("min", "max"):
        prices = best.extreme_prices(highest=rule == "max")
        if prices is not None:
            return prices
    return pricer(UMConstraints.of(best.market, best.allocation), rule)


def total_slack_prices(
    constraints: UMConstraints, near: Floats | None = None, new_program: NewProgram = PriceProgram
) -> Floats:
    """The appendix's relaxed program: min Σ α_iS, where the UM condition of (i, S) may be violated by α_iS ≥ 0."""
    program = new_program(constraints, near)
    # Many prices are optimal, and even a variable that is fixed at 0 sways HiGHS's choice among them. Without this one,
    # the losses in results/expected/table2.csv would change. docs/errata.md says by how much.
    program.lp.add_variables(1, cost=1.0, high=0.0)
    return program.generate(None)


def balanced_prices(
    constraints: UMConstraints, near: Floats | None = None, new_program: NewProgram = PriceProgram
) -> Floats:
    """The least worst violation and then, if that is above 0, the least sum of the buyers' UM losses."""
    first = new_program(constraints, near)
    prices = first.least_worst()
    worst = constraints.worst(prices) / first.unit
    if worst <= SATISFIED:
        return prices
    second = new_program(constraints, prices)
    losses = second.lp.add_variables(len(constraints.allocation), cost=1.0, high=worst)
    return second.generate(losses, first.rows)


def extreme_revenue_prices(
    constraints: UMConstraints, near: Floats | None = None, new_program: NewProgram = PriceProgram, *, highest: bool
) -> Floats:
    """The least or the most revenue, among the prices whose worst and total UM loss are those of `balanced_prices`."""
    first = new_program(constraints, near)
    prices = first.least_worst()
    worst = constraints.worst(prices) / first.unit
    second = new_program(constraints, prices)
    losses = second.lp.add_variables(len(constraints.allocation), cost=1.0, high=worst)
    second.generate(losses, first.rows)

    # Add the row −Σ losses ≥ −total, with room for rounding, and make revenue the objective.
    total = second.solution[losses].sum()
    total += rounding(total * first.unit, 1e-12) / first.unit
    second.lp.add_rows(rows=np.zeros_like(losses), columns=losses, coefficients=-1.0, bounds=np.array([-total]))
    second.lp.set_costs(losses, 0.0)
    supply = constraints.pairs.supply
    second.lp.set_costs(second.goods, -supply if highest else supply)
    return second.generate(losses)


RULES: dict[str, Callable[..., Floats]] = {
    "balanced": balanced_prices,
    "min": partial(extreme_revenue_prices, highest=False),
    "max": partial(extreme_revenue_prices, highest=True),
    "total-slack": total_slack_prices,
}
