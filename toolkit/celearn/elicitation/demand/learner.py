"""`learn_from_demand`, the certified learner for markets that are too large to list."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

from celearn.elicitation.checkpoints import checkpointing, saved_observations
from celearn.elicitation.conclusion import printed_target
from celearn.elicitation.demand.elicitor import Demand, Elicitor
from celearn.elicitation.demand.inference import efficiency_of, outcome_of
from celearn.elicitation.demand.search import search_for_bundles
from celearn.elicitation.demand.tightening import tighten_certificate
from celearn.elicitation.function_oracle import Ask
from celearn.elicitation.goal import Goal, Stop
from celearn.elicitation.learner import LearnersOutcome, starting_point
from celearn.elicitation.loop import SAMPLING_SHARE
from celearn.evidence.certified_outcome import CertifiedOutcome, least_target_met
from celearn.evidence.observations import Observations
from celearn.evidence.repeats import check_that_repeats_vary, repeats_owed
from celearn.evidence.sufficient_statistics import Range
from celearn.market import MAX_VALUE, ExtendedPairs, Name
from celearn.market.naming import Supply, checked_supply, index_pairs, is_whole
from celearn.market.storage import stored_spelling
from celearn.support.deadline import Deadline, OutOfTimeError
from celearn.support.progress import begin, showing_progress
from noisy_markets.archive import PathLike
from noisy_markets.elicitation import check_delta
from noisy_markets.errors import require

_OTHER_MARKET = "the saved samples are for other buyers, goods or supplies; resume with the same or start afresh"


@dataclass(frozen=True, kw_only=True)
class LearnedFromDemand(LearnersOutcome):
    """What `learn_from_demand` found. Its bounds hold over every bundle, whether or not it was asked about.

    Attributes:
        allocation: Each buyer's bundle. Losers hold the empty bundle.
        values: What each buyer's bundle is estimated to be worth to it.
        payments: What each buyer pays, which is at most its estimate.
        lower_is_better: Whether the values are ranks or costs.
        prices: The price of each good.
        certified_loss: An upper bound on the UM loss: no buyer would gain more than this by choosing another bundle.
        floor: A lower bound on the UM loss of this allocation, at any linear prices that charge each winner at most its
            estimate and leave the seller nothing to gain.
        welfare_gap: No allocation is truly better by more than this.
        efficiency: The welfare is at least this share of the best possible.
        delta: The chance that any of those four bounds fails.
        assumptions: What the bounds rest on, in words.
        converged: Whether the target was met.
        reason: Why the run stopped, in words.
        observations: The replies to both kinds of query, which a later run can `resume` from.
        intervals: The confidence bounds on the value of each bundle that was asked about. They carry the demands too,
            so `certify` and `welfare_gap` on them hold over every bundle.
        costs: An array with the price of each of those bundles.
    """

    efficiency: float

    @property
    def demand_queries(self) -> int:
        """The number of demand queries, over all buyers."""
        assert self.observations.choices is not None
        return len(self.observations.choices)


def learn_from_demand(
    buyers: Iterable[Name],
    goods: Iterable[Name],
    demand: Demand,
    ask: Ask,
    *,
    target_loss: float = 2.5,
    supply: Supply = None,
    value_range: Range | None = None,
    noise_scale: float | None = None,
    bias: float = 0.0,
    demand_error: float = 0.0,
    max_rounds: int = 100,
    max_questions: int | None = None,
    delta: float = 0.05,
    time_limit: float | None = None,
    resume: Observations | None = None,
    checkpoint: PathLike | None = None,
    progress: bool = True,
) -> LearnedFromDemand:
    """Find and certify an allocation and prices without a list of bundles, by asking what buyers would buy.

    State `value_range` or `noise_scale`, or both. Errors must average out over repeats; if they may not, state
    `bias` too. The buyers are assumed to answer honestly.

    Args:
        buyers: The buyers' names.
        goods: The goods' names.
        demand: A function `demand(buyer, prices)` that returns the bundle with the most value less price. `prices`
            maps every good to its price. A bundle is a set of goods, or a mapping from goods to units.
        ask: A function `ask(buyer, bundle)` that returns one sample of a bundle's value, or
            `ask(buyer, bundle, n)` that returns n. It may be asked about any bundle within the supply.
        target_loss: The target, as in `learn`, in the units of the values.
        supply: The units of each good that has more than one.
        value_range: The lowest and the highest possible sample from `ask`.
        noise_scale: The size of the noise in `ask`, as in `learn`. 0 means that there is none.
        bias: How far a bundle's samples may be from its value on average.
        demand_error: How much worse than the buyer's best a demanded bundle may be.
        max_rounds: The most demand queries for each buyer. A larger number also allows a longer search.
        max_questions: The most queries for each buyer, demand and value queries together, resumed ones included.
            The `max_queries` of `learn` is instead a total over all buyers.
        delta: The chance that the guarantee fails.
        time_limit: Stop after about this many seconds, with the best outcome so far.
        resume: The `observations` of an earlier run. Any exception, Ctrl-C included, carries them as an attribute.
        checkpoint: A file in which to keep the replies as they arrive, as in `learn`.
        progress: Whether a run of more than three seconds shows its progress on standard error.

    Returns:
        A `LearnedFromDemand`.

    Example:
        >>> worth = {"Ana": {"attic": 50, "cellar": 10}, "Ben": {"attic": 30, "cellar": 20}}
        >>> def demand(buyer, prices):
        ...     return {good for good, price in prices.items() if worth[buyer][good] > price}
        >>> def ask(buyer, bundle):
        ...     return sum(worth[buyer][good] for good in bundle)
        >>> result = celearn.learn_from_demand(worth, ["attic", "cellar"], demand, ask, noise_scale=0, target_loss=1)
        >>> result.allocation["Ben"], result.converged
        (frozenset({'cellar'}), True)
    """
    deadline = Deadline.after(time_limit)
    goal = Goal(target_loss, deadline=deadline.share(SAMPLING_SHARE))
    check_delta(delta)
    require(value_range is not None or noise_scale is not None, "state value_range or noise_scale, or both")
    require(0 <= demand_error <= MAX_VALUE, f"demand_error must be a number from 0 up, not {demand_error}")
    _check_limit("max_rounds", max_rounds)
    if max_questions is not None:
        _check_limit("max_questions", max_questions)
    require(callable(demand) and callable(ask), "`demand` and `ask` must be functions")
    pairs = empty_bundles(buyers, goods, supply)
    cap_per_buyer = math.inf if max_questions is None else max_questions

    with saved_observations(resume, checkpoint) as saved:
        if saved is not None:
            saved = _resumable(saved, pairs, demand_error)
            pairs = saved.pairs
        start = starting_point(pairs, saved, value_range, noise_scale, bias)
        start = replace(start, demand_error=demand_error)
        if start.choices is None:
            start = replace(start, choices=[])
        elicitor = Elicitor(start, demand, ask, delta, int(max_rounds), goal.deadline, cap_per_buyer)

        with showing_progress(progress), checkpointing(lambda: elicitor.observations, checkpoint) as save_if_due:
            elicitor.save_if_due = save_if_due
            try:
                if saved is not None and _is_met(start, outcome_of(elicitor.known, deadline), target_loss):
                    cause = Stop.TIME.value  # Only a final certificate that is cut short can still miss the target.
                else:
                    search_for_bundles(elicitor, target_loss)
                    cause = tighten_certificate(elicitor, goal)
            except OutOfTimeError:
                cause = Stop.TIME.value
            check_that_repeats_vary(elicitor.observations)
            begin("certifying the outcome")
            outcome = outcome_of(elicitor.known, deadline)

    converged = _is_met(elicitor.observations, outcome, target_loss)
    return LearnedFromDemand(
        **vars(outcome),
        efficiency=efficiency_of(elicitor.known, outcome.welfare_gap),
        converged=converged,
        reason=Stop.MET.value if converged else _why_unmet(elicitor.observations, outcome, cause),
        observations=elicitor.observations,
    )


def _check_limit(keyword: str, limit: int) -> None:
    require(is_whole(limit) and limit >= 1, f"{keyword} must be a whole number from 1, not {limit!r}")


def empty_bundles(buyers: Iterable[Name], goods: Iterable[Name], supply: Supply) -> ExtendedPairs:
    """The list of pairs that a run starts from, which has only each buyer's empty bundle."""
    buyers = _checked_names("buyers", buyers)
    goods = _checked_names("goods", goods)
    for good in checked_supply(supply):
        require(good in goods, f"`supply` names {good!r}, which is not in `goods`; correct one of them")
    return index_pairs(((buyer, ()) for buyer in buyers), goods=goods, supply=supply)


def _checked_names(keyword: str, given: Iterable[Name]) -> list[Name]:
    require(isinstance(given, Iterable) and not isinstance(given, str), f"`{keyword}` must be a list of names")
    names = list(given)
    require(0 < len(names) == len(set(names)), f"`{keyword}` must hold at least one name, and none twice")
    return names


def _resumable(saved: Observations, pairs: ExtendedPairs, demand_error: float) -> Observations:
    """The saved observations under this run's names, or an error if this run cannot resume from them."""
    require(saved.choices is not None, "the saved samples are not from learn_from_demand; name a new checkpoint")
    require(
        demand_error >= saved.demand_error,
        f"the saved samples have demand_error={saved.demand_error}; resume with at least that, or start afresh",
    )
    buyers = _matching_names(saved.pairs.buyers, pairs.buyers)
    goods = _matching_names(saved.pairs.goods, pairs.goods)
    supply = dict(zip(pairs.goods, pairs.supply, strict=True))
    require([supply[good] for good in goods] == list(saved.pairs.supply), _OTHER_MARKET)
    return replace(saved, pairs=replace(saved.pairs, buyers=buyers, goods=goods))


def _matching_names(saved_names: tuple[Name, ...], names: tuple[Name, ...]) -> tuple[Name, ...]:
    """This run's names, in the saved order. They are matched by spelling, as storing a name may turn it into text."""
    require(sorted(map(stored_spelling, saved_names)) == sorted(map(stored_spelling, names)), _OTHER_MARKET)
    by_spelling = {stored_spelling(name): name for name in names}
    return tuple(by_spelling[stored_spelling(name)] for name in saved_names)


def _is_met(observations: Observations, outcome: CertifiedOutcome, target_loss: float) -> bool:
    return outcome.meets(target_loss) and not _scale_is_untested(observations)


def _scale_is_untested(observations: Observations) -> bool:
    """Whether any sample rests on a stated noise scale that too few repeats have tested."""
    return observations.queries > 0 and repeats_owed(observations) > 0


def _why_unmet(observations: Observations, outcome: CertifiedOutcome, cause: str) -> str:
    """The cause of stopping, the target that is met, and the stated errors that no query reduces."""
    if _scale_is_untested(observations):
        cause += ", and the noise scale is still untested"
    if least_target_met(outcome) == math.inf:
        return f"{cause}; these queries are too few to certify anything"

    achieved = f"these queries meet a target of {printed_target(outcome)}"
    errors = {"demand_error": observations.demand_error, "bias": observations.bias}
    stated_errors = [f"{keyword}={size:g}" for keyword, size in errors.items() if size]
    if stated_errors:
        return f"{cause}; with {' and '.join(stated_errors)}, {achieved}"
    return f"{cause}; {achieved}"
