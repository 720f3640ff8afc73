"""The prices for the next round of demand queries. Any prices keep the guarantee, and these improve it quickly.

The linear relaxation of welfare maximisation has the dual

    minimise p · supply + Σ u_i  subject to  p · S + u_i ≥ v_i(S) for every buyer i and bundle S,  p ≥ 0 and u ≥ 0.

A round at prices p reveals each buyer's best utility u_i, and so gives an upper bound on the dual's optimum. The same
program with only the listed bundles gives a lower bound. Estimates stand in for the values v_i(S).
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from celearn.elicitation.demand.inference import Inference
from celearn.equilibrium.rules import priced_by_part
from celearn.evidence.revealed_preference import RevealedPreferences
from celearn.evidence.worst_case import payment_caps, worst_case_constraints
from celearn.support.deadline import Deadline
from celearn.support.least_distance import least_distance
from celearn.support.timed_program import TimedProgram
from noisy_markets.arrays import Floats, unit_for

_LEAST_DECREASE = 0.22
_MOST_DECREASE = 0.6
"""A round aims to lower the upper bound as much as the last one did, but within these shares of the duality gap."""
_UTILITY_SCALE = 30.0
"""In a projection, a buyer's utility may move this many times further than any price, for the same distance."""


class Relaxation(NamedTuple):
    """Bounds on the optimum of the linear relaxation, by the estimates."""

    lower: float
    """The optimum over the listed bundles."""
    upper: float
    """The least of the `round_bounds`."""
    round_bounds: Floats
    """The upper bound that each round gives."""
    prices: Floats
    """The prices of the round that gives `upper`."""

    @property
    def duality_gap(self) -> float:
        """The most by which rounds at other prices could still lower the upper bound."""
        return self.upper - self.lower


def relaxation(preferences: RevealedPreferences, deadline: Deadline) -> Relaxation:
    """Work out each round's upper bound, and solve the dual over the listed bundles for the lower bound."""
    market = preferences.intervals.estimates
    supply = preferences.pairs.supply
    round_prices = preferences.round_prices
    round_bounds = np.array([prices @ supply + best_utilities(preferences, prices).sum() for prices in round_prices])

    unit = unit_for(market.values)
    objective = _dual_objective(preferences)
    matrix = _dual_matrix(preferences)
    rows, columns = np.nonzero(matrix)
    program = TimedProgram(deadline)
    program.add_variables(len(objective), cost=objective)
    program.add_rows(rows, columns, matrix[rows, columns], market.values / unit)
    lower = float(program.solve() @ objective) * unit
    return Relaxation(lower, float(round_bounds.min()), round_bounds, round_prices[round_bounds.argmin()])


def best_utilities(preferences: RevealedPreferences, prices: Floats) -> Floats:
    """Each buyer's highest estimated utility from a listed bundle, at these prices."""
    utilities = preferences.intervals.estimates.values - preferences.units @ prices
    return preferences.pairs.best_by_buyer(utilities, least=0.0)


def _dual_objective(preferences: RevealedPreferences) -> Floats:
    """The coefficients of p · supply + Σ u_i. The variables are the prices, and then the utilities."""
    return np.append(preferences.pairs.supply, np.ones(len(preferences.pairs.buyers)))


def _dual_matrix(preferences: RevealedPreferences) -> Floats:
    """For each listed pair, a row with the coefficients of p · S + u_i."""
    buyer_indicators = np.eye(len(preferences.pairs.buyers))[preferences.pairs.owners]
    return np.hstack([preferences.units, buyer_indicators])


def level_prices(preferences: RevealedPreferences, relaxed: Relaxation) -> Floats | None:
    """Prices that may lower the upper bound, by the level method (Lemaréchal, Nemirovskii and Nesterov, 1995).

    It picks a level between the two bounds. It then projects the best round's prices and utilities onto the points that
    satisfy the listed bundles' constraints, and whose objective is at most that level. None means that none was found.
    """
    values = preferences.intervals.estimates.values
    supply = preferences.pairs.supply
    if len(preferences.rounds) == 1:  # Choices among free goods reveal only the scale of the prices.
        return np.full(len(supply), values.max() / supply.sum())

    last_decrease = relaxed.round_bounds[:-1].min() - relaxed.upper
    decrease = np.clip(last_decrease, _LEAST_DECREASE * relaxed.duality_gap, _MOST_DECREASE * relaxed.duality_gap)
    level = relaxed.upper - decrease
    matrix = np.vstack([_dual_matrix(preferences), -_dual_objective(preferences)])
    right_sides = np.append(values, -level)
    utilities = best_utilities(preferences, relaxed.prices)
    return _projected_prices(relaxed.prices, utilities, matrix, right_sides, relaxed.upper / supply.sum())


def supporting_prices(known: Inference, best_prices: Floats, loss: float, slack: float, deadline: Deadline) -> Floats:
    """Prices that may lower the certified UM `loss` of the allocation, which the `best_prices` so far have.

    This is the level method again. It projects `best_prices` onto the prices at which no listed alternative violates
    its UM constraint by more than a level, no winner pays more than its estimate, and unsold goods are free. `slack` is
    how far the target lets the loss exceed its lower bound. Neither `loss` nor `slack` includes the demand error.
    """
    preferences = known.preferences
    allocation = known.allocation
    # An unsampled bundle counts as worthless, so that it constrains nothing.
    upper = np.where(known.evidence.lacks_estimate, 0.0, known.intervals.upper)
    constraints = worst_case_constraints(replace(known.intervals, upper=upper), allocation)
    caps = payment_caps(known.intervals, allocation)
    assert caps is not None
    minimax_prices, _ = priced_by_part(constraints, "least-worst", deadline, best_prices, caps)
    rows = np.flatnonzero(np.isfinite(constraints.gains))
    least_violation = float(constraints.violations(minimax_prices)[rows].max(initial=-slack))
    level = _violation_level(least_violation, loss, slack)

    # A row for each alternative T, p · (T − S) ≥ v(T) − v(S) − level, and one for each buyer, −p · S ≥ −cap.
    held = preferences.held_units(allocation)
    offered = np.vstack([preferences.units, np.zeros(held.shape)])  # The listed bundles, and each buyer's empty one.
    differences = (offered - held[constraints.owners])[rows]
    is_sold_out = preferences.pairs.unsold(allocation) == 0
    matrix = np.vstack([differences, -held]) * is_sold_out  # Only the goods that are sold out may have a price.
    right_sides = np.append(constraints.gains[rows] - level, -caps)

    typical_price = max(known.welfare, slack) / preferences.pairs.supply.sum()
    no_utilities = np.zeros(0)
    projected = _projected_prices(best_prices * is_sold_out, no_utilities, matrix, right_sides, typical_price)
    if projected is None:
        return minimax_prices
    return np.asarray(projected * is_sold_out)


def _violation_level(least_violation: float, loss: float, slack: float) -> float:
    """The worst violation to aim at, given the least that any prices have on the listed bundles."""
    if least_violation > slack / 4:
        level = least_violation + slack / 4
    elif least_violation > 0:
        level = least_violation
    else:  # There is a strict equilibrium, and half of its margin guards against bundles that are not yet listed.
        level = least_violation / 2
    # While the loss is still far above the least, go only most of the way, so that the prices do not jump about.
    distance = max(loss - max(least_violation, 0.0) - 2 * slack, 0.0)
    return level + distance / 4


def _projected_prices(
    prices: Floats, utilities: Floats, matrix: Floats, right_sides: Floats, typical_price: float
) -> Floats | None:
    """The prices in the projection of (prices, utilities) onto {x ≥ 0: matrix · x ≥ right_sides}.

    Each coordinate of the distance has its own scale, so that a high price may move further than a low one. None means
    that the set is empty, or that rounding hides it.
    """
    price_scales = np.sqrt((prices + typical_price / 10) * typical_price)
    utility_scales = np.full(len(utilities), _UTILITY_SCALE * price_scales.max())
    scales = np.append(price_scales, utility_scales)
    centre = np.append(prices, utilities)

    # Add the rows for x ≥ 0, and find the shortest step y with x = centre + scales · y.
    matrix = np.vstack([matrix, np.eye(len(centre))])
    right_sides = np.append(right_sides, np.zeros(len(centre)))
    step = least_distance(matrix * scales, right_sides - matrix @ centre)
    if step is None:
        return None
    projection: Floats = np.maximum(centre + scales * step.point, 0.0)
    return projection[: len(prices)]
