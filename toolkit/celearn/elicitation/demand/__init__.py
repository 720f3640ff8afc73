"""Learning a market that is too large to list, by asking what buyers would buy."""

import math
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace

from celearn.elicitation.asking import ASKING_SHARE
from celearn.elicitation.checkpoints import checkpointing, saved_answers
from celearn.elicitation.demand.stages import explore, settle
from celearn.elicitation.demand.survey import Demand, Knowledge, Survey
from celearn.elicitation.learner import LearnersOutcome, starting_point
from celearn.elicitation.narrowing import Goal, Stop
from celearn.elicitation.oracle import Ask
from celearn.evidence.certificate import CertifiedOutcome, certified, met_target
from celearn.evidence.observations import Observations
from celearn.evidence.per_pair import check_that_repeats_vary, repeats_owed
from celearn.evidence.sufficient_statistics import Range
from celearn.market import MAX_VALUE, ExtendedPairs, Name, won
from celearn.market.naming import Supply, checked_supply, index_pairs, is_whole
from celearn.market.storage import stored_spelling
from celearn.support.deadline import NEVER, Deadline, OutOfTimeError
from celearn.support.progress import begin, showing_progress
from noisy_markets.archive import PathLike
from noisy_markets.elicitation import check_delta
from noisy_markets.errors import require


@dataclass(frozen=True, kw_only=True)
class LearnedFromDemand(LearnersOutcome):
    """What `learn_from_demand` found. Its bounds hold over every bundle, whether or not it was asked about.

    Attributes:
        allocation: Each buyer's bundle. Losers hold the empty bundle.
        values: What each buyer's bundle is estimated to be worth to it.
        payments: What each buyer pays, which is at most its estimate.
        lower_is_better: Whether the values are ranks or costs.
        prices: The price of each good.
        certified_loss: No buyer would gain more than this by choosing freely.
        floor: With this allocation, no prices per good that charge each winner at most its estimate bring the loss
            below this, except at the seller's cost.
        welfare_gap: No allocation is truly better by more than this.
        efficiency: The welfare is at least this share of the best possible.
        delta: The chance that any of those four bounds fails.
        assumptions: What the bounds rest on, in words.
        converged: Whether the target was met.
        reason: Why the run stopped, in words.
        observations: The answers of both kinds, which a later run can `resume` from.
        intervals: What is known about the value of each bundle that was asked about. They carry the demands too, so
            `certify` and `welfare_gap` on them hold over every bundle.
        costs: An array with the price of each of those bundles.
    """

    efficiency: float

    @property
    def demand_queries(self) -> int:
        """The answers to demand questions, over all buyers."""
        return len(self.observations.choices or [])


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
        ask: A function `ask(buyer, bundle)` that returns one answer about a bundle's value, or
            `ask(buyer, bundle, n)` that returns n. It may be asked about any bundle within the supply.
        target_loss: The target, as in `learn`, in the units of the values.
        supply: The units of each good that has more than one.
        value_range: The lowest and the highest possible answer to `ask`.
        noise_scale: The size of the noise in `ask`, as in `learn`. 0 means that there is none.
        bias: How far a bundle's answers may be from its value on average.
        demand_error: How much worse than the buyer's best a demanded bundle may be.
        max_rounds: The most demand questions for each buyer. A larger number also allows a longer search.
        max_questions: The most answers from each buyer, to demand and value questions together, resumed ones included.
        delta: The chance that the guarantee fails.
        time_limit: Stop after about this many seconds, with the best outcome so far.
        resume: The `observations` of an earlier run. Any exception, Ctrl-C included, carries them as an attribute.
        checkpoint: A file in which to keep the answers as they arrive, as in `learn`.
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
    goal = Goal(target_loss, deadline=deadline.share(ASKING_SHARE))
    check_delta(delta)
    require(value_range is not None or noise_scale is not None, "state value_range or noise_scale, or both")
    require(0 <= demand_error <= MAX_VALUE, f"demand_error must be a number from 0 up, not {demand_error}")
    for name, most in (("max_rounds", max_rounds), ("max_questions", 1 if max_questions is None else max_questions)):
        require(is_whole(most) and most >= 1, f"{name} must be a whole number from 1, not {most!r}")
    require(callable(demand) and callable(ask), "`demand` and `ask` must be functions")
    pairs = empty_bundles(buyers, goods, supply)
    with saved_answers(resume, checkpoint) as stored:
        saved = _renamed(stored, pairs, demand_error)
        start = starting_point(pairs if saved is None else saved.pairs, saved, value_range, noise_scale, bias)
        start = replace(start, choices=start.choices or [], demand_error=demand_error)
        survey = Survey(start, demand, ask, delta, int(max_rounds), goal.deadline, max_questions or math.inf)
        with showing_progress(progress), checkpointing(lambda: survey.observations, checkpoint) as survey.save_if_due:
            cause = Stop.TIME.value
            with suppress(OutOfTimeError):
                if saved is None or not _is_met(start, outcome_of(survey.known, deadline), target_loss):
                    explore(survey, target_loss)
                    cause = settle(survey, goal)
            check_that_repeats_vary(survey.observations)
            begin("certifying the outcome")
            outcome = outcome_of(survey.known, deadline)
    converged = _is_met(survey.observations, outcome, target_loss)
    return LearnedFromDemand(
        **vars(outcome),
        efficiency=efficiency_of(survey.known, outcome.welfare_gap),
        converged=converged,
        reason=Stop.MET.value if converged else _why_unmet(survey.observations, outcome, cause),
        observations=survey.observations,
    )


def empty_bundles(buyers: Iterable[Name], goods: Iterable[Name], supply: Supply) -> ExtendedPairs:
    """The list that a run starts from."""
    names = {}
    for role, given in (("buyers", buyers), ("goods", goods)):
        require(isinstance(given, Iterable) and not isinstance(given, str), f"`{role}` must be a list of names")
        names[role] = list(given)
        require(0 < len(names[role]) == len(set(names[role])), f"`{role}` must hold at least one name, and none twice")
    for good in checked_supply(supply):
        require(good in names["goods"], f"`supply` names {good!r}, which is not in `goods`; correct one of them")
    return index_pairs(((buyer, ()) for buyer in names["buyers"]), goods=names["goods"], supply=supply)


def _renamed(saved: Observations | None, pairs: ExtendedPairs, demand_error: float) -> Observations | None:
    """Saved answers under this run's names, since a name that was stored may have become text."""
    if saved is None:
        return None
    require(saved.choices is not None, "the saved answers are not from learn_from_demand; name a new checkpoint")
    require(
        demand_error >= saved.demand_error,
        f"the saved answers have demand_error={saved.demand_error}; resume with at least that, or start afresh",
    )
    mismatch = "the saved answers are for other buyers, goods or supplies; resume with the same or start afresh"
    names = []
    for old, new in ((saved.pairs.buyers, pairs.buyers), (saved.pairs.goods, pairs.goods)):
        by_spelling = {stored_spelling(name): name for name in new}
        require(sorted(map(stored_spelling, old)) == sorted(map(stored_spelling, new)), mismatch)
        names.append(tuple(by_spelling[stored_spelling(name)] for name in old))
    supply = dict(zip(pairs.goods, pairs.supply, strict=True))
    require([supply[good] for good in names[1]] == list(saved.pairs.supply), mismatch)
    return replace(saved, pairs=replace(saved.pairs, buyers=names[0], goods=names[1]))


def outcome_of(known: Knowledge, deadline: Deadline = NEVER) -> CertifiedOutcome:
    """The best allocation of listed bundles, with bounds that hold over every bundle."""
    known.choices.check()
    prices, _ = known.choices.best_prices(known.allocation)
    return certified(known.intervals, known.allocation, prices, known.choices.units @ prices, deadline)


def efficiency_of(known: Knowledge, gap: float) -> float:
    """The least share of the best welfare that the allocation has, if no other is more than `gap` better."""
    if gap == 0:
        return 1.0
    welfare = max(float(won(known.intervals.lower, known.allocation).sum()), 0.0)
    return welfare / (welfare + gap)


def _is_met(observations: Observations, outcome: CertifiedOutcome, target_loss: float) -> bool:
    """Whether the outcome meets the target, and any noise scale that it rests on has been tested."""
    is_tested = not repeats_owed(observations) or observations.queries == 0
    return outcome.meets(target_loss) and is_tested


def _why_unmet(observations: Observations, outcome: CertifiedOutcome, cause: str) -> str:
    """The cause, the target that is met, and the stated errors that no question shrinks."""
    cause += ", and the noise scale is still untested" if observations.queries and repeats_owed(observations) else ""
    errors = {"demand_error": observations.demand_error, "bias": observations.bias}
    stated = " and ".join(f"{name}={size:g}" for name, size in errors.items() if size)
    if met_target(outcome) == math.inf:
        return f"{cause}; these answers are too few to certify anything"
    return f"{cause}; {stated and f'with {stated}, '}these answers meet a target of {1.001 * met_target(outcome):.4g}"
