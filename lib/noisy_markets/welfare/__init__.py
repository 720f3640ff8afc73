"""The best welfare w*(M) of a market, and that of each of its submarkets."""

from noisy_markets.markets import Market, require_plain
from noisy_markets.welfare.assignment import Assignment
from noisy_markets.welfare.buyer_order import buyer_order
from noisy_markets.welfare.program import IntegerProgram
from noisy_markets.welfare.relaxed import relaxed_submarkets
from noisy_markets.welfare.solver import Solver
from noisy_markets.welfare.subsets import SubsetProgram

__all__ = ["Assignment", "IntegerProgram", "Solver", "SubsetProgram", "relaxed_submarkets", "solver_for"]


def solver_for(market: Market) -> Solver:
    """Choose an exact solver. The paper's markets need only the two fast ones.

    Args:
        market: The market to solve.

    Returns:
        An `Assignment` under unit demand. Otherwise a `SubsetProgram` if its tables fit in memory, or else the
        paper's `IntegerProgram`.

    Example:
        >>> best = solver_for(Market.from_matrix([[5, 3], [4, 1]]))
        >>> best.welfare, [best.market.pairs.goods_at(position) for position in best.allocation]
        (7.0, [['1'], ['0']])
    """
    require_plain(market.pairs, "the paper's library")
    if market.pairs.bundles.are_singletons and not market.pairs.has_units:
        return Assignment(market)
    if buyer_order(market.pairs).fits:
        return SubsetProgram(market)
    return IntegerProgram(market)
