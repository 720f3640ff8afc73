"""EA (Algorithm 2) and EAP (Algorithm 1). "Line" refers to those listings, and docs/errata.md says where we depart."""

import math
from collections.abc import Callable, Collection, Sequence
from itertools import pairwise

import numpy as np

from noisy_markets.arrays import Bools, Floats, Ints, largest
from noisy_markets.errors import InputError, checked_count, is_between, require
from noisy_markets.estimate import Estimate, Round
from noisy_markets.markets import TOLERANCE, Market, Pairs
from noisy_markets.noise import Oracle
from noisy_markets.welfare import Solver, relaxed_submarkets, solver_for

Radius = Callable[..., float | Floats]
"""A function with the parameters of `hoeffding_radius`. It may give each pair just sampled a radius of its own."""
Bound = str | Callable[[Market, Ints], Floats]
"""One of BOUNDS, or a function that bounds from above the submarkets of the pairs at some positions."""

BOUNDS = ("exact", "relaxed", "two-pass")
TWO_PASS_BUDGETS = (180, 90, 60, 45)
_FEW = 16
"""Once at most one pair in this many is active, it pays to list those alone."""


def hoeffding_radius(samples: int, *, pairs: float, delta: float, value_range: float) -> float:
    """Lemma 1: with probability 1 − δ, this many `pairs` all have their mean within this distance of their value."""
    require(is_between(samples, 1, 2**62) and is_between(pairs, 1, 2**62), "samples and pairs must be from 1 to 2^62")
    check_delta(delta)
    _check_value_range(value_range)
    return value_range * math.sqrt(math.log(2 * pairs / delta) / (2 * samples))


def published_radius(all_pairs: int) -> Radius:
    """The radius behind the paper's Figure 1, with ln((2nm − pruned) / δ). It is wider than Lemma 1 needs."""

    def radius(samples: int, *, pairs: int, delta: float, value_range: float) -> float:
        # Lemma 1 doubles its number of pairs, and all_pairs + pairs = nm + (nm − pruned).
        return hoeffding_radius(samples, pairs=(all_pairs + pairs) / 2, delta=delta, value_range=value_range)

    return radius


def ea(
    positions: Ints,
    oracle: Oracle,
    *,
    samples: int,
    delta: float,
    value_range: float,
    radius: Radius = hoeffding_radius,
) -> tuple[Floats, float | Floats]:
    """Algorithm 2, the Elicitation Algorithm: average the same number of samples for every pair.

    Args:
        positions: The index set I, as positions in the oracle's list of pairs.
        oracle: The source of the samples.
        samples: t, the number of samples for each pair.
        delta: δ, the chance that any estimate is further than ε̂ from its value.
        value_range: c, the width of a range that holds all the samples about a pair.
        radius: The confidence bound.

    Returns:
        The estimate v̂_i(S) of each of those pairs, and their error ε̂ (Theorem 2).

    Example:
        >>> from noisy_markets.noise import uniform_oracle
        >>> oracle = uniform_oracle(Market.from_matrix([[5, 3]]), width=2, rng=0)
        >>> values, error = ea(np.arange(2), oracle, samples=10_000, delta=0.1, value_range=12)
        >>> values.round(1), round(error, 2)
        (array([5., 3.]), 0.16)
    """
    _check_positions(positions)
    require(
        callable(oracle), "the oracle must be a function oracle(positions, t); of a celearn.Oracle, pass its `mean`"
    )
    require(len(positions) > 0, "EA needs at least one position")
    samples = checked_count("samples", samples)
    _check_value_range(value_range)
    check_delta(delta)
    estimates = oracle(positions, samples)  # Lines 1 to 4.
    if not (_has_one_each(estimates, positions) and _all(np.isfinite(estimates))):
        raise InputError("the oracle must return an array with one mean for each position, and none NaN or infinite")
    error = radius(samples, pairs=len(positions), delta=delta, value_range=value_range)  # Line 5.
    if is_between(error, 0):
        return estimates, float(error)
    if not (_has_one_each(error, positions) and _all(np.asarray(error) >= 0)):
        raise InputError("the radius must be a number from 0 up, or an array with one for each position, and no NaN")
    return estimates, error


def eap(
    pairs: Pairs,
    oracle: Oracle,
    *,
    samples: Sequence[int],
    deltas: Sequence[float],
    value_range: float,
    epsilon: float = 0.0,
    budgets: Sequence[int | None] | None = None,
    bound: Bound = "exact",
    radius: Radius = hoeffding_radius,
    solver: Callable[[Market], Solver] = solver_for,
    until: Callable[[Estimate], bool] | None = None,
) -> Estimate:
    """Algorithm 1, the Elicitation Algorithm with Pruning: call EA, drop the pairs that cannot win, and repeat.

    Args:
        pairs: Every pair that may have a value.
        oracle: The source of the samples.
        samples: The sampling schedule: t for each round. It must increase.
        deltas: The failure probability schedule: δ for each round.
        value_range: c, as in `ea`.
        epsilon: The target ε. A round whose error is this small is the last.
        budgets: The pruning budget schedule π: for each round, the most pairs to test, or None for ∞. The default is
            ∞ throughout, or with "two-pass" the paper's 180, 90, 60 and then 45.
        bound: The upper bound w◇ on a submarket's welfare, as in `prune`.
        radius: The confidence bound, as in `ea`.
        solver: A function that gives the welfare solver for a market.
        until: A further reason to stop. It gets an `Estimate` after every round, which later rounds leave as it is.

    Returns:
        An `Estimate`. With probability 1 − Σδ, every value is within its own radius (Theorem 4, part 1).

    Example:
        >>> from noisy_markets.noise import uniform_oracle
        >>> truth = Market.from_matrix([[9, 1], [2, 8]])
        >>> oracle = uniform_oracle(truth, width=2, rng=0)
        >>> eap(truth.pairs, oracle, samples=[1000, 4000], deltas=[0.05, 0.05], value_range=12).active
        array([0, 3])
    """
    budgets = _checked_schedules(samples, deltas, budgets, bound)
    _check_value_range(value_range)
    _check_error("epsilon", epsilon)
    active = np.arange(len(pairs))  # Line 1: the index set I.
    values = np.zeros(len(pairs))  # Line 2.
    radii = np.full(len(pairs), value_range / 2)
    rounds = np.zeros(len(pairs), dtype=np.uint8)
    trace: list[Round] = []
    submarkets: list[int] = []

    def output() -> Estimate:
        market = Market(pairs, values.copy())
        return Estimate(market, radii.copy(), rounds.copy(), tuple(trace), sum(deltas), tuple(submarkets))

    for k, (t, delta, budget) in enumerate(zip(map(int, samples), deltas, budgets, strict=True)):  # Line 3.
        means, errors = ea(active, oracle, samples=t, delta=delta, value_range=value_range, radius=radius)  # Line 4.
        values[active] = means  # Line 5.
        radii[active] = errors
        rounds[active] = k
        values[pairs.empty] = radii[pairs.empty] = 0.0  # v_i(∅) = 0 by definition.
        error = errors if isinstance(errors, float) else float(errors.max())
        trace.append(Round(t, len(active), delta, error))

        if (until and until(output())) or error <= epsilon or k + 1 == len(samples):  # Line 6.
            break
        active, tested = _prune(Market(pairs, values), active, error, bound, budget, solver)  # Lines 9 to 19.
        submarkets.append(tested)
        if len(active) == 0:  # Line 6 tests this too, but by then EA would have taken the logarithm of 0.
            break
    return output()  # Line 7.


def prune(
    estimates: Market,
    active: Ints,
    error: float,
    bound: Bound = "exact",
    budget: int | None = None,
    solver: Callable[[Market], Solver] = solver_for,
) -> Ints:
    """Lines 9 to 19 of Algorithm 1: drop the pairs that no welfare-maximising allocation of the true market holds.

    Args:
        estimates: The last estimate of every pair.
        active: The index set I, as positions in rising order.
        error: ε̂, which covers the active pairs.
        bound: "exact" solves each submarket. "relaxed" ignores the conflicts among the other buyers. "two-pass" is
            the paper's strategy for LSVM: the relaxed bound for all, and then the exact one within the budget. A
            function gets M̂ and the positions of the candidates.
        budget: π, the most candidates, or None for ∞. The pairs that look worst are taken.
        solver: A function that gives the welfare solver for a market.

    Returns:
        The active pairs that remain.

    Example:
        >>> prune(Market.from_matrix([[9, 1], [2, 8]]), np.arange(4), error=1.0)
        array([0, 3])
    """
    _check_positions(active)
    _check_error("error", error)
    _check_bound(bound)
    require(_all(np.isfinite(estimates.values[active])), "the estimate of every active pair must be a finite number")
    remaining, _ = _prune(estimates, active, error, bound, _checked_budget(budget), solver)
    return remaining


def _prune(
    estimates: Market, active: Ints, error: float, bound: Bound, budget: int | None, solver: Callable[[Market], Solver]
) -> tuple[Ints, int]:
    """The active pairs that remain, and the number of candidates that were tested."""
    pairs = estimates.pairs
    own_values = estimates.values[active]
    if bound == "exact" and 0 < _FEW * len(active) < len(pairs):  # The same test, but quicker on a shorter list.
        shorter = Market(pairs.take(active), own_values)
        remaining, count = _prune(shorter, np.arange(len(active)), error, bound, budget, solver)
        return active[remaining], count

    # Line 9: M̂ has only the active pairs. A pair that is worth 0 never wins, which is as good as leaving it out.
    values = np.zeros(len(pairs))
    values[active] = own_values
    best = solver(Market(pairs, values))
    best_welfare = best.welfare * (1 - TOLERANCE)  # Rounding must not prune a pair that is tied.

    def cannot_win(forced_welfare: Floats) -> Bools:
        """The criterion of Lemma 3, v̂_i(S) + w◇ + 2ε̂n < w*(M̂), given its first two terms."""
        return forced_welfare + 2 * error * len(pairs.buyers) < best_welfare

    scores = own_values  # A budget is spent on the pairs with the lowest scores.
    if bound == "two-pass":  # The first pass has no budget, and also ranks the pairs for the second.
        scores = own_values + relaxed_submarkets(estimates, active)
        remains = ~cannot_win(scores)
        active = active.compress(remains)
        scores = scores.compress(remains)

    tested = slice(None) if budget is None else largest(-scores, budget)  # Line 11.
    candidates = active[tested]
    if callable(bound):  # Lines 13 and 14, for all the candidates at once.
        upper_bounds = _checked_upper_bounds(bound(best.market, candidates), candidates)
    elif bound == "relaxed":
        upper_bounds = relaxed_submarkets(estimates, candidates)
    else:
        upper_bounds = best.submarkets(candidates)

    is_pruned = np.zeros(len(active), dtype=bool)  # Line 10.
    is_pruned[tested] = cannot_win(values[candidates] + upper_bounds)  # Lines 15 and 16.
    return active.compress(~is_pruned), len(candidates)  # Line 19.


def hoeffding_samples(epsilon: float, *, pairs: int, delta: float, value_range: float) -> int:
    """t(ε): the fewest samples of each pair with which EA reaches the error ε."""
    _check_value_range(value_range)
    pairs = checked_count("pairs", pairs)
    if not is_between(epsilon, 1e-8 * value_range):
        raise InputError(f"epsilon must be at least {1e-8 * value_range:g} for this range, not {epsilon!r}")
    return max(1, math.ceil((hoeffding_radius(1, pairs=pairs, delta=delta, value_range=value_range) / epsilon) ** 2))


def schedule(samples: int, multiples: Sequence[float] = (0.25, 0.5, 1, 2)) -> list[int]:
    """The experiments' sampling schedule: `multiples` of t(ε), rounded, and raised where needed to keep increasing."""
    samples = checked_count("samples", samples)
    sizes = [0]
    for multiple in multiples:
        require(is_between(multiple, 0, 2**62), "multiples must be finite numbers from 0 up")
        sizes.append(max(round(samples * multiple), sizes[-1] + 1))
    return sizes[1:]


def default_budgets(bound: Bound, rounds: int) -> list[int | None]:
    """The experiments' pruning budget schedule: the paper's under "two-pass", with its last entry repeated, or ∞."""
    usual = TWO_PASS_BUDGETS if bound == "two-pass" else (None,)
    return [usual[min(k, len(usual) - 1)] for k in range(rounds)]


def check_delta(delta: float) -> None:
    """Refuse a failure probability outside (0, 1)."""
    if not (is_between(delta, 1e-200) and delta < 1):
        raise InputError(f"delta must lie between 0 and 1, not {delta!r}")


def _check_value_range(value_range: float) -> None:
    if not (is_between(value_range, 0) and 0 < value_range < math.inf):
        raise InputError("value_range must be one number above 0: the highest sample less the lowest")


def _check_error(name: str, error: float) -> None:
    if not is_between(error, 0):
        raise InputError(f"{name} must be a number from 0 up, not {error!r}")


def _check_positions(positions: Ints) -> None:
    is_list = isinstance(positions, np.ndarray) and positions.ndim == 1 and positions.dtype.kind in "iu"
    require(is_list, "the pairs must be given as an array of positions; for every pair, pass np.arange(len(pairs))")


def _has_one_each(numbers: object, positions: Ints) -> bool:
    return isinstance(numbers, np.ndarray) and numbers.shape == positions.shape and numbers.dtype.kind in "fiub"


def _all(mask: Bools) -> bool:
    """This is `mask.all()` in a third of the time, which shows in a run on a small market."""
    return int(np.count_nonzero(mask)) == mask.size


def _checked_upper_bounds(returned: Floats, candidates: Ints) -> Floats:
    """One number may bound all the candidates, and ∞ prunes none."""
    bounds = np.asarray(returned)
    are_numbers = bounds.shape in ((), candidates.shape) and bounds.dtype.kind in "fiu"
    require(are_numbers and _all(bounds > -np.inf), "the bound must return a number for each position, not NaN or −∞")
    return bounds


def _checked_budget(budget: float | None) -> int | None:
    if budget is None or budget == math.inf:
        return None
    return checked_count("budgets", budget, least=0)


def _check_bound(bound: Bound) -> None:
    if not (callable(bound) or bound in BOUNDS):
        raise InputError(f"no bound {bound!r}; choose one of {', '.join(BOUNDS)}")


def _checked_schedules(
    samples: Sequence[int], deltas: Sequence[float], budgets: Sequence[int | None] | None, bound: Bound
) -> Sequence[int | None]:
    """Refuse bad schedules before anything is asked, and return the budgets or their default."""
    _check_bound(bound)
    are_lists = isinstance(samples, Collection) and isinstance(deltas, Collection)
    require(are_lists and isinstance(budgets, Collection | None), "samples, deltas and budgets must be lists")
    if budgets is None:
        budgets = default_budgets(bound, len(samples))
    require(
        0 < len(samples) == len(deltas) == len(budgets) < 256,
        "samples, deltas and budgets need one entry for each of 1 to 255 rounds",
    )
    sizes = [checked_count("samples", t) for t in samples]
    require(all(a < b for a, b in pairwise(sizes)), "samples must increase from round to round")
    for delta in deltas:
        check_delta(delta)
    require(sum(deltas) < 1, "deltas must add up to less than 1")
    return [_checked_budget(budget) for budget in budgets]
