"""The outcomes of `solve` without linear prices: VCG payments, and personalised bundle prices."""

import numpy as np

from celearn.equilibrium.allocated import Allocated
from celearn.equilibrium.core import Payoffs, core_payoffs, vcg_payoffs
from celearn.equilibrium.loss import um_losses_beyond_rounding
from celearn.equilibrium.outcome import Outcome, by_buyer, outcome_of
from celearn.equilibrium.ties import is_tied
from celearn.market import Allocation, Market
from celearn.side_constraints import rewrite_for
from celearn.side_constraints.wins import as_bundles, listed_sets
from celearn.support.deadline import Deadline
from celearn.support.progress import begin
from celearn.welfare.solver import bundle_prices
from noisy_markets.markets import winning_pairs


def vcg_outcome(allocated: Allocated, deadline: Deadline) -> Outcome:
    """Each winner pays the welfare that it costs the others (Vickrey, Clarke and Groves). These are not prices."""
    pairs = allocated.market.pairs
    winning = allocated.winning
    allocated.rewrite.check_vcg(winning)
    payoffs = vcg_payoffs(allocated.best, winning, deadline)

    # An outcome takes a cost for each bid. Each costs its reserve, and the rest of a payment goes on the first one won.
    plain_payments = pairs.sum_by_buyer(allocated.best.market.values, winning) - payoffs.utilities
    winners, first_wins = np.unique(pairs.owners[winning], return_index=True)
    costs = allocated.rewrite.bundle_reserves.copy()
    costs[winning[first_wins]] += plain_payments[winners]

    return outcome_of(
        allocated.market,
        winning,
        costs=costs,
        losses={},
        is_equilibrium=False,
        gap=allocated.gap,
        rule_met=payoffs.proven,
        in_core=payoffs.in_core,
        tied=_is_tied(allocated, payoffs, deadline),
    )


def bundle_price_outcome(allocated: Allocated, deadline: Deadline) -> Outcome:
    """Each buyer gets prices of its own, which leave it its utility at the least-revenue core point nearest to VCG."""
    payoffs = core_payoffs(allocated.best, allocated.winning, deadline)
    tied = _is_tied(allocated, payoffs, deadline)

    listed, allocation = _bundles_to_price(allocated)
    winning = winning_pairs(allocation)
    rewrite = rewrite_for(listed.pairs)
    costs = bundle_prices(rewrite.market(listed.values), payoffs.utilities) + rewrite.bundle_reserves
    losses = um_losses_beyond_rounding(listed, winning, costs)

    capacities = by_buyer(listed.pairs, rewrite.capacities(winning))
    prices = {}
    for (buyer, bundle), cost in zip(listed.pairs, costs.tolist(), strict=True):
        if capacities[buyer] > 0:  # A buyer whom an assignment leaves out may choose nothing, and gets no prices.
            prices[buyer, bundle] = cost

    return outcome_of(
        listed,
        winning,
        costs=costs,
        losses=by_buyer(listed.pairs, losses),
        is_equilibrium=not losses.any() and allocated.gap == 0,
        gap=allocated.gap,
        bundle_prices=prices,
        least_revenue=payoffs.proven,
        rule_met=payoffs.proven,
        in_core=payoffs.in_core,
        tied=tied,
    )


def _bundles_to_price(allocated: Allocated) -> tuple[Market, Allocation]:
    """The market itself or, with several wins, one whose bundles are the sets of bids that a buyer could win.

    A buyer with too many sets lists only the set that it wins, and each of its single-good bids. A bid for several
    goods gets no price by itself, since an unlisted set may offer more for the same goods.
    """
    pairs = allocated.market.pairs
    sets, unlisted_buyers = listed_sets(pairs, every=True)
    is_listed_alone = np.isin(pairs.owners, unlisted_buyers) & (pairs.sizes == 1)
    sets += [(bid,) for bid in np.flatnonzero(is_listed_alone).tolist()]
    return as_bundles(allocated.market, sets, allocated.winning)


def _is_tied(allocated: Allocated, payoffs: Payoffs, deadline: Deadline) -> bool | None:
    """Whether another allocation is as good. It is left open if time has run out already."""
    begin("looking for a tie")
    if allocated.gap > 0 or not payoffs.proven:
        return None
    return is_tied(allocated, deadline)
