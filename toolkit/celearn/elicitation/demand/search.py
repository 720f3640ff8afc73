"""The first stage of `learn_from_demand`: finding the bundles of a good allocation, and prices that bound the welfare.

By the estimates, the gap between the best round's upper bound and the best allocation so far has two parts:

- The *duality gap* is that bound less the linear relaxation over the listed bundles. Rounds at new prices close it.
- The *integrality gap* is that relaxation less the allocation's welfare. Bundles that fit together close it.
"""

import numpy as np

from celearn.elicitation.demand.elicitor import QUERIES_PER_ROUND, Elicitor
from celearn.elicitation.demand.query_bundles import query_completions, query_serial_choices
from celearn.elicitation.demand.query_prices import level_prices, relaxation
from noisy_markets.seeds import stream

_RELATIVE_GAP = 1e-4
"""The search ends once the gap is this share of the upper bound, or a quarter of the target."""
_MOST_FRUITLESS_TRIES = 3
"""It also ends once this many tries in a row at the integrality gap have listed no new bundle."""
_PRICING_SHARE = 1 / 16
"""The search leaves about this share of `max_rounds`, and of `max_questions`, for pricing its allocation."""
_BUNDLES_PER_ROUND = 1.5
"""This many of a buyer's bundles count as a round, so that `max_rounds` also limits a search by value queries."""


def search_for_bundles(elicitor: Elicitor, target_loss: float) -> None:
    """Work on whichever part of the gap promises more, until the gap is small or a limit is near."""
    has_not_chosen = elicitor.demand_counts == 0
    if (elicitor.queries_left[has_not_chosen] < QUERIES_PER_ROUND).any():
        # A choice without its value would show nothing, so ask each buyer the value of all the goods instead.
        buyers = range(len(elicitor.pairs.buyers))
        elicitor.value_bundles(dict.fromkeys(buyers, elicitor.pairs.supply))
        return
    _ask_opening_round(elicitor)

    welfare = elicitor.known.welfare
    tries = 0
    fruitless_tries = 0
    while fruitless_tries < _MOST_FRUITLESS_TRIES:
        relaxed = relaxation(elicitor.known.preferences, elicitor.deadline)
        integrality_gap = relaxed.lower - welfare
        gap = relaxed.duality_gap + integrality_gap
        small_gap = max(target_loss / 4, _RELATIVE_GAP * relaxed.upper)
        if gap <= small_gap or must_stop_searching(elicitor, gap):
            break

        # Each try at the integrality gap promises less than the last, since in some markets no bundles can close it.
        prices_promise_more = fruitless_tries > 0 or relaxed.duality_gap * (1 + tries) > 2 * integrality_gap
        if relaxed.duality_gap > small_gap and prices_promise_more:
            prices = level_prices(elicitor.known.preferences, relaxed)
            if elicitor.try_round(prices):
                continue

        listed_before = len(elicitor.pairs)
        rng = stream(0, "dive", listed_before, fruitless_tries)  # The key fixes the draws, and so the published tables.
        query_serial_choices(elicitor, relaxed.prices, rng)
        query_completions(elicitor, relaxed, welfare, just_asked=elicitor.pairs.owners[listed_before:])
        welfare = elicitor.known.welfare
        tries += 1
        fruitless_tries = 0 if len(elicitor.pairs) > listed_before else fruitless_tries + 1


def _ask_opening_round(elicitor: Elicitor) -> None:
    """Ask with all goods free. A resumed run goes over its last round instead, whose values may still be missing."""
    preferences = elicitor.known.preferences
    if len(preferences.rounds):
        elicitor.ask_round(preferences.prices[preferences.rounds[-1, 0]])
    else:
        elicitor.ask_round(np.zeros(len(elicitor.pairs.goods)))


def must_stop_searching(elicitor: Elicitor, gap: float) -> bool:
    """Whether what is left of the limits is better kept for pricing and for repeats than spent on closing `gap`."""
    preferences = elicitor.known.preferences
    queries_left = elicitor.queries_left.min()
    most_demands = elicitor.demand_counts.max()
    most_bundles = np.bincount(elicitor.pairs.owners).max()
    rounds_used = max(most_demands, most_bundles / _BUNDLES_PER_ROUND)
    queries_used = most_demands + most_bundles

    if elicitor.spent_limit is not None:
        return True
    if rounds_used >= (1 - _PRICING_SHARE) * elicitor.max_rounds or queries_left <= _PRICING_SHARE * queries_used:
        return True
    if queries_left > queries_used:  # The search never stops for repeats before half of max_questions is used.
        return False

    # Compare what one query gains, if the gap falls as 1 / queries_used, and repeats divide the noise by √queries_left.
    last_chosen = preferences.chosen[preferences.rounds[-1]]
    widths = (preferences.intervals.upper - preferences.intervals.lower)[last_chosen]
    noise = (widths - 2 * elicitor.observations.bias).clip(min=0).sum()
    gain_from_repeat = noise / queries_left**1.5
    gain_from_search = gap / queries_used
    return bool(gain_from_repeat > gain_from_search)
