"""The result of `solve` in words. Each sentence follows from a field of the outcome; tests/test_claims.py checks it."""

from celearn.cli import display
from celearn.cli.display import four_digits, upper_bound
from celearn.cli.notes import printable
from celearn.equilibrium.outcome import PAYMENT_RULES, Outcome
from celearn.market import ExtendedPairs
from celearn.market.pairs import SideConstraints
from celearn.side_constraints import rewrite_for


def solved(outcome: Outcome, rule: str, pairs: ExtendedPairs) -> str:
    """The tables, and then what is proven about the allocation, the equilibrium, and the prices or payments."""
    lines = []
    if outcome.gap > 0:
        relative_gap = outcome.gap / (abs(outcome.welfare) + outcome.gap)
        lines.append(not_proven_optimal(f"{upper_bound(outcome.gap)} ({relative_gap:.2%})"))
    if outcome.is_equilibrium:
        lines.append("Exact equilibrium: no buyer prefers another bundle, and the seller cannot earn more.")
    else:
        lines += about_um_loss(outcome)
    if rule in PAYMENT_RULES:
        lines += about_payments(outcome, rule, pairs.side_constraints)
    else:
        lines += _about_linear_prices(outcome, rule)
    lines.append(display.assuming(rewrite_for(pairs).assumptions))
    return display.sale_page(outcome, pairs.side_constraints, "value", lines)


def not_proven_optimal(gap: str) -> str:
    """The time limit ended winner determination with this gap."""
    return f"Not proven optimal: the gap to the best possible welfare is at most {gap}. Raise --time-limit to close it."


def about_um_loss(outcome: Outcome) -> list[str]:
    """How far the outcome is from an equilibrium. VCG payments are no prices, so they have no UM loss to report."""
    if not outcome.losses_exact:
        loss = upper_bound(outcome.um_loss)
        return [f"Not proven to be an equilibrium: the time limit left open a UM loss of up to {loss}."]
    if outcome.um_loss > 0:
        buyer = printable(max(outcome.losses, key=lambda buyer: outcome.losses[buyer]))
        loss = four_digits(outcome.um_loss)
        return [f"Not an exact equilibrium: buyer {buyer} would gain {loss} by choosing another bundle (its UM loss)."]
    return []


def _about_linear_prices(outcome: Outcome, rule: str) -> list[str]:
    lines = []
    if not outcome.rule_met:
        lines.append(prices_not_proven(rule))
    elif outcome.um_loss > 0 and rule in ("capped", "balanced", "min", "max"):  # These minimise the UM loss.
        lines.append(no_better_prices(rule))
    lines += _about_overcharged_winners(outcome)
    if outcome.um_loss > 0 and outcome.gap == 0:
        lines.append("For an exact equilibrium, use --prices bundle.")
    return lines


def prices_not_proven(rule: str) -> str:
    """The time limit ended the linear programs of the price rule."""
    return f"The time limit ended the search for prices, so these are not proven to be the {rule} ones."


def no_better_prices(rule: str) -> str:
    """No linear prices that satisfy revenue maximisation, and any cap of the rule, have a lower UM loss."""
    within = " within the winners' bids" if rule == "capped" else ""
    return f"No linear prices{within} have a lower UM loss with this allocation, except at the seller's cost."


def _about_overcharged_winners(outcome: Outcome) -> list[str]:
    excess = {buyer: outcome.payments[buyer] - outcome.values[buyer] for buyer in outcome.overcharged}
    if not excess:
        return []
    worst = max(excess, key=lambda buyer: excess[buyer])
    sentence = f"Buyer {printable(worst)} pays {four_digits(excess[worst])} more than its bid"
    if len(excess) > 1:
        sentence += f", and {len(excess) - 1:,} more winners pay over theirs"
    return [f"{sentence}. --prices capped prevents that."]


def about_payments(outcome: Outcome, rule: str, side_constraints: SideConstraints) -> list[str]:
    """What the payments of the rule "vcg" or "bundle" are, and whether another allocation is as good."""
    lines = _about_vcg(outcome) if rule == "vcg" else _about_bundle_prices(outcome, side_constraints)
    if outcome.tied:
        lines.append("There is a tie: another allocation is as good, and ties go to the most buyers, then by lottery.")
    elif outcome.tied is None and outcome.rule_met:
        lines.append("The time limit left open whether there is a tie.")
    return lines


def _about_vcg(outcome: Outcome) -> list[str]:
    if not outcome.rule_met:
        return ["Not proven to be VCG payments: they rest on the best allocations without each winner found in time."]
    lines = ["VCG payments: each winner pays what it costs the others. They are not prices."]
    if outcome.in_core is None:
        lines.append("The time limit left open whether they lie in the core.")
    elif outcome.in_core:
        lines.append("They lie in the core: no coalition of buyers could offer the seller more.")
    else:
        lines.append(
            "They are not in the core: a blocking coalition would offer the seller more. --prices bundle prevents that."
        )
    return lines


def _about_bundle_prices(outcome: Outcome, side_constraints: SideConstraints) -> list[str]:
    lines = []
    if outcome.gap > 0:
        lines.append("Not proven to be an equilibrium: another allocation might earn the seller more.")
    least_price = "0" if side_constraints.reserve is None else "its reserve"
    lines.append(
        f"Prices are personalised: a bundle costs its value less the buyer's utility, or {least_price}. "
        "--json lists them."
    )
    if outcome.least_revenue:
        lines.append("Payments are the minimum-revenue core point that is nearest to VCG.")
    else:
        lines.append(
            "The time limit ended the search for minimum revenue, so winners whom it left open pay their full bids."
        )
    return lines
