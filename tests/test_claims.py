"""Every field and every printed claim against enumeration, across terms, rules, solvers, ties and sizes of values.

A fake clock cuts the work short at every stage. `python tests/test_claims.py FIRST LAST` runs those seeds.
"""

import itertools
import re
import sys
import warnings
from contextlib import ExitStack
from decimal import Decimal
from fractions import Fraction
from types import SimpleNamespace
from unittest import mock

import numpy as np
import pytest

from celearn import InputError, Market, Oracle, certify, learn, solve, welfare_gap
from celearn.cli import report
from celearn.cli.findings import Findings
from celearn.market.side_constraints import with_side_constraints
from helpers.exact import FAR, Exact, exactly, goods_of, least
from helpers.thresholds import as_if_large, by_auction

SIZES = {
    "whole": (lambda rng, size: float(rng.integers(4 * size + 1)), 1e-7),
    "tenths": (lambda rng, size: rng.integers(4 * size + 1) / 10, 1e-8),
    "untied": (lambda rng, size: round(rng.uniform(0, 9 * size), 4), 1e-7),
    "tiny": (lambda rng, size: float(f"{rng.integers(4 * size + 1)}e-9"), 1e-16),
    "large": (lambda rng, size: 2.5e11 * size + rng.integers(4), 0.02),
    "mixed": (lambda rng, _: 1e12 if rng.random() < 0.3 else float(rng.integers(6)), 0.02),
    "prohibitive": (lambda rng, _: 10.0 ** rng.integers(15, 31) if rng.random() < 0.25 else rng.integers(9) / 2, None),
    "wide": (lambda rng, _: float(f"{rng.integers(1, 10)}e{rng.choice([-6, -5, 0, 8, 9])}"), None),
}
"""How to draw the value of a bundle of some size, and the error that counts as rounding. None is `check_extremes`."""
RULES = [None, "balanced", "min", "max", "capped", "total-slack", "bundle", "vcg"]
SOLVERS = ["auto"] * 12 + ["branch"] * 8 + ["assignment", "subsets", "quantities", "conflicts", "highs"] * 3 + ["cbc"]


class Case:
    def __init__(self, seed):
        self.rng = rng = np.random.default_rng(seed)
        self.learning = seed % 8 == 0
        self.size = self.pick(list(SIZES)[:3] if self.learning else SIZES)
        draw, self.slack = SIZES[self.size]
        kinds = ["plain", "reserve", "place_all", "lower_is_better"]
        kind = self.pick(kinds if self.learning else [*kinds, "wins", "wins and reserve", "wins and reserve"])
        self.placing = kind in kinds[2:]
        goods = "ABCD"[: rng.integers(1, 4 if self.learning else 5)]
        self.supply = {good: int(rng.integers(1, 3)) if seed % 3 == 0 else 1 for good in goods}
        units = list(goods if self.placing else goods_of(self.supply))
        largest = 1 if self.placing or rng.random() < 0.3 else min(3, len(units))
        self.bids = []
        for buyer in "wxyz"[: rng.integers(1, 5)]:
            sizes = rng.integers(1, largest + 1, rng.integers(1, 5))
            for bundle in sorted({goods_of(rng.choice(units, size, replace=False).tolist()) for size in sizes}):
                self.bids.append(
                    (buyer, bundle, draw(rng, len(bundle)) * (-1 if self.placing and seed % 7 == 0 else 1))
                )
        self.bids = [self.bids[k] for k in rng.permutation(len(self.bids))]
        self.terms = {kind: True} if self.placing else {}
        if "reserve" in kind:
            self.terms["reserve"] = {good: draw(rng, 1) * int(rng.integers(3) > 0) for good in goods}
        if "wins" in kind:
            self.terms["wins"] = {buyer: self.pick([1, 2, 2, 3, "any"]) for buyer, *_ in self.bids}
        self.total = draw(rng, 3) if self.placing and rng.random() < 0.4 else None
        if self.placing and not self.learning and self.total is None and seed % 5 < 3:
            self.terms["wins"] = {buyer: self.pick([1, 2, 2, 3, "any"]) for buyer, *_ in self.bids}
        self.market = Market.from_bids(self.bids, supply=self.supply, **self.terms)
        if kind == "lower_is_better" and seed % 2:  # As a file of choices or ordinals would have it.
            self.market = Market(with_side_constraints(self.market.pairs, are_ranks=True), self.market.values)
            self.terms["are_ranks"] = True
        self.several_placed = self.placing and self.market.pairs.side_constraints.wins is not None
        self.exact = Exact(self.bids, self.supply, **self.terms)
        self.as_if_large = rng.random() < 0.3
        self.time_limit = 1.0 if rng.random() < 0.6 else None

    def pick(self, options):
        return list(options)[self.rng.integers(len(options))]

    def run(self, work):
        """The clock ticks at each reading, or stands still and then jumps. Either passes the limit at some reading."""
        readings, count = itertools.count(), int(2 ** self.rng.uniform(0, 9 if self.learning else 6.5))
        jump = self.pick([None, None, 0.95, 1.2, 99.0])

        def now():
            return next(readings) / count if jump is None else jump * (next(readings) >= count)

        with ExitStack() as stack:
            stack.enter_context(mock.patch("celearn.support.deadline.time", SimpleNamespace(monotonic=now)))
            if self.as_if_large:
                stack.enter_context(as_if_large())
            return work(time_limit=self.time_limit, progress=False)

    def same(self, got, wanted):
        return abs(Fraction(got) - wanted) <= self.slack

    def held(self, sale):
        """The allocation, which must be one that the terms allow, with prices and payments that agree with it."""
        exact, held = self.exact, {buyer: goods_of(bundle) for buyer, bundle in sale.allocation.items()}
        assert held in exact.allowed
        sold = sum(held.values(), ())
        if sale.prices:
            assert all(self.same(sale.payments[b], sum(Fraction(sale.prices[g]) for g in held[b])) for b in held)
        for good, price in sale.prices.items() if self.total is None else ():
            assert exactly(price) >= exact.reserve[good]
            assert sold.count(good) == self.supply[good] or exactly(price) == exact.reserve[good]
        assert self.total is None or self.same(sum(sale.payments.values()), exactly(self.total))
        return held

    def cost(self, sale):
        if sale.bundle_prices is None:
            return lambda _, goods: sum(Fraction(sale.prices[good]) for good in goods)
        listed = {(buyer, goods_of(bundle)): Fraction(price) for (buyer, bundle), price in sale.bundle_prices.items()}

        def cost(buyer, goods):
            if (buyer, goods) in listed or not goods:
                return listed.get((buyer, goods), 0)
            assert self.as_if_large or self.placing
            kept = Fraction(sale.values[buyer]) - Fraction(sale.payments[buyer])
            return max(self.exact.values[buyer][goods] - kept, self.exact.due(goods))

        return cost


def number(text):
    return Fraction(Decimal(text.replace(",", "")))


def check_words(text, claims):
    """Each sentence after the tables must be a known claim, and true."""
    for sentence in re.split(r"(?<=\.)\s+", text.split("\n\n")[-1]):
        patterns = [pattern for pattern in claims if re.match(pattern, sentence)]
        assert patterns, f"unknown: {sentence}"
        truth = claims[patterns[0]]
        assert truth(*re.match(patterns[0], sentence).groups()) if callable(truth) else truth, sentence


def shared_claims(case, sale, held, text):
    exact, placed = case.exact, sum(map(bool, held.values()))
    shown = [number(row.split()[3]) for row in text.split("\n\n")[0].splitlines()[2:] if case.total is not None]

    def is_printed(shown, amount):
        return abs(number(shown) - Fraction(amount)) <= Fraction(1, 2 * 10 ** len(shown.partition(".")[2])) + case.slack

    return {
        r"Welfare (\S+), revenue (\S+)\.$": lambda welfare, revenue: (
            is_printed(welfare, sale.welfare) and is_printed(revenue, sum(sale.payments.values()))
        ),
        r"(?:Welfare|The ranks or costs add up to) (\S+)\.$": lambda welfare: is_printed(welfare, sale.welfare),
        r"(?:Winners|Placed): (\d) of (\d)": lambda some, of: (int(some), int(of)) == (placed, len(held)),
        r"Unsold goods, at .*: (\d)": lambda count: int(count) == len(case.supply.keys() - sum(held.values(), ())),
        r"Matches: (\d), which is as many as possible": lambda count: int(count) == exact.placed(exact.allowed[0]),
        r"Not everyone fits": all(not all(rival.values()) for rival in exact.allocations(exact.values)),
        r"Left out: (.*)\.": lambda names: set(names.split(", ")) == {buyer for buyer in held if not held[buyer]},
        r"The payments add up to ([\d,.]+\d)": lambda total: (
            sum(shown) == number(total) and is_printed(total, case.total)
        ),
        r"They have no say|Nobody need pay|They are in the same units": case.placing,
        r"This assumes that": True,
    }


def check_solving(case):
    exact, named, solver = case.exact, case.pick(RULES), case.pick(SOLVERS)
    if case.total is not None or (case.placing and named in ("max", "capped")):
        named = None
    rule = named or ("balanced" if case.placing else "capped")
    if rule == "bundle" and case.several_placed:
        with pytest.raises(InputError, match="no bundle prices"):
            solve(case.market, rule)
        return
    if rule == "vcg" and case.placing and exact.placed(exact.allowed[0]) < exact.wanted(exact.bids):
        with pytest.raises(InputError, match="not everyone fits"):
            case.run(lambda **limits: solve(case.market, rule, **limits))
        return
    try:
        outcome = case.run(lambda **limits: solve(case.market, named, total=case.total, solver=solver, **limits))
    except InputError as error:
        if "do not suit" not in str(error):
            raise
        outcome = case.run(lambda **limits: solve(case.market, named, total=case.total, **limits))
    held = case.held(outcome)
    worth = {buyer: exact.sign * exact.values[buyer][goods] for buyer, goods in held.items()}
    lost = exact.best - exact.surplus(held)
    assert all(case.same(outcome.values[buyer], worth[buyer]) for buyer in held) or (case.as_if_large and outcome.gap)
    assert lost <= outcome.gap + case.slack
    assert outcome.gap > 0 or lost == 0
    assert case.time_limit or exact.served(held) == exact.most_served
    assert outcome.gap <= 2 * sum(abs(value) for *_, value in case.bids) + case.slack
    assert case.time_limit or (outcome.gap == 0 and outcome.rule_met)
    text = report.text_of_solved(outcome, rule, case.market.pairs, case.total)
    claims = shared_claims(case, outcome, held, text) | {
        r"Not proven optimal: .* at most ([\d,.]*\d)": lambda gap: lost <= number(gap) + case.slack,
        r"Raise --time-limit|The time limit|Not proven": case.time_limit,
    }
    if rule != "vcg":
        claims = check_losses(case, outcome, held, lost) | claims
    claims |= (check_payments if rule in ("bundle", "vcg") else check_prices)(case, outcome, held, rule)
    check_words(text, claims)


def check_extremes(case):
    """Numbers too far apart for floats to add. The allocation is still the best, and no claim is false."""
    exact = case.exact
    try:
        outcome = solve(case.market, total=case.total, progress=False)
    except InputError as error:
        if case.total is None or "is lost in rounding" not in str(error):
            raise
        return
    held = {buyer: goods_of(bundle) for buyer, bundle in outcome.allocation.items()}
    assert held in exact.allowed
    lost = exact.best - exact.surplus(held)
    has_reserves = any(exact.reserve.values())  # Taking those off the bids is rounded.
    is_exact = all(len(bundle) == 1 for _, bundle, _ in case.bids) and not has_reserves
    assert lost <= (max(abs(value) for *_, value in case.bids) / 10**11 if has_reserves else 0)
    assert not is_exact or (outcome.is_equilibrium and exact.served(held) == exact.most_served)
    if not case.placing:
        assert all(outcome.payments[buyer] <= value * (1 + 1e-15) for buyer, value in outcome.values.items())
    if not (case.placing or has_reserves):
        least_loss = exact.least_loss(held, caps=exact.worth(held))
        assert outcome.um_loss <= least_loss * (1 + 1e-3) + 2**-48 * max(outcome.payments.values())
        assert outcome.is_equilibrium or least_loss > 0


def check_losses(case, outcome, held, lost):
    losses = case.exact.losses(held, case.cost(outcome))
    is_exact = vars(outcome).get("losses_exact", True)
    for buyer, loss in losses.items():
        assert case.same(outcome.losses[buyer], loss) if is_exact else outcome.losses[buyer] >= loss - case.slack
    is_content = max(losses.values()) <= case.slack
    assert not outcome.is_equilibrium or (is_content and (case.placing or lost == 0))
    return {
        r"No envy": case.placing and is_content,
        r"Exact equilibrium": not case.placing and outcome.is_equilibrium,
        r"Not an exact equilibrium: buyer (\w) would gain (\S+)": lambda buyer, gain: (
            number(gain) > case.slack / 1e3 and abs(number(gain) - losses[buyer]) <= losses[buyer] / 1000 + case.slack
        ),
        r"Not proven to be an equilibrium: .* up to (\S+)\.": lambda gain: (
            case.time_limit and max(losses.values()) <= number(gain) + case.slack
        ),
    }


def check_prices(case, outcome, held, rule):
    exact = case.exact
    over = {b: Fraction(outcome.payments[b]) - exact.values[b][held[b]] for b in held if not case.placing}
    assert {b for b in over if over[b] > case.slack} <= set(outcome.overcharged) <= {b for b in over if over[b] > 0}
    assert rule != "capped" or (not outcome.overcharged and max(over.values()) <= case.slack)
    caps = exact.worth(held) if rule == "capped" else None
    least_loss = exact.least_loss(held, caps=caps, any_price=case.total is not None)
    if outcome.rule_met:
        check_rule(case, outcome, held, rule, least_loss)
    return {
        r"No prices per good( within the winners' bids)? do better": lambda within: (
            bool(within) == (rule == "capped") and case.same(outcome.um_loss, least_loss)
        ),
        r"Buyer (\w) pays (\S+) more than its bid": lambda buyer, excess: (
            abs(number(excess) - over[buyer]) <= over[buyer] / 1000 + case.slack
        ),
        r"--prices capped prevents": rule != "capped" and not case.placing,
        r"For an exact equilibrium, use": exact.surplus(held) == exact.best,
        r"Among the splits with the least envy and no price below 0": outcome.rule_met,
        r"Every split with the least envy has a price below 0": lambda: fairest(case, held, least_loss, 0) is None,
        r"Among them, this one is best": outcome.rule_met,
    }


def check_rule(case, outcome, held, rule, least_loss):
    """The prices are optimal in the programs that define their rule."""
    exact, sold = case.exact, sum(held.values(), ())
    if rule == "total-slack" and not case.placing:
        rows = exact.price_rows(held, lambda *pair: pair)
        cost = case.cost(outcome)
        slack = sum(max(gain - cost(b, goods) + cost(b, held[b]), 0) for b, goods, gain in exact.moves(held))
        wanted = least({(buyer, goods): 1 for buyer, goods, _ in exact.moves(held)}, rows)
        assert case.as_if_large or abs(slack - wanted) <= case.slack * (1 + len(rows))
        return
    assert case.same(outcome.um_loss, least_loss)
    assert outcome.is_equilibrium == (least_loss == 0) or case.size == "mixed"  # There 10¹² rounds the small prices.
    if case.total is not None:
        best = fairest(case, held, least_loss, 0)
        best = fairest(case, held, least_loss, FAR) if best is None else best
        assert case.same(min(exact.values[b][held[b]] - Fraction(outcome.payments[b]) for b in held if held[b]), best)
    elif case.placing or rule in ("min", "max"):
        rows = exact.price_rows(held, lambda buyer, _: buyer) + [({buyer: -1}, -least_loss) for buyer in held]
        if not case.placing:
            rows.append((dict.fromkeys(held, -1), -least(dict.fromkeys(held, 1), rows)))
        sign = -1 if rule == "max" else 1
        priced = {good: sign * units for good, units in case.supply.items() if sold.count(good) == units}
        revenue = sum(map(Fraction, outcome.payments.values())) - exact.due(sold)
        assert abs(revenue - sign * least(priced, rows)) <= case.slack * (1 + len(sold))


def fairest(case, held, envy, below):
    """The most that the worst-off can keep with no more than this envy, at prices from −`below` up."""
    exact, sold = case.exact, sum(held.values(), ())
    rows = [*exact.price_rows(held, lambda *_: "envy", any_price=True), ({"envy": -1}, -envy)]
    for sign in (1, -1):
        rows.append(({g: sign * sold.count(g) for g in sold}, sign * (exactly(case.total) + below * len(sold))))
    for buyer, goods in held.items():
        if goods:
            rows.append(({"short": 1, goods[0]: -1}, FAR - exact.values[buyer][goods] - below))
    short = least({"short": 1}, rows)
    return None if short is None else FAR - short


def check_payments(case, outcome, held, rule):
    exact = case.exact
    paid = {buyer: Fraction(outcome.payments[buyer]) - exact.due(goods) for buyer, goods in held.items()}
    assert min(paid.values()) >= -case.slack
    assert case.placing or all(paid[b] <= exact.surplus({b: held[b]}) + case.slack for b in held)
    if case.several_placed:
        follows_rule = all(case.same(paid[buyer], payment) for buyer, payment in exact.vcg(held).items())
        rows = exact.coalition_rows(held)
        in_core = all(sum(paid[b] for b in weights) >= bound - 4 * case.slack for weights, bound in rows)
    elif case.placing:  # There, VCG and the core's least revenue are the lowest prices without envy.
        rows = [*exact.price_rows(held, lambda *_: "envy"), ({"envy": -1}, 0)]
        lowest = {buyer: least(dict.fromkeys(goods, 1), rows) for buyer, goods in held.items()}
        follows_rule = in_core = None not in lowest.values() and all(case.same(paid[b], lowest[b]) for b in held)
        assert rule != "vcg" or not outcome.rule_met or lowest == exact.vcg(held)
    else:
        rows, vcg = exact.coalition_rows(held), exact.vcg(held)
        rows += [({buyer: -1}, -exact.surplus({buyer: goods})) for buyer, goods in held.items()]
        in_core = all(sum(w * paid[b] for b, w in weights.items()) >= bound - case.slack for weights, bound in rows)
        follows_rule = all(case.same(paid[buyer], vcg[buyer]) for buyer in held)
        if rule == "bundle":
            follows_rule = in_core and is_nearest_of_least_revenue(case, paid, vcg, rows)
    assert not outcome.rule_met or follows_rule
    assert outcome.least_revenue == (None if rule == "vcg" else outcome.rule_met)
    assert outcome.in_core in (None, in_core)
    assert outcome.tied is None or outcome.tied == exact.is_tied(held)
    assert case.time_limit or (
        None not in (outcome.in_core, outcome.tied) and outcome.is_equilibrium == (rule != "vcg")
    )
    return {
        r"VCG payments|Payments are the core's least revenue": follows_rule,
        r"They are not prices|--json lists them|--prices bundle prevents that": True,
        r"They lie in the core": in_core,
        r"They are not in the core": not in_core,
        r"There is a tie": lambda: exact.is_tied(held),
        r"Prices are personal: .* or (0|its reserve)": lambda floor: (floor != "0") == any(exact.reserve.values()),
    }


def is_nearest_of_least_revenue(case, paid, vcg, rows):
    """Nearest means that no other core point of that revenue lies in the direction of VCG."""
    revenue = least(dict.fromkeys(paid, 1), rows)
    if revenue is None or not case.same(sum(paid.values()), revenue):
        return False
    away = {buyer: max(paid[buyer] - vcg[buyer], 0) for buyer in paid}
    best = least(away, [*rows, (dict.fromkeys(paid, -1), -revenue)])
    return sum(away[buyer] * paid[buyer] for buyer in paid) - best <= 4 * case.slack * (sum(away.values()) + case.slack)


def check_learning(case):
    exact, market, rng = case.exact, case.market, case.rng
    unit = 0.1 if case.size == "tenths" else 1.0
    scale, bias, target = (unit * case.pick(options) for options in ([0, 0.25], [0, 0, 0.5, 1], [0.25, 0.5, 2]))
    means = market.values + bias * rng.choice([-1, 0, 1], len(market.values))
    bundle, budget = not case.placing and rng.random() < 0.3, case.pick([None, None, None, 3, 30])
    told = {"noise_scale": scale, "bias": bias, "total": case.total, "prices": "bundle" if bundle else "linear"}
    if rng.random() < 0.3:
        told["value_range"] = (means.min() - unit, means.max() + unit)
    oracle = Oracle(lambda positions, n: means[positions, None] + rng.uniform(-scale, scale, (len(positions), n)))
    with warnings.catch_warnings(action="ignore"):
        result = case.run(
            lambda **limits: learn(market.pairs, oracle, target_loss=target, max_queries=budget, **told, **limits)
        )
    held = case.held(result)
    loss, lost = max(exact.losses(held, case.cost(result)).values()), exact.best - exact.surplus(held)
    assert result.floor <= result.certified_loss >= loss - case.slack
    caps = None if case.placing or bundle else {buyer: Fraction(value) for buyer, value in result.values.items()}
    assert all(result.payments[buyer] <= cap + case.slack for buyer, cap in (caps or {}).items())
    assert result.floor <= exact.least_loss(held, caps=caps) + case.slack
    assert result.welfare_gap >= lost - case.slack
    assert not result.converged or result.meets(target)
    if result.intervals.bounded:
        assert lost - case.slack <= welfare_gap(result.intervals, result.allocation) <= result.welfare_gap + case.slack
        if not bundle:
            certificate = certify(result.intervals, result.allocation, result.prices)
            assert case.same(certificate.certified_loss, result.certified_loss)
            assert case.time_limit or case.same(certificate.floor, result.floor)
    if rng.random() < 0.1 and result.likely_loss is not None:
        assert result.likely_loss <= result.certified_loss
        assert result.likely_welfare_gap <= result.welfare_gap
    limit = Exact([(*bid[:2], mean) for bid, mean in zip(case.bids, means, strict=True)], case.supply, **case.terms)

    def within_reach(share):
        return [
            rival
            for rival in limit.allowed
            if endless_target(case, limit, rival, exactly(bias), bundle=bundle) < share * target
        ]

    reasons = {
        r"the target is met": result.converged,
        r"max_queries is spent": result.queries == budget,
        r"the time limit": case.time_limit,
        r"under a bias of .* cannot": lambda: not any(scale or rival == held for rival in within_reach(1 - 1e-5)),
        r"under a bias of .* (?:unlikely|almost no room)": lambda: held not in within_reach(0.8),
    }
    check_words(result.reason, reasons)
    if result.intervals.bounded:
        text = report.text_of_certified(result, Findings(samples=1))
        claims = {
            r"Certified loss (\S+), .* (no buyer|nobody who is placed) would gain": lambda bound, who: (
                loss <= number(bound) + case.slack and (who != "no buyer" or not (case.placing and result.unplaced))
            ),
            r"Welfare gap (\S+):": lambda bound: lost <= number(bound) + case.slack,
            r"Floor (\S+): .* within the winners' estimates": lambda bound: (
                number(bound) <= exact.least_loss(held, caps=caps) + case.slack
            ),
            r"--prices bundle has none": not case.placing,
            r"Among the splits with the least certified loss and no price": min(result.payments.values()) >= 0,
            r"Every split with the least certified loss|Among them, this one makes": min(result.payments.values()) < 0,
        }
        check_words(text, claims | shared_claims(case, result, held, text))


def endless_target(case, limit, held, bias, *, bundle):
    """The least target that an allocation meets once every radius is the bias."""
    leads = []
    for rival in limit.allowed:
        moved = [buyer for buyer in held if rival[buyer] != held[buyer]]
        lead = limit.surplus(rival) - limit.surplus(held) + bias * sum(bool(rival[b]) + bool(held[b]) for b in moved)
        leads.append(lead / (max(len(moved), 1) if bundle else len(held)))
    if bundle:
        return max(leads)
    caps = None if case.placing else limit.worth(held)
    loss = limit.least_loss(held, caps=caps, widened=bias, any_price=case.total is not None)
    return max(*leads, loss - (0 if case.placing else limit.least_loss(held, caps=caps, widened=-bias)))


def check(seed):
    check_case(case := Case(seed))
    if case.as_if_large and case.market.pairs.bundles.are_singletons:
        with by_auction():
            check_case(Case(seed))  # Once more, by the auction.


def check_case(case):
    if case.learning:
        check_learning(case)
    elif case.slack is None:
        check_extremes(case)
    else:
        check_solving(case)


RARE = [3640, 4111, 28591, 42991, 44135, 45188, 72882, 1504, 2058, 3498, 4624, 9503, 17661, 20109, 37938, 98595, 72060]
"""Seeds that reach a fault which the first thousand would miss."""


@pytest.mark.parametrize("seeds", [*(range(first, first + 50) for first in range(0, 1000, 50)), RARE])
def test_every_field_and_every_claim_is_true(seeds):
    for seed in seeds:
        try:
            check(seed)
        except Exception as error:
            error.add_note(f"seed {seed}")
            raise


if __name__ == "__main__":
    import traceback

    seeds, failures = range(*map(int, sys.argv[1:])), 0
    for seed in seeds:
        try:
            check(seed)
        except (Exception, pytest.fail.Exception) as error:
            failures += 1
            place = traceback.extract_tb(error.__traceback__)[-1]
            print(seed, Case(seed).size, f"{place.name}: {place.line[:90]}", repr(error)[:150], flush=True)
    print(f"{failures} of {len(seeds)} cases fail")
    sys.exit(bool(failures))
