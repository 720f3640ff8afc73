"""Outcomes as text, for people."""

import math
from collections import Counter
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal
from fractions import Fraction
from itertools import accumulate, pairwise

import numpy as np
from tabulate import tabulate

from celearn.cli.documents import Facts
from celearn.cli.notes import printable
from celearn.equilibrium.outcome import PAYMENT_RULES, Outcome, Sale
from celearn.evidence.certificate import CertifiedOutcome
from celearn.evidence.per_pair import TESTING_REPEATS
from celearn.evidence.source import Queries
from celearn.formats.text.numbers import as_ordinal
from celearn.market import ExtendedPairs, Market, Name
from celearn.market.pairs import SideConstraints
from celearn.side_constraints import rewrite_for

ROSTER_COLUMNS = ("name", "gets", "choice")
_BUNDLE_WIDTH = 60


def solved(outcome: Outcome, rule: str, pairs: ExtendedPairs, total: float | None) -> str:
    """The tables, and the verdict."""
    terms = pairs.side_constraints
    lines = _about_split(outcome, total if outcome.rule_met else None, "envy", "is best for the worst-off person")
    if outcome.gap > 0:
        share = "" if terms.place_all else f" ({outcome.gap / (abs(outcome.welfare) + outcome.gap):.2%})"
        gap = four_digits(outcome.gap, ROUND_CEILING)
        lines.append(
            f"Not proven optimal: the gap to the best possible welfare is at most {gap}{share}. "
            "Raise --time-limit to close it."
        )
    if outcome.is_equilibrium and terms.place_all and terms.wins is not None:
        lines.append("No envy: at these prices, nobody would swap one of their goods for another that they listed.")
    elif outcome.is_equilibrium and terms.place_all:
        lines.append("No envy: at these prices, nobody who is placed would rather have another good.")
    elif outcome.is_equilibrium:
        lines.append("Exact equilibrium: no buyer prefers another bundle, and the seller cannot earn more.")
    elif not outcome.losses_exact:
        gain = four_digits(outcome.um_loss, ROUND_CEILING)
        lines.append(f"Not proven to be an equilibrium: the time limit left open whether a buyer gains up to {gain}.")
    elif outcome.um_loss > 0:
        buyer = printable(max(outcome.losses, key=outcome.losses.__getitem__))
        gain = four_digits(outcome.um_loss)
        lines.append(f"Not an exact equilibrium: buyer {buyer} would gain {gain} by choosing freely.")
    lines += _about_payments(outcome, rule, terms) if rule in PAYMENT_RULES else _about_prices(outcome, rule)
    lines.append(f"This assumes that {'; that '.join(rewrite_for(pairs).assumptions)}.")
    return _text(outcome, "value", lines, terms, total)


def ranked(market: Market, outcome: Outcome) -> str:
    """The best placing by ranks, as it would be posted. Nobody pays, so there are no prices."""
    table = _table([list(map(printable, row)) for row in roster(market, outcome)], list(ROSTER_COLUMNS), [])
    placed = _placed(outcome, market.pairs.side_constraints, f"The ranks add up to {outcome.welfare:,.0f}")
    return f"{table}\n\n{placed}\nThis assumes that {'; that '.join(rewrite_for(market.pairs).assumptions)}."


def holds_ranks(market: Market) -> bool:
    """Whether the numbers are places in the buyers' own lists, rather than costs or values. Then most have a 1."""
    values, pairs = market.values, market.pairs
    if pairs.side_constraints.look_like_ranks and (values % 1 == 0).all() and (values >= 1).all():
        return True
    if not (pairs.side_constraints.lower_is_better and np.isin(values, np.arange(max(len(pairs.goods), 10)) + 1).all()):
        return False
    return 4 * len(np.unique(pairs.owners[values == 1])) >= 3 * len(np.unique(pairs.owners))


def roster(market: Market, sale: Sale) -> list[tuple[str, str, str]]:
    """A row for each good won and each buyer left out, a blank one, and the counts."""
    pairs, costs = market.pairs, market.values if sale.lower_is_better else -market.values
    rows, counts, are_ranks = [], Counter[int](), holds_ranks(market)
    for buyer, bids in zip(pairs.buyers, pairs.by_buyer, strict=True):
        held, own = set(sale.allocation[buyer]), zip(costs[bids], pairs.bundles.sole_goods[bids], strict=True)
        for cost, good in sorted((cost, good) for cost, good in own if good >= 0 and pairs.goods[good] in held):
            choice = int(cost if are_ranks else 1 + np.sum((costs[bids] < cost) & (pairs.sizes[bids] > 0)))
            rows.append((str(buyer), str(pairs.goods[good]), as_ordinal(choice)))
            counts[choice] += 1
        if not held:
            rows.append((str(buyer), "nothing", ""))
    stats = [(f"{as_ordinal(choice)} choices", str(counts[choice]), "") for choice in sorted({1, *counts})]
    return [*rows, ("", "", ""), *stats, ("Left out", str(len(sale.unplaced)), "")]


def _placed(sale: Sale, terms: SideConstraints, summed: str) -> str:
    matches, unplaced = sum(map(len, sale.allocation.values())), sale.unplaced
    several = "" if terms.wins is None else f" Matches: {matches:,}, which is as many as possible."
    text = f"Placed: {len(sale.allocation) - len(unplaced):,} of {len(sale.allocation):,}.{several} {summed}."
    might_fit = terms.wins is not None and not terms.are_ranks  # At the expense of the total.
    why = "" if might_fit else "Not everyone fits in the goods that they listed. "
    return f"{text}\n{why}Left out: {', '.join(map(printable, unplaced))}." if unplaced else text


def _about_prices(outcome: Outcome, rule: str) -> list[str]:
    lines = []
    if not outcome.rule_met:
        lines.append(f"The time limit ended the search for prices, so these are not proven to be the {rule} ones.")
    elif outcome.um_loss > 0 and (rule != "total-slack" or outcome.place_all):
        within = " within the winners' bids" if rule == "capped" else ""
        lines.append(f"No prices per good{within} do better with this allocation, except at the seller's cost.")
    excess = {buyer: outcome.payments[buyer] - outcome.values[buyer] for buyer in outcome.overcharged}
    if excess:
        worst = max(excess, key=excess.__getitem__)
        others = f", and {len(excess) - 1:,} more winners pay over theirs" if len(excess) > 1 else ""
        lines.append(
            f"Buyer {printable(worst)} pays {four_digits(excess[worst])} more than its bid{others}. "
            "--prices capped prevents that."
        )
    if outcome.um_loss > 0 and outcome.gap == 0 and not outcome.place_all:
        lines.append("For an exact equilibrium, use --prices bundle.")
    return lines


def _about_payments(outcome: Outcome, rule: str, terms: SideConstraints) -> list[str]:
    if terms.place_all and not outcome.rule_met:
        return ["The time limit ended the search for payments, so nobody pays."]
    lines = _about_vcg(outcome) if rule == "vcg" else _about_core(outcome, terms)
    if outcome.tied:
        lines.append("There is a tie: another allocation is as good, and ties go to the most buyers, then by lottery.")
    elif outcome.tied is None and outcome.rule_met:
        lines.append("The time limit left open whether there is a tie.")
    return lines


def _about_vcg(outcome: Outcome) -> list[str]:
    if not outcome.rule_met:
        return ["Not proven to be VCG payments: each winner pays what the rivals found in time show that it costs."]
    core = {
        True: "They lie in the core: no group of buyers could offer the seller more.",
        False: "They are not in the core: some buyers would offer the seller more. --prices bundle prevents that.",
        None: "The time limit left open whether they lie in the core.",
    }
    return ["VCG payments: each winner pays what it costs the others. They are not prices.", core[outcome.in_core]]


def _about_core(outcome: Outcome, terms: SideConstraints) -> list[str]:
    lines = []
    if outcome.gap > 0:
        lines.append("Not proven to be an equilibrium: another allocation might earn the seller more.")
    least = "0" if terms.reserve is None else "its reserve"
    lines.append(
        f"Prices are personal: a bundle costs its value less the buyer's utility, or {least}. --json lists them."
    )
    if outcome.least_revenue:
        lines.append("Payments are the core's least revenue, split nearest to VCG.")
    else:
        lines.append(
            "The time limit ended the search for least revenue, so winners whom it left open pay their full bids."
        )
    return lines


def certified(outcome: CertifiedOutcome, facts: Facts, advice: list[str], total: float | None = None) -> str:
    """The tables, the guarantee, and what to do next."""
    terms, answers = outcome.intervals.estimates.pairs.side_constraints, f"from {facts['queries']:,} answers"
    if math.isfinite(outcome.certified_loss):
        chance = f"with probability {1 - outcome.delta:.12g}" if outcome.delta else "for certain"
        nobody = "nobody who is placed" if terms.place_all and outcome.unplaced else "no buyer"
        lines = [
            *_about_split(outcome, total, "certified loss", "makes the lowest estimated utility highest"),
            f"Certified loss {four_digits(outcome.certified_loss, ROUND_CEILING)}, {answers}: "
            f"{chance}, {nobody} would gain more by choosing freely.",
            f"Welfare gap {four_digits(outcome.welfare_gap, ROUND_CEILING)}: no allocation is truly better by more.",
        ]
    elif facts.get("delta", outcome.delta) is None:
        lines = [f"Nothing is certified, {answers}, since you stated nothing about their errors."]
    else:
        lines = [f"Nothing is certified yet, {answers}: some values have no bounds."]
    if outcome.floor > 0:
        floor = four_digits(outcome.floor, ROUND_FLOOR)
        lines.append(
            f"Floor {floor}: no prices per good within the winners' estimates avoid that much with this allocation, "
            "except at the seller's cost. --prices bundle has none."
        )
    lines.append(f"This assumes that {printable('; that '.join(outcome.assumptions))}.")
    lines += _about_repeats(facts)
    if "epsilon" in facts:
        lines.append(f"The paper's ε̂ is {four_digits(facts['epsilon'])}.")
    if "true_loss" in facts:
        lost = four_digits(facts["true_welfare_loss"])
        lines.append(f"The true loss is {four_digits(facts['true_loss'])}, and the welfare truly lost is {lost}.")
    if "target_loss" in facts:
        lines += _about_target(outcome, facts["target_loss"], converged=facts["converged"])
    if "advice" in facts:
        lines.append(f"{facts['advice'][0].upper()}{facts['advice'][1:]}.")
    if not outcome.intervals.bounded and facts["likely_loss"] is None:
        return "\n".join(lines + advice)
    return _text(outcome, "estimate", lines + advice, terms, total)


def _about_repeats(facts: Facts) -> list[str]:
    lines = []
    if facts.get("scale_tested") is False:
        lines.append(f"The noise scale is untested: that takes {TESTING_REPEATS} repeated answers, about any pairs.")
    if facts["scatter"] is not None:
        lines.append(f"Repeated answers scatter by {four_digits(facts['scatter'])} (their standard deviation).")
    if facts["likely_loss"] is not None:
        loss, gap = four_digits(facts["likely_loss"]), four_digits(facts["likely_welfare_gap"])
        lines.append(
            f"Estimates, not guarantees: the loss is likely at most {loss}, and the welfare gap {gap}. "
            "They aim to hold nine times in ten, and hold less often with few repeats."
        )
    return lines


def _about_target(outcome: CertifiedOutcome, target: float, *, converged: bool) -> list[str]:
    above = " above the floor" if outcome.prices else ""
    lines = [f"The target of {target:g}{above} is {'met' if converged else 'not met'}."]
    if outcome.certified_loss <= outcome.floor + target and outcome.welfare_gap > len(outcome.allocation) * target:
        lines.append(
            f"It needs a welfare gap of at most {len(outcome.allocation) * target:g}: that much for each buyer."
        )
    elif outcome.meets(target) and not converged:
        lines.append("It needs some spot checks of what you stated.")
    return lines


def what_next(questions: Queries, facts: Facts, queries_path: str | None, sheet_path: str | None) -> list[str]:
    """How to get the next answers, and how many more to expect."""
    if not questions.total:
        return [] if facts.get("converged") or "advice" in facts else ["The answers show no noise to narrow."]
    size = f"({questions.total:,} answers)"
    if sheet_path:
        lines = [f"Fill in {sheet_path} {size}, and run again with it as a further file of answers."]
    elif queries_path:
        lines = [f"Ask the questions in {queries_path} {size}, append the answers and run again."]
    else:
        lines = [f"Ask the questions that --sheet or --next writes {size}, and run again with the answers."]
    if np.isfinite(questions.widths).any():
        lines.append("Where a row has a width, state a new low and high that are no further apart than that.")
    if questions.held_out.any():
        lines.append("Rows marked in the column check test the model; keep that mark beside their answers.")
    if "forecast_queries" not in facts:
        return lines
    more = "at least" if facts["forecast_is_minimum"] else "about"
    return [*lines, f"Expect {more} {facts['forecast_queries']:,} more answers, these included."]


def _text(sale: Sale, value_label: str, verdict: list[str], terms: SideConstraints, total: float | None) -> str:
    top = max(map(abs, sale.values.values())) if terms.place_all else max(sale.values.values())
    decimals = max(2, 3 - math.floor(math.log10(top))) if top > 0 else 2

    def money(amount: float | Decimal) -> str:
        return f"{amount:z,.{decimals}f}"

    only_ranks = terms.lower_is_better and total is None and bool(sale.prices)  # Prices in ranks are paid by nobody.
    rents = {} if total is None else _adding_up(sale, total, decimals)
    winners = []
    for buyer, bundle, value, paid, kept in sale.rows():
        shown = rents.get(buyer, paid)
        utility = kept + (paid - float(shown))
        amounts = [f"{value:z.12g}"] if only_ranks else [money(value), money(shown), money(utility)]
        if bundle:
            winners.append([printable(buyer), _wrapped(bundle), *amounts])
    sold = frozenset().union(*sale.allocation.values())
    rent_of = {good: rent for buyer, rent in rents.items() for good in sale.allocation[buyer]}
    prices = [[printable(good), money(rent_of.get(good, price))] for good, price in sale.prices.items() if good in sold]
    share, unsold = f"{len(winners):,} of {len(sale.allocation):,}", len(sale.prices) - len(sold)
    totals = f"Welfare {money(sale.welfare)}, revenue {money(sum(sale.payments.values()))}. Winners: {share} buyers."
    if terms.place_all:
        summed = "The ranks or costs add up to" if sale.lower_is_better else "Welfare"
        totals = _placed(sale, terms, f"{summed} {money(sale.welfare)}")
        totals += " They have no say in prices." if sale.unplaced else ""
    elif unsold > 0:
        totals += f" Unsold goods, at {'price 0' if terms.reserve is None else 'their reserves'}: {unsold:,}."
    if total is not None:
        totals += f"\nThe payments add up to {money(total)}."
    labels = ["buyer", "bundle"], [value_label, "payment", "utility"]
    if only_ranks:
        labels = ["buyer", "good"], ["rank or cost"]
        totals += "\nNobody need pay the prices. They are in the same units as the numbers, and only curb envy."
    tables = filter(None, [_table(winners, *labels), _table(prices, ["good"], ["price"])])
    return "\n\n".join([*tables, "\n".join([totals, *verdict])])


def _adding_up(sale: Sale, total: float, decimals: int) -> dict[Name, Decimal]:
    """The payments to show. Rounding their running sum moves each by under one last digit, and keeps the total."""
    payments = {buyer: Fraction(paid) for buyer, paid in sale.payments.items() if sale.allocation[buyer]}
    *sums, _ = accumulate(payments.values(), initial=Fraction(0))
    steps = pairwise(round(amount * 10**decimals) for amount in [*sums, Fraction(total)])
    return {buyer: Decimal(f"{end - start}e-{decimals}") for buyer, (start, end) in zip(payments, steps, strict=True)}


def _about_split(sale: Sale, total: float | None, loss: str, merit: str) -> list[str]:
    if total is None:
        return []
    if min(sale.payments.values()) >= 0:
        return [f"Among the splits with the least {loss} and no price below 0, this one {merit}."]
    return [f"Every split with the least {loss} has a price below 0. Among them, this one {merit}."]


def _table(rows: list[list[str]], names: list[str], amounts: list[str]) -> str:
    alignment = ["left"] * len(names) + ["right"] * len(amounts)
    return tabulate(rows, [*names, *amounts], disable_numparse=True, colalign=alignment) if rows else ""


def _wrapped(bundle: str) -> str:
    lines = [""]
    for good in printable(bundle).split("+"):
        if lines[-1] and len(lines[-1]) + len(good) > _BUNDLE_WIDTH:
            lines.append("")
        lines[-1] += f"{good}+"
    return "\n".join(lines)[:-1]


def four_digits(amount: float, rounding: str = ROUND_HALF_EVEN) -> str:
    """Four significant digits. A bound is rounded to its safe side, once float noise is dropped."""
    without_noise = f"{amount:.12g}" if abs(amount) < 1e9 else f"{amount:.3f}"
    rounded = Context(prec=4, rounding=rounding).create_decimal(without_noise)
    return f"{rounded.normalize():,f}"
