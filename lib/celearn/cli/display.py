"""Outcomes as text for people and as JSON for programs."""

import json
import math
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context
from typing import Any

from tabulate import tabulate

from celearn.equilibrium.sale import Sale
from celearn.equilibrium.solving import Outcome
from celearn.evidence.certificate import CertifiedOutcome
from celearn.market import Bundle, Name
from celearn.market.naming import natural_order

Facts = dict[str, Any]
"""What a command reports beside the outcome, under its JSON keys."""

_FORMAT_VERSION = 1
_BUNDLE_WIDTH = 60


def solved_json(outcome: Outcome) -> str:
    """The result of `solve`."""
    facts: Facts = {
        "um_loss": outcome.um_loss,
        "is_equilibrium": outcome.is_equilibrium,
        "losses": {str(buyer): loss for buyer, loss in outcome.losses.items()},
        "optimal": outcome.gap == 0,
        "gap": outcome.gap,
    }
    if outcome.bundle_prices is None:
        return _json(outcome, {"prices": _prices(outcome), **facts})
    listed = [
        {"buyer": str(buyer), "bundle": _goods(bundle), "price": price}
        for (buyer, bundle), price in outcome.bundle_prices.items()
    ]
    return _json(outcome, {**facts, "least_revenue": outcome.least_revenue, "bundle_prices": listed})


def certified_json(outcome: CertifiedOutcome, facts: Facts) -> str:
    """The result of `certify` or `simulate`."""
    certificate = {"certified_loss": outcome.certified_loss, "floor": outcome.floor, "delta": outcome.delta}
    return _json(outcome, {"prices": _prices(outcome), **certificate, **facts})


def solved_text(outcome: Outcome, rule: str) -> str:
    """The tables, and the verdict."""
    lines = []
    if outcome.gap > 0:
        share = outcome.gap / (outcome.welfare + outcome.gap)
        lines.append(
            f"Not proven optimal: the gap to the best possible welfare is at most {_loss(outcome.gap, ROUND_CEILING)} "
            f"({share:.2%}). Raise --time-limit to close it."
        )
    if outcome.is_equilibrium:
        lines.append("Exact equilibrium: no buyer prefers another bundle, and the seller cannot earn more.")
    elif outcome.um_loss > 0:
        buyer = _plain(max(outcome.losses, key=outcome.losses.__getitem__))
        lines.append(f"Not an exact equilibrium: buyer {buyer} would gain {_loss(outcome.um_loss)} by choosing freely.")
        if rule != "total-slack":
            lines.append("No prices per good do better with this allocation.")
        lines.append("For an exact equilibrium, use --prices bundle.")
    else:
        lines.append("Not proven to be an equilibrium: another allocation might earn the seller more.")
    if outcome.bundle_prices is not None:
        lines.append("Prices are personal: a bundle costs its value less the buyer's utility, or 0. --json lists them.")
        if not outcome.least_revenue:
            lines.append("The time limit ended the search for least revenue, so winners pay their full bids.")
    return _text(outcome, "value", lines)


def certified_text(outcome: CertifiedOutcome, facts: Facts, queries_path: str | None) -> str:
    """The tables, the guarantee, and what to do next."""
    lines = [
        f"Certified loss {_loss(outcome.certified_loss, ROUND_CEILING)}, from {facts['queries']:,} answers: "
        f"with probability {1 - outcome.delta:.12g}, no buyer would gain more by choosing freely."
    ]
    if outcome.floor > 0:
        lines.append(
            f"Floor {_loss(outcome.floor, ROUND_FLOOR)}: no prices per good avoid that much with this allocation."
        )
    if "epsilon" in facts:
        lines.append(f"The paper's ε̂ is {_loss(facts['epsilon'])}.")
    if "true_loss" in facts:
        lines.append(f"The true loss is {_loss(facts['true_loss'])}.")
    if "target_loss" in facts:
        lines.append(
            f"The target of {facts['target_loss']:g} above the floor is {'met' if facts['converged'] else 'not met'}."
        )
    if facts.get("next_queries"):
        where = f"Ask the questions in {queries_path}" if queries_path else "Ask the questions that --next writes"
        lines.append(f"{where} ({facts['next_queries']:,} answers), append the answers and run again.")
    return _text(outcome, "estimate", lines)


def _json(sale: Sale, fields: Facts) -> str:
    document = {
        "format_version": _FORMAT_VERSION,
        "welfare": sale.welfare,
        "allocation": {str(buyer): _goods(bundle) for buyer, bundle in sale.allocation.items()},
        "payments": {str(buyer): payment for buyer, payment in sale.payments.items()},
    }
    return json.dumps(document | fields, indent=2, allow_nan=False)


def _text(sale: Sale, value_label: str, verdict: list[str]) -> str:
    top = max(sale.values.values())
    decimals = max(2, 3 - math.floor(math.log10(top))) if top > 0 else 2

    def money(amount: float) -> str:
        return f"{amount:z,.{decimals}f}"

    winners = [
        [_plain(buyer), _wrapped(bundle), *map(money, (value, paid, value - paid))]
        for buyer, bundle in sale.allocation.items()
        for value, paid in [(sale.values[buyer], sale.payments[buyer])]
        if bundle
    ]
    sold = frozenset().union(*sale.allocation.values())
    prices = [[_plain(good), money(price)] for good, price in sale.prices.items() if good in sold]
    totals = (
        f"Welfare {money(sale.welfare)}, revenue {money(sum(sale.payments.values()))}. "
        f"Winners: {len(winners):,} of {len(sale.allocation):,} buyers."
    )
    if len(sale.prices) > len(sold):
        totals += f" Unsold goods, at price 0: {len(sale.prices) - len(sold):,}."
    blocks = [
        _table(winners, ["buyer", "bundle"], [value_label, "payment", "utility"]),
        _table(prices, ["good"], ["price"]),
    ]
    return "\n\n".join([*filter(None, blocks), "\n".join([totals, *verdict])])


def _table(rows: list[list[str]], names: list[str], amounts: list[str]) -> str:
    alignment = ["left"] * len(names) + ["right"] * len(amounts)
    return tabulate(rows, [*names, *amounts], disable_numparse=True, colalign=alignment) if rows else ""


def _wrapped(bundle: Bundle) -> str:
    lines = [""]
    for good in map(_plain, _goods(bundle)):
        if lines[-1] and len(lines[-1]) + len(good) > _BUNDLE_WIDTH:
            lines.append("")
        lines[-1] += f"{good}+"
    return "\n".join(lines)[:-1]


def _loss(amount: float, rounding: str = ROUND_HALF_EVEN) -> str:
    """Four significant digits. A bound is rounded to its safe side, once float noise is dropped."""
    return f"{Context(prec=4, rounding=rounding).create_decimal(f'{amount:.12g}').normalize():,f}"


def _plain(name: Name) -> str:
    """A name without the control characters that a terminal would act on."""
    return "".join(char if char.isprintable() or char == "\xa0" else ascii(char)[1:-1] for char in str(name))


def _goods(bundle: Bundle) -> list[str]:
    return [str(good) for good in sorted(bundle, key=natural_order)]


def _prices(sale: Sale) -> dict[str, float]:
    return {str(good): price for good, price in sale.prices.items()}
