"""The independent checker: it tests the two conditions of Definition 1 on plain sets and numbers.

Utility maximisation (UM) says that no buyer prefers another bundle at the prices. Revenue maximisation (RM) says that
the seller earns no more by another allocation. `claim` reads the caller's input. `buyers` tests UM, and `seller` tests
RM. An assignment has a test of its own, in `assignment`.

These modules repeat ideas that the solvers have too, on purpose. They share no code with the solvers, the losses or
the rewrites of side constraints, so that a mistake there cannot hide itself here.
"""

import math
from collections.abc import Collection, Hashable, Mapping
from dataclasses import dataclass
from typing import Any

from celearn.equilibrium.checker.assignment import gains_by_swapping
from celearn.equilibrium.checker.buyers import gains_of_buyers
from celearn.equilibrium.checker.claim import Bids, read_claim
from celearn.equilibrium.checker.or_bids import with_xor_bids
from celearn.equilibrium.checker.seller import gains_of_seller
from celearn.market.side_constraints import Reserve, Wins
from noisy_markets.errors import require
from noisy_markets.markets import Market


@dataclass(frozen=True)
class Verdict:
    """What `check_equilibrium` found. A verdict is true only for an equilibrium, so `assert verdict` works.

    Attributes:
        um_loss: The UM loss: the most utility that any buyer would gain by taking another bundle, or none.
        rm_loss: The RM loss: the revenue that the seller would gain by selling otherwise.
        is_equilibrium: Whether every gain is within `tolerance` times the values and prices that it compares.
    """

    um_loss: float
    rm_loss: float
    is_equilibrium: bool

    def __bool__(self) -> bool:
        return self.is_equilibrium


def check_equilibrium(
    bids: Bids | Market,
    allocation: Mapping[Any, Collection[Hashable]],
    *,
    prices: Mapping[Any, float] | None = None,
    bundle_prices: Mapping[Any, float] | None = None,
    tolerance: float = 1e-9,
    supply: Mapping[Any, int] | None = None,
    reserve: Reserve = None,
    wins: Wins = None,
) -> Verdict:
    """Check whether an outcome is a competitive (Walrasian) equilibrium, by code that the solvers do not use.

    Args:
        bids: Each (buyer, bundle, value), or a market, which brings its own supply and side constraints. In an
            assignment, only envy among the assigned buyers is checked, as the gain from swapping goods one for one.
            The loss is then infinite if a buyer holds a good that it did not list, or has capacity left beside a
            spare unit. It is not checked that the most buyers are assigned.
        allocation: Each buyer's bundle. A buyer who is left out gets nothing.
        prices: Linear prices: the price of each good. A good that is left out costs 0.
        bundle_prices: The price of each (buyer, bundle), in place of `prices`. A buyer with several wins may then
            have at most 4,096 sets of bids.
        tolerance: The gain that counts as rounding, as a share of the values and prices compared.
        supply: The units of each good that has more than one.
        reserve, wins: Side constraints, as in `Market.from_bids`.

    Returns:
        A `Verdict`.

    Example:
        >>> bids = [("Ana", {"attic"}, 50), ("Ben", {"attic"}, 30)]
        >>> celearn.check_equilibrium(bids, {"Ana": {"attic"}}, prices={"attic": 20})
        Verdict(um_loss=10.0, rm_loss=0.0, is_equilibrium=False)
    """
    require(0 <= tolerance < 1, f"the tolerance must be from 0 to below 1, not {tolerance}")
    require(not (prices and bundle_prices), "give prices or bundle_prices, not both")
    claim = read_claim(bids, allocation, prices, bundle_prices, supply=supply, reserve=reserve, wins=wins)

    if claim.side_constraints.is_assignment:
        buyer_gains = gains_by_swapping(claim)
        seller_gains = []  # An assignment has no seller.
    else:
        claim = with_xor_bids(claim)
        buyer_gains = gains_of_buyers(claim)
        seller_gains = gains_of_seller(claim)

    # A buyer takes only one other bundle. The seller's gains are on separate goods, so they add up.
    um_loss = max([0.0, *(gain.amount for gain in buyer_gains)])
    rm_loss = math.fsum(max(gain.amount, 0.0) for gain in seller_gains)
    is_equilibrium = all(gain.amount <= tolerance * gain.scale for gain in buyer_gains + seller_gains)
    return Verdict(um_loss, rm_loss, is_equilibrium)
