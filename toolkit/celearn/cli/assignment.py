"""What the command line does for assignments, such as students to projects or flatmates to rooms.

Under `--place-all`, everyone who fits is assigned one of the goods that they listed. `--lower-is-better` says that the
numbers are ranks or costs, and `--total` that the payments must add up to a rent. `side_constraints.assignment` solves
such markets. Teachers and flatmates read the sentences here, so those keep to everyday words: "placed" is assigned, and
"envy" is the UM loss of the assigned buyers.
"""

import math
import re
from argparse import Namespace
from collections import Counter
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from celearn.cli import certificate_text, display, solve_text
from celearn.cli.display import Amount, BuyerRow, MoneyFormat, upper_bound
from celearn.cli.findings import Findings
from celearn.cli.notes import printable
from celearn.equilibrium.outcome import PAYMENT_RULES, Outcome, Sale
from celearn.evidence.certified_outcome import CertifiedOutcome
from celearn.formats.table_writer import write_table
from celearn.formats.text.ordinals import as_ordinal
from celearn.market import ExtendedPairs, Market, Name
from celearn.market.pairs import SideConstraints
from celearn.side_constraints import rewrite_for
from noisy_markets.archive import PathLike
from noisy_markets.errors import require

VALUE_LABEL = "rank or cost"
"""What a number is called under --lower-is-better."""

_ORDINAL = re.compile(r"\d+(?:st|nd|rd|th)")
_ROSTER_COUNT_LABEL = re.compile(rf"{_ORDINAL.pattern} choices|Left out")
_USUAL_RANKS = 10
"""People may rank from 1 to this, even if there are fewer goods."""
_SHARE_WITH_A_FIRST_CHOICE = 0.75
"""Small whole numbers are taken for ranks, and not costs, if at least this share of the buyers have a 1."""


# The flags, the JSON and the picture.


def places_all(options: Namespace) -> bool:
    """The readers' keyword `place_all`, which --total implies. `simulate` has neither flag."""
    return getattr(options, "place_all", False) or getattr(options, "total", None) is not None


def check_roster_flag(options: Namespace, market: Market) -> None:
    """Refuse --roster for a market that is no assignment."""
    require(
        options.roster is None or market.pairs.side_constraints.place_all,
        "--roster is for placing people; pass --lower-is-better for ranks or costs, or --place-all if higher is better",
    )


def json_fields(sale: Sale, side_constraints: SideConstraints) -> dict[str, list[str]]:
    """The key that only an assignment has."""
    if not side_constraints.place_all:
        return {}
    return {"unplaced": [str(buyer) for buyer in sale.unplaced]}


def picture_title(sale: Sale) -> str:
    """The title of --plot under --lower-is-better."""
    buyers = len(sale.allocation)
    placed = buyers - len(sale.unplaced)
    return f"Ranks or costs add up to {sale.welfare:,.6g}; {placed:,} of {buyers:,} buyers are placed"


# The roster: who gets what, and which of their choices that was.


class _RosterRow(NamedTuple):
    name: str
    gets: str = ""
    choice: str = ""


def is_shown_as_roster(market: Market, outcome: Outcome, rule: str, total: float | None) -> bool:
    """Whether the result is a proven best assignment by ranks, under the default price rule and with no --total."""
    return _is_displayed_as_ranks(market) and rule == "balanced" and total is None and outcome.gap == 0


def roster_text(market: Market, outcome: Outcome) -> str:
    """The assignment as it would be posted. Nobody pays, so there are no prices."""
    cells = [[printable(cell) for cell in row] for row in _roster(market, outcome)]
    placed = _about_those_placed(outcome, market.pairs.side_constraints, f"The ranks add up to {outcome.welfare:,.0f}")
    assumptions = display.assuming(rewrite_for(market.pairs).assumptions)
    return display.page([display.table(cells, left=_RosterRow._fields)], [placed, assumptions])


def write_roster(market: Market, sale: Sale, path: PathLike) -> None:
    """Write the file of --roster."""
    write_table(path, _RosterRow._fields, _roster(market, sale))


def is_roster(header: list[str], rows: list[list[str]]) -> bool:
    """Whether a table is as --roster wrote it, so that `replacing` may overwrite it.

    `replacing` drops blank rows first, so `rows` lacks the one above the counts.
    """
    if tuple(header) != _RosterRow._fields:
        return False
    roster = [_RosterRow(*cells) for cells in rows]
    for row in roster:
        is_placed = _ORDINAL.fullmatch(row.choice)
        is_left_out = row.gets == "nothing" and not row.choice
        is_count = _ROSTER_COUNT_LABEL.fullmatch(row.name) and row.gets.isdecimal() and not row.choice
        if not (is_placed or is_left_out or is_count):
            return False
    return not roster or roster[-1].name == "Left out"


def _is_displayed_as_ranks(market: Market) -> bool:
    """Whether to show a 2 as "2nd choice", rather than as a cost or a value.

    This is a guess, which never changes the assignment. The side constraint `are_ranks` can change it, and holds only
    if the file states ranks outright, as choices or ordinals.
    """
    values = market.values
    pairs = market.pairs
    # Trust the reader's guess, which saw the file before any good was taken off sale.
    if pairs.side_constraints.look_like_ranks and (values % 1 == 0).all() and (values >= 1).all():
        return True
    # Otherwise lower must be better, the numbers small and whole, and most buyers must have a 1.
    possible_ranks = np.arange(1, max(len(pairs.goods), _USUAL_RANKS) + 1)
    if not (pairs.side_constraints.lower_is_better and np.isin(values, possible_ranks).all()):
        return False
    buyers_with_a_first_choice = len(np.unique(pairs.owners[values == 1]))
    return buyers_with_a_first_choice >= _SHARE_WITH_A_FIRST_CHOICE * len(np.unique(pairs.owners))


def _roster(market: Market, sale: Sale) -> list[_RosterRow]:
    """A row for each good won and each buyer left out, then a blank row, and then how many got each choice."""
    pairs = market.pairs
    costs = market.values if sale.lower_is_better else -market.values
    numbers_are_choices = _is_displayed_as_ranks(market)
    rows = []
    times_granted = Counter[int]()
    for buyer, bids in zip(pairs.buyers, pairs.by_buyer, strict=True):
        held = set(sale.allocation[buyer])
        listed = bids[pairs.sizes[bids] > 0]  # A bid for nothing is no choice.
        listed_costs = costs[listed]
        choices = zip(listed_costs, pairs.bundles.sole_goods[listed], strict=True)
        won = [(cost, good) for cost, good in choices if pairs.goods[good] in held]
        for cost, good in sorted(won):
            # A stated rank stands even if a better choice was taken off sale. Other numbers are ranked here.
            choice = int(cost) if numbers_are_choices else 1 + int(np.count_nonzero(listed_costs < cost))
            rows.append(_RosterRow(str(buyer), str(pairs.goods[good]), as_ordinal(choice)))
            times_granted[choice] += 1
        if not held:
            rows.append(_RosterRow(str(buyer), "nothing"))

    rows.append(_RosterRow(""))
    for choice in sorted({1, *times_granted}):  # First choices are counted even if there are none.
        rows.append(_RosterRow(f"{as_ordinal(choice)} choices", str(times_granted[choice])))
    rows.append(_RosterRow("Left out", str(len(sale.unplaced))))
    return rows


# The sentences of an assignment with prices.


def solved(outcome: Outcome, rule: str, pairs: ExtendedPairs, total: float | None) -> str:
    """The result of `solve`, in place of `solve_text.solved`."""
    side_constraints = pairs.side_constraints
    lines = []
    if total is not None and outcome.rule_met:
        lines.append(_about_split(outcome))
    if outcome.gap > 0:
        lines.append(solve_text.not_proven_optimal(upper_bound(outcome.gap)))
    lines += _about_envy(outcome, side_constraints)
    lines += _about_rule(outcome, rule, side_constraints)
    lines.append(display.assuming(rewrite_for(pairs).assumptions))
    return _page(outcome, side_constraints, total, "value", lines)


def _about_split(outcome: Outcome) -> str:
    """How --total was split: least envy first, then no price below 0 if possible, then the highest lowest utility."""
    if min(outcome.payments.values()) >= 0:
        return "Among the splits with the least envy and no price below 0, this one is best for the worst-off person."
    return "Every split with the least envy has a price below 0. Among them, this one is best for the worst-off person."


def _about_envy(outcome: Outcome, side_constraints: SideConstraints) -> list[str]:
    if not outcome.is_equilibrium:
        return solve_text.about_um_loss(outcome)
    if side_constraints.wins is None:
        return ["No envy: at these prices, nobody who is placed would rather have another good."]
    return ["No envy: at these prices, nobody would swap one of their goods for another that they listed."]


def _about_rule(outcome: Outcome, rule: str, side_constraints: SideConstraints) -> list[str]:
    if rule in PAYMENT_RULES:
        if not outcome.rule_met:
            return ["The time limit ended the search for payments, so nobody pays."]
        return solve_text.about_payments(outcome, rule, side_constraints)
    if not outcome.rule_met:
        return [solve_text.prices_not_proven(rule)]
    if outcome.um_loss > 0:
        return [solve_text.no_better_prices(rule)]
    return []


def certified(outcome: CertifiedOutcome, findings: Findings) -> str:
    """The result of `certify`, in place of `certificate_text.certified`."""
    side_constraints = outcome.intervals.estimates.pairs.side_constraints
    lines = []
    if math.isfinite(outcome.certified_loss):
        if side_constraints.total is not None:
            lines.append(_about_certified_split(outcome))
        lines.append(_about_certified_envy(outcome, findings))
        lines.append(certificate_text.about_welfare_gap(outcome))
    else:
        lines.append(certificate_text.nothing_certified(findings))
    lines += certificate_text.remarks(outcome, findings)
    if not certificate_text.is_worth_showing(outcome, findings):
        return "\n".join(lines)
    return _page(outcome, side_constraints, side_constraints.total, "estimate", lines)


def _about_certified_envy(outcome: CertifiedOutcome, findings: Findings) -> str:
    """The certificate says nothing of those who are left out."""
    nobody = "nobody who is placed" if outcome.unplaced else "no buyer"
    return (
        f"Certified loss {upper_bound(outcome.certified_loss)}, from {findings.samples:,} answers: "
        f"{certificate_text.confidence(outcome)}, {nobody} would gain more by choosing freely."
    )


def _about_certified_split(outcome: CertifiedOutcome) -> str:
    """As `_about_split`, but for values that are only estimated."""
    if min(outcome.payments.values()) >= 0:
        return (
            "Among the splits with the least certified loss and no price below 0, "
            "this one makes the lowest estimated utility highest."
        )
    return (
        "Every split with the least certified loss has a price below 0. "
        "Among them, this one makes the lowest estimated utility highest."
    )


def _about_those_placed(sale: Sale, side_constraints: SideConstraints, about_sum: str) -> str:
    """How many are placed, the clause `about_sum` on what their numbers add up to, and who is left out."""
    buyers = len(sale.allocation)
    unplaced = sale.unplaced
    text = f"Placed: {buyers - len(unplaced):,} of {buyers:,}."
    if side_constraints.wins is not None:
        matches = sum(len(bundle) for bundle in sale.allocation.values())
        text += f" Matches: {matches:,}, which is as many as possible."
    text += f" {about_sum}."
    if not unplaced:
        return text

    left_out = f"Left out: {', '.join(map(printable, unplaced))}."
    # With several wins, a better sum comes before serving everyone, unless the file states ranks outright.
    everyone_might_fit = side_constraints.wins is not None and not side_constraints.are_ranks
    if everyone_might_fit:
        return f"{text}\n{left_out}"
    return f"{text}\nNot everyone fits in the goods that they listed. {left_out}"


# The tables of an assignment with prices.


def _page(
    sale: Sale, side_constraints: SideConstraints, total: float | None, value_label: str, verdict: list[str]
) -> str:
    """The tables, the totals and the `verdict`, in place of `display.sale_page`."""
    money = MoneyFormat.for_largest(max(abs(value) for value in sale.values.values()))
    sum_label = "The ranks or costs add up to" if sale.lower_is_better else "Welfare"
    placed = _about_those_placed(sale, side_constraints, f"{sum_label} {money(sale.welfare)}")
    if sale.unplaced:
        placed += " They have no say in prices."

    lines = [placed]
    if total is not None:
        tables = _rent_tables(sale, total, value_label, money)
        lines.append(f"The payments add up to {money(total)}.")
    elif side_constraints.lower_is_better and sale.prices:
        tables = [_ranks_table(sale), display.price_table(sale, sale.prices, money)]
        lines.append("Nobody need pay the prices. They are in the same units as the numbers, and only curb envy.")
    else:
        tables = [display.winners_table(sale.rows(), value_label, money), display.price_table(sale, sale.prices, money)]
    return display.page(tables, [*lines, *verdict])


def _ranks_table(sale: Sale) -> str:
    """The winners without payments or utilities, since nobody pays a price that is in ranks."""
    cells = [
        [printable(buyer), display.wrapped(good), f"{rank:z.12g}"]
        for buyer, good, rank, _payment, _utility in sale.rows()
        if good
    ]
    return display.table(cells, left=["buyer", "good"], right=[VALUE_LABEL])


def _rent_tables(sale: Sale, total: float, value_label: str, money: MoneyFormat) -> list[str]:
    """The winners and the prices, with rents that add up to the total as they are printed."""
    rents = _rounded_rents(sale, total, money.decimals)
    rows: list[BuyerRow] = []
    for buyer, good, value, payment, utility in sale.rows():
        if buyer in rents:
            saved_by_rounding = payment - float(rents[buyer])
            rows.append((buyer, good, value, rents[buyer], utility + saved_by_rounding))

    rent_of_good = {good: rent for buyer, rent in rents.items() for good in sale.allocation[buyer]}
    prices: dict[Name, Amount] = {good: rent_of_good.get(good, price) for good, price in sale.prices.items()}
    return [display.winners_table(rows, value_label, money), display.price_table(sale, prices, money)]


def _rounded_rents(sale: Sale, total: float, decimals: int) -> dict[Name, Decimal]:
    """The winners' payments by cumulative rounding, which keeps their total and moves each by a cent at most.

    Each rent is the rounded sum of the payments up to and including it, less the rounded sum of those before it.
    """
    winners = [buyer for buyer in sale.payments if sale.allocation[buyer]]
    rents = {}
    running_sum = Fraction(0)
    cents_before = 0  # A cent stands for one unit of the last decimal.
    for buyer in winners:
        running_sum += Fraction(sale.payments[buyer])
        if buyer == winners[-1]:
            running_sum = Fraction(total)  # The payments add up to it only within floating-point error.
        cents = round(running_sum * 10**decimals)
        rents[buyer] = Decimal(f"{cents - cents_before}e-{decimals}")
        cents_before = cents
    return rents
