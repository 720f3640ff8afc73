"""What each price rule optimises, measured on an outcome."""

from collections import Counter

from helpers.reference import EMPTY


def objective(market, outcome, rule):
    if rule in ("min", "max"):
        return sum(outcome.payments.values())
    if rule in ("balanced", "capped"):
        return outcome.um_loss
    rows = {(buyer, EMPTY): 0.0 for buyer in outcome.allocation} | {(b, s): v for b, s, v in market.bids() if s}
    utility = {buyer: outcome.values[buyer] - outcome.payments[buyer] for buyer in outcome.allocation}
    return sum(
        max(0, v - sum(outcome.prices[g] for g in Counter(s).elements()) - utility[b]) for (b, s), v in rows.items()
    )
