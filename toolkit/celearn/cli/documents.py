"""Results as JSON, for programs. The keys are documented, so they stay as they are when a field is renamed."""

import json
import math
from collections import Counter
from typing import Any

from celearn.cli import assignment
from celearn.cli.findings import Findings, TargetStatus
from celearn.equilibrium.outcome import PAYMENT_RULES, Outcome, Sale
from celearn.evidence.certified_outcome import CertifiedOutcome
from celearn.market import Bundle, ExtendedPairs, Name
from celearn.market.naming import in_order
from celearn.side_constraints import rewrite_for

_FORMAT_VERSION = 1

_Fields = dict[str, Any]
"""Some keys of a JSON object, in the order in which they are printed."""


def solved(outcome: Outcome, rule: str, pairs: ExtendedPairs) -> str:
    """The result of `solve`."""
    fields = _sale_fields(outcome, pairs)
    fields["is_equilibrium"] = outcome.is_equilibrium
    fields["optimal"] = outcome.gap == 0
    fields["gap"] = outcome.gap
    fields["rule_met"] = outcome.rule_met
    fields["assumptions"] = rewrite_for(pairs).assumptions
    if rule in PAYMENT_RULES:
        fields["in_core"] = outcome.in_core
        fields["tied"] = outcome.tied
    else:
        fields["overcharged"] = [str(buyer) for buyer in outcome.overcharged]
    if rule == "bundle":
        fields["least_revenue"] = outcome.least_revenue
    if rule != "vcg":  # VCG payments are no prices, so they have no UM loss.
        fields["um_loss"] = outcome.um_loss
        fields["losses"] = _by_name(outcome.losses)
        fields |= _price_fields(outcome)
        fields["losses_exact"] = outcome.losses_exact
    return _as_json(fields)


def certified(outcome: CertifiedOutcome, findings: Findings) -> str:
    """The result of `certify` or `simulate`. A bound that the samples leave infinite is null."""
    fields = _sale_fields(outcome, outcome.intervals.estimates.pairs)
    fields["certified_loss"] = _finite_or_none(outcome.certified_loss)
    fields["floor"] = None if findings.only_estimates else _finite_or_none(outcome.floor)
    fields["welfare_gap"] = _finite_or_none(outcome.welfare_gap)
    fields["delta"] = None if findings.only_estimates else outcome.delta
    fields["assumptions"] = outcome.assumptions
    fields |= _findings_fields(findings)
    fields |= _price_fields(outcome)
    return _as_json(fields)


def _sale_fields(sale: Sale, pairs: ExtendedPairs) -> _Fields:
    """The keys that every result starts with."""
    return {
        "format_version": _FORMAT_VERSION,
        "welfare": sale.welfare,
        "allocation": {str(buyer): _goods(bundle) for buyer, bundle in sale.allocation.items()},
        "payments": _by_name(sale.payments),
        **assignment.json_fields(sale, pairs.side_constraints),
    }


def _findings_fields(findings: Findings) -> _Fields:
    simulation = findings.simulation
    fields: _Fields
    if simulation is None:
        fields = {"queries": findings.samples, "scale_tested": findings.scale_tested}
    else:
        fields = {"algorithm": simulation.algorithm, "queries": findings.samples}
    if findings.epsilon is not None:
        fields["epsilon"] = findings.epsilon
    if findings.target is not None:
        fields |= _target_fields(findings.target)
    if findings.next_queries is not None:
        fields["next_queries"] = findings.next_queries.queries.total

    deviation, likely_loss, likely_gap = findings.bootstrap
    fields |= {"scatter": deviation, "likely_loss": likely_loss, "likely_welfare_gap": likely_gap}
    if findings.only_estimates:
        fields["advice"] = findings.advice
    if simulation is not None:
        fields["true_loss"] = simulation.true_loss
        fields["true_welfare_loss"] = simulation.true_welfare_loss
    return fields


def _target_fields(target: TargetStatus) -> _Fields:
    fields: _Fields = {"target_loss": target.target_loss, "converged": target.converged}
    if target.forecast is not None:
        fields["forecast_queries"] = target.forecast.samples
        fields["forecast_is_minimum"] = target.forecast.is_minimum
    if target.why_stopped is not None:
        fields["advice"] = target.why_stopped
    return fields


def _price_fields(outcome: Outcome | CertifiedOutcome) -> _Fields:
    if outcome.bundle_prices is None:
        return {"prices": _by_name(outcome.prices)}
    entries = [
        {"buyer": str(buyer), "bundle": _goods(bundle), "price": price}
        for (buyer, bundle), price in outcome.bundle_prices.items()
    ]
    return {"bundle_prices": entries}


def _goods(bundle: Bundle) -> list[str]:
    """A good is listed once per unit."""
    return [str(good) for good in Counter(in_order(bundle)).elements()]


def _by_name(amounts: dict[Name, float]) -> dict[str, float]:
    return {str(name): amount for name, amount in amounts.items()}


def _finite_or_none(bound: float) -> float | None:
    return bound if math.isfinite(bound) else None


def _as_json(fields: _Fields) -> str:
    return json.dumps(fields, indent=2, allow_nan=False)
