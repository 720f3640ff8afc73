"""Outcomes as JSON, for programs."""

import json
import math
from collections import Counter
from typing import Any

from celearn.equilibrium.outcome import PAYMENT_RULES, Outcome, Sale
from celearn.evidence.certificate import CertifiedOutcome
from celearn.market import Bundle, ExtendedPairs
from celearn.market.naming import in_order
from celearn.market.pairs import SideConstraints
from celearn.side_constraints import rewrite_for

Facts = dict[str, Any]
"""What a command reports beside the outcome, under its JSON keys."""

_FORMAT_VERSION = 1


def solved(outcome: Outcome, rule: str, pairs: ExtendedPairs) -> str:
    """The result of `solve`."""
    facts: Facts = {"is_equilibrium": outcome.is_equilibrium, "optimal": outcome.gap == 0, "gap": outcome.gap}
    facts |= {"rule_met": outcome.rule_met, "assumptions": rewrite_for(pairs).assumptions}
    if rule in PAYMENT_RULES:
        facts |= {"in_core": outcome.in_core, "tied": outcome.tied}
    else:
        facts["overcharged"] = list(map(str, outcome.overcharged))
    if rule == "bundle":
        facts["least_revenue"] = outcome.least_revenue
    if rule != "vcg":
        facts |= {"um_loss": outcome.um_loss, "losses": _by_name(outcome.losses), **_prices(outcome)}
        facts["losses_exact"] = outcome.losses_exact
    return _json(outcome, facts, pairs.side_constraints)


def certified(outcome: CertifiedOutcome, facts: Facts) -> str:
    """The result of `certify` or `simulate`. A bound that the answers leave infinite is null."""
    bounds = {key: vars(outcome)[key] for key in ("certified_loss", "floor", "welfare_gap", "delta")}
    finite = {key: bound if math.isfinite(bound) else None for key, bound in bounds.items()}
    fields = {**finite, "assumptions": outcome.assumptions, **facts, **_prices(outcome)}
    return _json(outcome, fields, outcome.intervals.estimates.pairs.side_constraints)


def _prices(outcome: Outcome | CertifiedOutcome) -> Facts:
    if outcome.bundle_prices is None:
        return {"prices": _by_name(outcome.prices)}
    entries = []
    for (buyer, bundle), price in outcome.bundle_prices.items():
        entries.append({"buyer": str(buyer), "bundle": _goods(bundle), "price": price})
    return {"bundle_prices": entries}


def _json(sale: Sale, fields: Facts, terms: SideConstraints) -> str:
    document = {
        "format_version": _FORMAT_VERSION,
        "welfare": sale.welfare,
        "allocation": {str(buyer): _goods(bundle) for buyer, bundle in sale.allocation.items()},
        "payments": _by_name(sale.payments),
    }
    if terms.place_all:
        document["unplaced"] = list(map(str, sale.unplaced))
    return json.dumps(document | fields, indent=2, allow_nan=False)


def _goods(bundle: Bundle) -> list[str]:
    """A good is listed once per unit."""
    return list(map(str, Counter(in_order(bundle)).elements()))


def _by_name(amounts: dict[Any, float]) -> dict[str, float]:
    return {str(name): amount for name, amount in amounts.items()}
