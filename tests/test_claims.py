"""Every field of a result and every printed sentence, checked against enumeration in exact fractions.

Each seed draws a small market with some side constraints, and a price rule and a solver for it. The values are often
tied, and may be tiny or huge. A fake clock cuts the work short at any stage. A sentence that is not listed here, with
the condition under which it is true, fails the test.

`python tests/test_claims.py FIRST LAST` runs those seeds. The order of the random draws decides what the RARE seeds
reach, so keep it.
"""

import itertools
import re
import sys
import traceback
import warnings
from collections.abc import Callable
from contextlib import ExitStack
from decimal import Decimal
from fractions import Fraction
from types import SimpleNamespace
from typing import NamedTuple
from unittest import mock

import numpy as np
import pytest

from celearn import InputError, Market, Oracle, certify, learn, solve, welfare_gap
from celearn.cli import report
from celearn.cli.findings import Findings
from celearn.market.side_constraints import with_side_constraints
from helpers.exact import FAR, Exact, exactly, goods_of, least
from helpers.thresholds import as_if_large, by_auction

# Random cases.


class Magnitude(NamedTuple):
    draw: Callable
    """Draws the value of a bundle, from a generator and the bundle's size."""
    tolerance: float | None
    """The error that counts as rounding. None if floats cannot add the values, which `check_extremes` allows for."""


def draw_mixed(rng, _size):
    return 1e12 if rng.random() < 0.3 else float(rng.integers(6))


def draw_prohibitive(rng, _size):
    return 10.0 ** rng.integers(15, 31) if rng.random() < 0.25 else rng.integers(9) / 2


def draw_wide(rng, _size):
    return float(f"{rng.integers(1, 10)}e{rng.choice([-6, -5, 0, 8, 9])}")


MAGNITUDES = {
    "whole": Magnitude(lambda rng, size: float(rng.integers(4 * size + 1)), 1e-7),
    "tenths": Magnitude(lambda rng, size: rng.integers(4 * size + 1) / 10, 1e-8),
    "untied": Magnitude(lambda rng, size: round(rng.uniform(0, 9 * size), 4), 1e-7),
    "tiny": Magnitude(lambda rng, size: float(f"{rng.integers(4 * size + 1)}e-9"), 1e-16),
    "large": Magnitude(lambda rng, size: 2.5e11 * size + rng.integers(4), 0.02),
    "mixed": Magnitude(draw_mixed, 0.02),
    "prohibitive": Magnitude(draw_prohibitive, None),
    "wide": Magnitude(draw_wide, None),
}
LEARNING_MAGNITUDES = ["whole", "tenths", "untied"]

# An entry that is repeated in these lists is picked more often.
LEARNING_KINDS = ["plain", "reserve", "place_all", "lower_is_better"]
SOLVING_KINDS = [*LEARNING_KINDS, "wins", "wins and reserve", "wins and reserve"]
CAPACITIES = [1, 2, 2, 3, "any"]
RULES = [None, "balanced", "min", "max", "capped", "total-slack", "bundle", "vcg"]
SOLVERS = ["auto"] * 12 + ["branch"] * 8 + ["assignment", "subsets", "quantities", "conflicts", "highs"] * 3 + ["cbc"]


class Case:
    """A random market, both as celearn's `market` and as the enumeration `exact`, and how to run it."""

    def __init__(self, seed):
        self.rng = np.random.default_rng(seed)
        self.is_learning = seed % 8 == 0
        self.magnitude = self.pick(LEARNING_MAGNITUDES if self.is_learning else MAGNITUDES)
        self.tolerance = MAGNITUDES[self.magnitude].tolerance
        kind = self.pick(LEARNING_KINDS if self.is_learning else SOLVING_KINDS)
        self.is_assignment = kind in ("place_all", "lower_is_better")

        goods = "ABCD"[: self.rng.integers(1, 4 if self.is_learning else 5)]
        self.supply = dict.fromkeys(goods, 1)
        if seed % 3 == 0:
            self.supply = {good: int(self.rng.integers(1, 3)) for good in goods}
        self.bids = self._draw_bids(sign=-1 if self.is_assignment and seed % 7 == 0 else 1)

        self.side_constraints = {kind: True} if self.is_assignment else {}
        if "reserve" in kind:
            self.side_constraints["reserve"] = {good: self._draw_reserve() for good in goods}
        if "wins" in kind:
            self.side_constraints["wins"] = self._draw_capacities()
        self.total = None
        if self.is_assignment and self.rng.random() < 0.4:
            self.total = self._draw_value(size=3)
        if self.is_assignment and not self.is_learning and self.total is None and seed % 5 < 3:
            self.side_constraints["wins"] = self._draw_capacities()

        self.market = Market.from_bids(self.bids, supply=self.supply, **self.side_constraints)
        if kind == "lower_is_better" and seed % 2 == 1:  # As a file of choices or ordinals would have it.
            self.market = Market(with_side_constraints(self.market.pairs, are_ranks=True), self.market.values)
            self.side_constraints["are_ranks"] = True
        self.is_assignment_with_wins = self.is_assignment and self.market.pairs.side_constraints.wins is not None
        self.exact = Exact(self.bids, self.supply, **self.side_constraints)
        self.as_if_large = self.rng.random() < 0.3
        self.time_limit = 1.0 if self.rng.random() < 0.6 else None

    def pick(self, options):
        return list(options)[self.rng.integers(len(options))]

    def _draw_value(self, size):
        return MAGNITUDES[self.magnitude].draw(self.rng, size)

    def _draw_bids(self, sign):
        """Up to four buyers with up to four bids each, in a random order."""
        rng = self.rng
        units = list(self.supply if self.is_assignment else goods_of(self.supply))
        largest = 1 if self.is_assignment or rng.random() < 0.3 else min(3, len(units))
        bids = []
        for buyer in "wxyz"[: rng.integers(1, 5)]:
            sizes = rng.integers(1, largest + 1, rng.integers(1, 5))
            bundles = {goods_of(rng.choice(units, size, replace=False).tolist()) for size in sizes}
            bids += [(buyer, bundle, sign * self._draw_value(len(bundle))) for bundle in sorted(bundles)]
        return [bids[k] for k in rng.permutation(len(bids))]

    def _draw_reserve(self):
        reserve = self._draw_value(size=1)
        return reserve if self.rng.integers(3) > 0 else 0.0

    def _draw_capacities(self):
        return {buyer: self.pick(CAPACITIES) for buyer, _, _ in self.bids}

    def run(self, function, *arguments, **keywords):
        """Call `solve` or `learn` with the case's time limit, under a clock that passes it at a random reading.

        The clock either ticks at each reading, or stands still and then jumps.
        """
        readings_in_limit = int(2 ** self.rng.uniform(0, 9 if self.is_learning else 6.5))
        jump_to = self.pick([None, None, 0.95, 1.2, 99.0])
        readings = itertools.count()

        def now():
            reading = next(readings)
            if jump_to is None:
                return reading / readings_in_limit
            return jump_to if reading >= readings_in_limit else 0.0

        with ExitStack() as stack:
            stack.enter_context(mock.patch("celearn.support.deadline.time", SimpleNamespace(monotonic=now)))
            if self.as_if_large:
                stack.enter_context(as_if_large())
            return function(*arguments, **keywords, time_limit=self.time_limit, progress=False)

    def is_close(self, got, wanted):
        return abs(Fraction(got) - wanted) <= self.tolerance

    def checked_allocation(self, sale):
        """The allocation as `Exact` takes it. It must be allowed, and the prices and payments must agree with it."""
        held = {buyer: goods_of(bundle) for buyer, bundle in sale.allocation.items()}
        assert held in self.exact.allowed
        if sale.prices:
            for buyer, goods in held.items():
                assert self.is_close(sale.payments[buyer], sum(Fraction(sale.prices[good]) for good in goods))
        if self.total is not None:
            assert self.is_close(sum(sale.payments.values()), exactly(self.total))
            return held
        for good, price in sale.prices.items():  # Revenue maximisation.
            assert exactly(price) >= self.exact.reserve[good]
            assert units_sold(held).count(good) == self.supply[good] or exactly(price) == self.exact.reserve[good]
        return held

    def price_function(self, sale):
        """What any goods cost a buyer, at the sale's linear prices or bundle prices."""
        if sale.bundle_prices is None:
            return lambda _buyer, goods: sum(Fraction(sale.prices[good]) for good in goods)
        listed = {(buyer, goods_of(bundle)): Fraction(price) for (buyer, bundle), price in sale.bundle_prices.items()}

        def price(buyer, goods):
            if (buyer, goods) in listed or not goods:
                return listed.get((buyer, goods), 0)
            assert self.as_if_large or self.is_assignment
            utility = Fraction(sale.values[buyer]) - Fraction(sale.payments[buyer])
            return max(self.exact.values[buyer][goods] - utility, self.exact.due(goods))

        return price

    def welfare_loss(self, held):
        return self.exact.best - self.exact.surplus(held)


def units_sold(held):
    """Each good, once for every unit of it that the allocation holds."""
    return sum(held.values(), ())


# Sentences. A claim maps a pattern for the start of a sentence to whether that sentence is true, or to a function of
# the pattern's groups that says so. The first pattern that matches decides.


def check_sentences(text, claims):
    """Each sentence after the tables must be a known claim, and true."""
    after_tables = text.split("\n\n")[-1]
    for sentence in re.split(r"(?<=\.)\s+", after_tables):
        pattern = next((pattern for pattern in claims if re.match(pattern, sentence)), None)
        assert pattern is not None, f"unknown: {sentence}"
        is_true = claims[pattern]
        if callable(is_true):
            is_true = is_true(*re.match(pattern, sentence).groups())
        assert is_true, sentence


def number(text):
    return Fraction(Decimal(text.replace(",", "")))


def printed_payments(text):
    """The column of payments in the first table, which has buyer, bundle, value, payment and utility."""
    first_table = text.split("\n\n")[0]
    _header, _rule, *rows = first_table.splitlines()
    return [number(row.split()[3]) for row in rows]


def claims_about_totals(case, sale, held, text):
    """The sentences that `solve` and `certify` both print under their tables."""
    exact = case.exact
    winners = sum(1 for goods in held.values() if goods)

    def is_rounded(shown, amount):
        decimals = len(shown.partition(".")[2])
        return abs(number(shown) - Fraction(amount)) <= Fraction(1, 2 * 10**decimals) + case.tolerance

    return {
        r"Welfare (\S+), revenue (\S+)\.$": lambda welfare, revenue: (
            is_rounded(welfare, sale.welfare) and is_rounded(revenue, sum(sale.payments.values()))
        ),
        r"(?:Welfare|The ranks or costs add up to) (\S+)\.$": lambda welfare: is_rounded(welfare, sale.welfare),
        r"(?:Winners|Placed): (\d) of (\d)": lambda some, of: (int(some), int(of)) == (winners, len(held)),
        r"Unsold goods, at .*: (\d)": lambda count: int(count) == len(case.supply.keys() - units_sold(held)),
        r"Matches: (\d), which is as many as possible": lambda count: int(count) == exact.placed(exact.allowed[0]),
        r"Not everyone fits": lambda: not any(all(other.values()) for other in exact.allocations(exact.values)),
        r"Left out: (.*)\.": lambda names: set(names.split(", ")) == {buyer for buyer in held if not held[buyer]},
        r"The payments add up to ([\d,.]+\d)": lambda total: (
            sum(printed_payments(text)) == number(total) and is_rounded(total, case.total)
        ),
        r"They have no say|Nobody need pay|They are in the same units": case.is_assignment,
        r"This assumes that": True,
    }


# `solve`. Each function asserts what the fields promise, and returns the claims of the sentences about them.


def check_solving(case):
    exact = case.exact
    named_rule = case.pick(RULES)
    solver = case.pick(SOLVERS)
    if case.total is not None or (case.is_assignment and named_rule in ("max", "capped")):
        named_rule = None
    default_rule = "balanced" if case.is_assignment else "capped"
    rule = named_rule or default_rule

    if rule == "bundle" and case.is_assignment_with_wins:
        with pytest.raises(InputError, match="no bundle prices"):
            solve(case.market, rule)
        return
    if rule == "vcg" and case.is_assignment and exact.placed(exact.allowed[0]) < exact.wanted(exact.bids):
        with pytest.raises(InputError, match="not everyone fits"):
            case.run(solve, case.market, rule)
        return
    try:
        outcome = case.run(solve, case.market, named_rule, total=case.total, solver=solver)
    except InputError as error:
        if "do not suit" not in str(error):
            raise
        outcome = case.run(solve, case.market, named_rule, total=case.total)

    held = case.checked_allocation(outcome)
    text = report.text_of_solved(outcome, rule, case.market.pairs, case.total)
    claims = {} if rule == "vcg" else check_um_losses(case, outcome, held)
    claims |= claims_about_totals(case, outcome, held, text)
    claims |= check_optimality(case, outcome, held)
    if rule in ("bundle", "vcg"):
        claims |= check_payments(case, outcome, held, rule)
    else:
        claims |= check_linear_prices(case, outcome, held, rule)
    check_sentences(text, claims)


def check_optimality(case, outcome, held):
    exact = case.exact
    if not (case.as_if_large and outcome.gap):
        for buyer, goods in held.items():
            assert case.is_close(outcome.values[buyer], exact.sign * exact.values[buyer][goods])
    welfare_loss = case.welfare_loss(held)
    assert welfare_loss <= outcome.gap + case.tolerance
    assert outcome.gap > 0 or welfare_loss == 0
    assert outcome.gap <= 2 * sum(abs(value) for _, _, value in case.bids) + case.tolerance
    if case.time_limit is None:
        assert exact.served(held) == exact.most_served
        assert outcome.gap == 0
        assert outcome.rule_met
    return {
        r"Not proven optimal: .* at most ([\d,.]*\d)": lambda gap: welfare_loss <= number(gap) + case.tolerance,
        r"Raise --time-limit|The time limit|Not proven": case.time_limit is not None,
    }


def check_um_losses(case, outcome, held):
    losses = case.exact.losses(held, case.price_function(outcome))
    for buyer, loss in losses.items():
        if outcome.losses_exact:
            assert case.is_close(outcome.losses[buyer], loss)
        else:
            assert outcome.losses[buyer] >= loss - case.tolerance
    um_loss = max(losses.values())
    if outcome.is_equilibrium:
        assert um_loss <= case.tolerance
        assert case.is_assignment or case.welfare_loss(held) == 0

    def is_loss_of(buyer, shown):
        is_more_than_rounding = number(shown) > case.tolerance / 1e3
        return is_more_than_rounding and has_four_digits_of(case, shown, losses[buyer])

    return {
        r"No envy": case.is_assignment and um_loss <= case.tolerance,
        r"Exact equilibrium": not case.is_assignment and outcome.is_equilibrium,
        r"Not an exact equilibrium: buyer (\w) would gain (\S+)": is_loss_of,
        r"Not proven to be an equilibrium: .* up to (\S+)\.": lambda bound: (
            case.time_limit is not None and um_loss <= number(bound) + case.tolerance
        ),
    }


def has_four_digits_of(case, shown, amount):
    return abs(number(shown) - amount) <= amount / 1000 + case.tolerance


def check_linear_prices(case, outcome, held, rule):
    exact = case.exact
    excess = {}
    if not case.is_assignment:
        excess = {buyer: Fraction(outcome.payments[buyer]) - value for buyer, value in exact.worth(held).items()}
    clearly_overcharged = {buyer for buyer in excess if excess[buyer] > case.tolerance}
    overcharged = {buyer for buyer in excess if excess[buyer] > 0}
    assert clearly_overcharged <= set(outcome.overcharged) <= overcharged
    if rule == "capped":
        assert not outcome.overcharged
        assert max(excess.values()) <= case.tolerance

    caps = exact.worth(held) if rule == "capped" else None
    least_loss = exact.least_loss(held, caps=caps, any_price=case.total is not None)
    if outcome.rule_met:
        check_price_rule(case, outcome, held, rule, least_loss)
    return {
        r"No linear prices( within the winners' bids)? have a lower UM loss": lambda within: (
            bool(within) == (rule == "capped") and case.is_close(outcome.um_loss, least_loss)
        ),
        r"Buyer (\w) pays (\S+) more than its bid": lambda buyer, shown: has_four_digits_of(case, shown, excess[buyer]),
        r"--prices capped prevents": rule != "capped" and not case.is_assignment,
        r"For an exact equilibrium, use": case.welfare_loss(held) == 0,
        r"Among the splits with the least envy and no price below 0": outcome.rule_met,
        r"Every split with the least envy has a price below 0": lambda: (
            maximin_utility(case, held, least_loss, lowest_price=0) is None
        ),
        r"Among them, this one is best": outcome.rule_met,
    }


def check_price_rule(case, outcome, held, rule, least_loss):
    """The prices are optimal in the linear programs that define their rule."""
    if rule == "total-slack" and not case.is_assignment:
        check_least_total_slack(case, outcome, held)
        return
    assert case.is_close(outcome.um_loss, least_loss)
    if case.magnitude != "mixed":  # There 10¹² rounds the small prices.
        assert outcome.is_equilibrium == (least_loss == 0)
    if case.total is not None:
        check_maximin_split(case, outcome, held, least_loss)
    elif case.is_assignment or rule in ("min", "max"):
        check_extreme_revenue(case, outcome, held, least_loss, is_highest=rule == "max")


def check_least_total_slack(case, outcome, held):
    exact = case.exact
    price = case.price_function(outcome)
    moves = list(exact.moves(held))
    total_slack = sum(max(gain - price(buyer, goods) + price(buyer, held[buyer]), 0) for buyer, goods, gain in moves)
    rows = exact.price_rows(held, lambda buyer, goods: (buyer, goods))  # Each UM constraint has its own slack.
    least_slack = least({(buyer, goods): 1 for buyer, goods, _ in moves}, rows)
    assert case.as_if_large or abs(total_slack - least_slack) <= case.tolerance * (1 + len(rows))


def check_extreme_revenue(case, outcome, held, least_loss, *, is_highest):
    """The revenue is extreme among the balanced prices: least UM loss, and then least sum of the buyers' losses."""
    exact = case.exact
    rows = exact.price_rows(held, lambda buyer, _goods: buyer)  # Each buyer has one slack, which is its loss.
    rows += [({buyer: -1}, -least_loss) for buyer in held]
    if not case.is_assignment:
        least_sum_of_losses = least(dict.fromkeys(held, 1), rows)
        rows.append((dict.fromkeys(held, -1), -least_sum_of_losses))
    sign = -1 if is_highest else 1
    sold = units_sold(held)
    objective = {good: sign * units for good, units in case.supply.items() if sold.count(good) == units}
    revenue_above_reserves = sum(map(Fraction, outcome.payments.values())) - exact.due(sold)
    assert abs(revenue_above_reserves - sign * least(objective, rows)) <= case.tolerance * (1 + len(sold))


def check_maximin_split(case, outcome, held, least_loss):
    best = maximin_utility(case, held, least_loss, lowest_price=0)
    if best is None:
        best = maximin_utility(case, held, least_loss, lowest_price=-FAR)
    values = case.exact.worth(held)
    utilities = [values[buyer] - Fraction(outcome.payments[buyer]) for buyer in held if held[buyer]]
    assert case.is_close(min(utilities), best)


def maximin_utility(case, held, envy, *, lowest_price):
    """The highest utility of the worst-off winner, among the splits with at most this envy. None if there is none.

    `least` takes unknowns from 0 up. So they are each price less `lowest_price`, and the utility's shortfall from FAR.
    """
    exact = case.exact
    sold = units_sold(held)
    rows = exact.price_rows(held, lambda _buyer, _goods: "envy", any_price=True)
    rows.append(({"envy": -1}, -envy))
    shifted_total = exactly(case.total) - lowest_price * len(sold)
    for sign in (1, -1):  # The payments are at least the total, and at most the total.
        rows.append(({good: sign * sold.count(good) for good in sold}, sign * shifted_total))
    for buyer, goods in held.items():
        if goods:
            rows.append(({"shortfall": 1, goods[0]: -1}, FAR - exact.values[buyer][goods] + lowest_price))
    shortfall = least({"shortfall": 1}, rows)
    return None if shortfall is None else FAR - shortfall


class PaymentFacts(NamedTuple):
    follow_rule: bool
    in_core: bool


def check_payments(case, outcome, held, rule):
    exact = case.exact
    paid = {buyer: Fraction(outcome.payments[buyer]) - exact.due(goods) for buyer, goods in held.items()}
    assert min(paid.values()) >= -case.tolerance
    if case.is_assignment_with_wins:
        truth = payments_in_assignment_with_wins(case, held, paid)
    elif case.is_assignment:
        truth = payments_in_assignment(case, outcome, held, paid, rule)
    else:
        assert all(paid[buyer] <= exact.surplus({buyer: goods}) + case.tolerance for buyer, goods in held.items())
        truth = payments_in_sale(case, held, paid, rule)

    assert not outcome.rule_met or truth.follow_rule
    assert outcome.least_revenue == (None if rule == "vcg" else outcome.rule_met)
    assert outcome.in_core in (None, truth.in_core)
    assert outcome.tied is None or outcome.tied == exact.is_tied(held)
    if case.time_limit is None:
        assert None not in (outcome.in_core, outcome.tied)
        assert outcome.is_equilibrium == (rule != "vcg")
    return {
        r"VCG payments|Payments are the minimum-revenue core point": truth.follow_rule,
        r"They are not prices|--json lists them|--prices bundle prevents that": True,
        r"They lie in the core": truth.in_core,
        r"They are not in the core": not truth.in_core,
        r"There is a tie": lambda: exact.is_tied(held),
        r"Prices are personalised: .* or (0|its reserve)": lambda least_price: (
            (least_price == "its reserve") == any(exact.reserve.values())
        ),
    }


def payments_in_assignment_with_wins(case, held, paid):
    """Only VCG applies there. Here and below, `paid` is what each buyer pays above the reserves."""
    are_vcg = all(case.is_close(paid[buyer], payment) for buyer, payment in case.exact.vcg(held).items())
    in_core = satisfies(paid, case.exact.coalition_rows(held), 4 * case.tolerance)
    return PaymentFacts(are_vcg, in_core)


def payments_in_assignment(case, outcome, held, paid, rule):
    """There, VCG and the minimum-revenue core point are both the lowest envy-free prices."""
    rows = case.exact.price_rows(held, lambda _buyer, _goods: "envy")
    rows.append(({"envy": -1}, 0))
    lowest = {buyer: least(dict.fromkeys(goods, 1), rows) for buyer, goods in held.items()}
    if rule == "vcg" and outcome.rule_met:
        assert lowest == case.exact.vcg(held)
    are_lowest = None not in lowest.values() and all(case.is_close(paid[buyer], lowest[buyer]) for buyer in held)
    return PaymentFacts(follow_rule=are_lowest, in_core=are_lowest)


def payments_in_sale(case, held, paid, rule):
    exact = case.exact
    vcg = exact.vcg(held)
    core_rows = exact.coalition_rows(held)
    core_rows += [({buyer: -1}, -exact.surplus({buyer: goods})) for buyer, goods in held.items()]  # At most its bid.
    in_core = satisfies(paid, core_rows, case.tolerance)
    if rule == "bundle":
        return PaymentFacts(in_core and is_vcg_nearest_of_minimum_revenue(case, paid, vcg, core_rows), in_core)
    return PaymentFacts(all(case.is_close(paid[buyer], vcg[buyer]) for buyer in held), in_core)


def satisfies(paid, rows, tolerance):
    """Whether weights · paid ≥ bound in every row."""
    return all(
        sum(weight * paid[buyer] for buyer, weight in weights.items()) >= bound - tolerance for weights, bound in rows
    )


def is_vcg_nearest_of_minimum_revenue(case, paid, vcg, core_rows):
    """Nearest means that no other core point of that revenue lies in the direction of VCG."""
    revenue = least(dict.fromkeys(paid, 1), core_rows)
    if revenue is None or not case.is_close(sum(paid.values()), revenue):
        return False
    gradient = {buyer: max(paid[buyer] - vcg[buyer], 0) for buyer in paid}  # Of half the squared distance to VCG.
    at_most_that_revenue = (dict.fromkeys(paid, -1), -revenue)
    lowest = least(gradient, [*core_rows, at_most_that_revenue])
    here = sum(gradient[buyer] * paid[buyer] for buyer in paid)
    return here - lowest <= 4 * case.tolerance * (sum(gradient.values()) + case.tolerance)


def check_extremes(case):
    """The values are too far apart for floats to add. The allocation is still the best, and no field is false."""
    exact = case.exact
    try:
        outcome = solve(case.market, total=case.total, progress=False)
    except InputError as error:
        if case.total is None or "is lost in rounding" not in str(error):
            raise
        return
    held = {buyer: goods_of(bundle) for buyer, bundle in outcome.allocation.items()}
    assert held in exact.allowed

    has_reserves = any(exact.reserve.values())
    if has_reserves:  # Taking those off the bids is rounded.
        assert case.welfare_loss(held) <= max(abs(value) for _, _, value in case.bids) / 10**11
    else:
        assert case.welfare_loss(held) <= 0
    if not has_reserves and all(len(bundle) == 1 for _, bundle, _ in case.bids):
        assert outcome.is_equilibrium
        assert exact.served(held) == exact.most_served
    if case.is_assignment:
        return
    assert all(outcome.payments[buyer] <= value * (1 + 1e-15) for buyer, value in outcome.values.items())
    if not has_reserves:
        least_loss = exact.least_loss(held, caps=exact.worth(held))
        assert outcome.um_loss <= least_loss * (1 + 1e-3) + 2**-48 * max(outcome.payments.values())
        assert outcome.is_equilibrium or least_loss > 0


# `learn`, and the text of its certificate.


class Elicitation(NamedTuple):
    """The noise in a case's samples, and what the learner is asked for."""

    noise_scale: float
    bias: float
    means: np.ndarray
    """The mean of each pair's samples, which is within the bias of its value."""
    value_range: tuple[float, float] | None
    target_loss: float
    bundle_prices: bool
    max_queries: int | None


def draw_elicitation(case):
    unit = 0.1 if case.magnitude == "tenths" else 1.0
    noise_scale = unit * case.pick([0, 0.25])
    bias = unit * case.pick([0, 0, 0.5, 1])
    target_loss = unit * case.pick([0.25, 0.5, 2])
    means = case.market.values + bias * case.rng.choice([-1, 0, 1], len(case.market.values))
    bundle_prices = not case.is_assignment and case.rng.random() < 0.3
    max_queries = case.pick([None, None, None, 3, 30])
    value_range = (means.min() - unit, means.max() + unit) if case.rng.random() < 0.3 else None
    return Elicitation(noise_scale, bias, means, value_range, target_loss, bundle_prices, max_queries)


def learned(case, setup):
    def samples(positions, count):
        noise = case.rng.uniform(-setup.noise_scale, setup.noise_scale, (len(positions), count))
        return setup.means[positions, None] + noise

    with warnings.catch_warnings(action="ignore"):
        return case.run(
            learn,
            case.market.pairs,
            Oracle(samples),
            target_loss=setup.target_loss,
            max_queries=setup.max_queries,
            noise_scale=setup.noise_scale,
            bias=setup.bias,
            value_range=setup.value_range,
            total=case.total,
            prices="bundle" if setup.bundle_prices else "linear",
        )


def check_learning(case):
    setup = draw_elicitation(case)
    result = learned(case, setup)
    held = case.checked_allocation(result)
    claims = check_certificate(case, setup, result, held)
    check_sentences(result.reason, claims_about_stopping(case, setup, result, held))
    if result.intervals.bounded:
        text = report.text_of_certified(result, Findings(samples=1))
        check_sentences(text, claims | claims_about_totals(case, result, held, text))


def check_certificate(case, setup, result, held):
    tolerance = case.tolerance
    um_loss = max(case.exact.losses(held, case.price_function(result)).values())
    welfare_loss = case.welfare_loss(held)
    caps = None
    if not (case.is_assignment or setup.bundle_prices):
        caps = {buyer: Fraction(estimate) for buyer, estimate in result.values.items()}
        assert all(result.payments[buyer] <= cap + tolerance for buyer, cap in caps.items())
    least_loss = case.exact.least_loss(held, caps=caps)

    assert result.certified_loss >= um_loss - tolerance
    assert result.floor <= result.certified_loss
    assert result.floor <= least_loss + tolerance
    assert result.welfare_gap >= welfare_loss - tolerance
    assert not result.converged or result.meets(setup.target_loss)
    if result.intervals.bounded:
        gap = welfare_gap(result.intervals, result.allocation)
        assert welfare_loss - tolerance <= gap <= result.welfare_gap + tolerance
    if result.intervals.bounded and not setup.bundle_prices:
        certificate = certify(result.intervals, result.allocation, result.prices)
        assert case.is_close(certificate.certified_loss, result.certified_loss)
        assert case.time_limit is not None or case.is_close(certificate.floor, result.floor)
    if case.rng.random() < 0.1 and result.likely_loss is not None:  # Only now and then, as the bootstrap is slow.
        assert result.likely_loss <= result.certified_loss
        assert result.likely_welfare_gap <= result.welfare_gap

    def bounds_um_loss(bound):
        return um_loss <= number(bound) + tolerance

    speaks_for_all = not (case.is_assignment and result.unplaced)
    lowest_payment = min(result.payments.values())
    return {
        r"Certified loss (\S+), .* no buyer would gain more": lambda bound: speaks_for_all and bounds_um_loss(bound),
        r"Certified loss (\S+), .* nobody who is placed would gain more": bounds_um_loss,
        r"Welfare gap (\S+):": lambda bound: welfare_loss <= number(bound) + tolerance,
        r"Floor (\S+): .* within the winners' estimates": lambda bound: number(bound) <= least_loss + tolerance,
        r"--prices bundle has no floor": not case.is_assignment,
        r"Among the splits with the least certified loss and no price": lowest_payment >= 0,
        r"Every split with the least certified loss|Among them, this one makes": lowest_payment < 0,
    }


def claims_about_stopping(case, setup, result, held):
    """The learner's `reason`. What it says of a bias is checked in the market that endless samples would estimate."""
    mean_bids = [(buyer, bundle, mean) for (buyer, bundle, _), mean in zip(case.bids, setup.means, strict=True)]
    limit = Exact(mean_bids, case.supply, **case.side_constraints)

    def allocations_within_reach(share_of_target):
        target = share_of_target * setup.target_loss
        return [other for other in limit.allowed if least_reachable_target(case, setup, limit, other) < target]

    def is_out_of_reach():
        within_reach = allocations_within_reach(1 - 1e-5)
        if setup.noise_scale > 0:  # More samples might change the allocation.
            return not within_reach
        return held not in within_reach

    return {
        r"the target is met": result.converged,
        r"max_queries is spent": result.queries == setup.max_queries,
        r"the time limit": case.time_limit is not None,
        r"under a bias of .* cannot": is_out_of_reach,
        r"under a bias of .* (?:unlikely|almost no room)": lambda: held not in allocations_within_reach(0.8),
    }


def least_reachable_target(case, setup, limit, held):
    """The least target that an allocation meets in the market `limit`, once every radius has shrunk to the bias."""
    bias = exactly(setup.bias)
    gaps_per_buyer = []
    for other in limit.allowed:
        moved = [buyer for buyer in held if other[buyer] != held[buyer]]
        changed_bundles = [goods for buyer in moved for goods in (other[buyer], held[buyer]) if goods]
        gap = limit.surplus(other) - limit.surplus(held) + bias * len(changed_bundles)
        buyers = max(len(moved), 1) if setup.bundle_prices else len(held)
        gaps_per_buyer.append(gap / buyers)
    if setup.bundle_prices:
        return max(gaps_per_buyer)

    caps = None if case.is_assignment else limit.worth(held)
    certified_loss = limit.least_loss(held, caps=caps, widened=bias, any_price=case.total is not None)
    floor = 0 if case.is_assignment else limit.least_loss(held, caps=caps, widened=-bias)
    return max(*gaps_per_buyer, certified_loss - floor)


# The test, and the script.


def check(seed):
    case = Case(seed)
    check_case(case)
    if case.as_if_large and case.market.pairs.bundles.are_singletons:
        with by_auction():
            check_case(Case(seed))


def check_case(case):
    if case.is_learning:
        check_learning(case)
    elif case.tolerance is None:
        check_extremes(case)
    else:
        check_solving(case)


RARE = [3640, 4111, 28591, 42991, 44135, 45188, 72882, 1504, 2058, 3498, 4624, 9503, 17661, 20109, 37938, 98595, 72060]
"""Seeds that reach a fault which the first thousand would miss."""
QUICK_BATCHES = [range(first, first + 50) for first in range(0, 200, 50)]
SLOW_BATCHES = [pytest.param(range(first, first + 50), marks=pytest.mark.slow) for first in range(200, 1000, 50)]


@pytest.mark.parametrize("seeds", [*QUICK_BATCHES, RARE, *SLOW_BATCHES])
def test_every_field_and_every_claim_is_true(seeds):
    for seed in seeds:
        try:
            check(seed)
        except Exception as error:
            error.add_note(f"seed {seed}")
            raise


def count_failures(seeds):
    """Check every seed, with a line for each that fails."""
    failures = 0
    for seed in seeds:
        try:
            check(seed)
        except (Exception, pytest.fail.Exception) as error:
            failures += 1
            place = traceback.extract_tb(error.__traceback__)[-1]
            print(seed, Case(seed).magnitude, f"{place.name}: {place.line[:90]}", repr(error)[:150], flush=True)
    return failures


if __name__ == "__main__":
    chosen = range(*map(int, sys.argv[1:]))
    failed = count_failures(chosen)
    print(f"{failed} of {len(chosen)} cases fail")
    sys.exit(1 if failed else 0)
