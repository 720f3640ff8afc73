"""Putting demand queries and value queries to the buyers, within the limits, while the list of pairs grows."""

from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from celearn.elicitation.batches import within_budget
from celearn.elicitation.demand.inference import Inference
from celearn.elicitation.function_oracle import Ask, FunctionOracle
from celearn.elicitation.goal import Goal
from celearn.elicitation.loop import Sampler, sample_until_met
from celearn.elicitation.replays import ReplayGuard
from celearn.evidence.observations import Observations
from celearn.evidence.queries import Queries
from celearn.evidence.revealed_preference import unit_table
from celearn.evidence.sufficient_statistics import DemandResponse
from celearn.market import ExtendedPairs, Name
from celearn.market.naming import is_whole
from celearn.market.units import bundles_of, units_of
from celearn.support.deadline import Deadline
from celearn.support.progress import begin
from noisy_markets.arrays import Floats, Ints, first_true
from noisy_markets.errors import InputError, require

Demand = Callable[..., Iterable[Name]]
"""`demand(buyer, prices)` returns the bundle that the buyer would choose."""

QUERIES_PER_ROUND = 2
"""A round takes up to two queries from each buyer: its choice, and the value of that choice."""


class Elicitor:
    """Puts every query of a run, and records each reply in `observations` as soon as it is given.

    Here a buyer is its index, and a bundle is an array of the units of each good.

    Attributes:
        observations: All the replies so far. Listing a bundle replaces this object.
        max_rounds: The most demand queries for each buyer.
        max_questions: The most queries of both kinds for each buyer, or ∞.
        deadline: When it has passed, a query raises OutOfTimeError.
        save_if_due: It is called after each reply. A run with a checkpoint sets it.
    """

    def __init__(
        self,
        observations: Observations,
        demand: Demand,
        ask: Ask,
        delta: float,
        max_rounds: int,
        deadline: Deadline,
        max_questions: float,
    ) -> None:
        self.observations = observations
        self.max_rounds = max_rounds
        self.max_questions = max_questions
        self.deadline = deadline
        self.save_if_due: Callable[[], None] = lambda: None
        self._demand = demand
        self._delta = delta
        self._oracle = FunctionOracle(self.pairs, ask)
        self._sampler = Sampler(self._oracle, ReplayGuard(observations), lambda: self.save_if_due(), self._affordable)
        self._known: Inference | None = None

    # The state of the run.

    @property
    def pairs(self) -> ExtendedPairs:
        """The bundles listed so far. Every buyer lists the empty one."""
        return self.observations.pairs

    @property
    def known(self) -> Inference:
        """What the replies so far imply. It is worked out when first needed after each reply."""
        if self._known is None:
            # The fewer queries a buyer has left, the more it pays to keep to its bundles with narrow intervals.
            pessimism = 1 / np.sqrt(4 + self.queries_left)
            self._known = Inference(self.observations, self._delta, self.deadline, pessimism)
        return self._known

    @property
    def _choices(self) -> list[DemandResponse]:
        assert self.observations.choices is not None
        return self.observations.choices

    @property
    def demand_counts(self) -> Ints:
        """How many demand queries each buyer has answered."""
        chosen = np.array([choice.position for choice in self._choices], dtype=np.intp)
        return np.bincount(self.pairs.owners[chosen], minlength=len(self.pairs.buyers))

    @property
    def queries_left(self) -> Floats:
        """How many more queries of either kind each buyer may be asked."""
        value_counts = np.bincount(self.pairs.owners, self.observations.counts)
        answered = self.demand_counts + value_counts
        return np.asarray(self.max_questions - answered).clip(min=0)

    @property
    def spent_limit(self) -> str | None:
        """The name of the limit, if any, that does not allow another round."""
        if self.queries_left.min() < QUERIES_PER_ROUND:
            return "max_questions"
        if self.demand_counts.max() >= self.max_rounds:
            return "max_rounds"
        return None

    # Demand queries.

    def ask_demand(self, buyer: int, prices: Floats) -> Ints:
        """The bundle that a buyer chooses at `prices`. If the buyer has chosen at those before, it is not asked."""
        pairs = self.pairs
        earlier_choices = [choice for choice in self._choices if pairs.owners[choice.position] == buyer]
        for choice in earlier_choices:
            if np.array_equal(choice.prices, prices):
                return np.array(pairs.derived(unit_table)[choice.position])

        round_number = len(earlier_choices) + 1
        assert round_number <= self.max_rounds and self.queries_left[buyer] >= 1, "callers must test `spent_limit`"
        self.deadline.check()
        begin(f"round {round_number} of at most {self.max_rounds}, {self.observations.queries:,} value queries")
        reply = self._demand(pairs.buyers[buyer], dict(zip(pairs.goods, prices.tolist(), strict=True)))
        bundle = _checked_demand(pairs, pairs.buyers[buyer], reply)
        position = self._list_bundle(buyer, bundle)
        self._choices.append(DemandResponse(prices.copy(), position))
        self._known = None
        self.save_if_due()
        return bundle

    def ask_round(self, prices: Floats) -> None:
        """Ask every buyer's demand at `prices`, and then the value of each chosen bundle that has no sample."""
        chosen = {buyer: self.ask_demand(buyer, prices) for buyer in range(len(self.pairs.buyers))}
        self.value_bundles(chosen)

    def try_round(self, prices: Floats | None) -> bool:
        """Ask a round, if there are prices and the limits allow it. Return whether any demand query was new."""
        if prices is None or self.spent_limit is not None:
            return False
        choices_before = len(self._choices)
        self.ask_round(prices)
        return len(self._choices) > choices_before

    # Value queries.

    def value_bundles(self, bundles: dict[int, Ints]) -> None:
        """List the bundle given for each of these buyers, and take one sample of each that has none."""
        positions = np.array([self._list_bundle(buyer, bundle) for buyer, bundle in bundles.items()], dtype=np.intp)
        is_unsampled = self.known.evidence.lacks_estimate[positions]
        self.ask_values(Queries.of(positions[is_unsampled]))

    def ask_values(self, queries: Queries) -> bool:
        """Put those value queries that `max_questions` allows, and return whether there were any."""
        queries = self._affordable(queries)
        if queries.total:
            self.deadline.check()
            self._known = None
            self._sampler.sample(self.observations, queries, self.deadline, f"round {self.demand_counts.max()}")
        self._check_choices_and_deadline()
        return queries.total > 0

    def narrow_intervals(self, goal: Goal) -> bool:
        """Run the loop of `learn` on the listed pairs, and return whether it took any sample."""
        samples_before = self.observations.queries
        evidence = self.known.evidence
        self._known = None
        sample_until_met(evidence, goal, self._sampler)
        self._check_choices_and_deadline()
        return self.observations.queries > samples_before

    def _check_choices_and_deadline(self) -> None:
        """New samples may contradict an earlier choice, and the sampling may have been cut short by the deadline."""
        self.known.preferences.check_against_intervals()
        self.deadline.check()

    def _affordable(self, queries: Queries) -> Queries:
        """The queries, with each buyer's cut down to the number that it has left."""
        buyers = self.pairs.owners[queries.positions]
        by_buyer = [within_budget(queries.take(buyers == buyer), left) for buyer, left in enumerate(self.queries_left)]
        return Queries.joined(by_buyer)

    def _list_bundle(self, buyer: int, bundle: Ints) -> int:
        """The position of a buyer's bundle, which joins the list if it is new."""
        is_same = (self.pairs.owners == buyer) & (self.pairs.derived(unit_table) == bundle).all(axis=1)
        if is_same.any():
            return first_true(is_same)
        self.observations = _with_new_pair(self.observations, buyer, bundle)
        self._sampler.replay_guard.observations = self.observations
        self._oracle.pairs = self.pairs
        self._known = None
        return len(self.pairs) - 1


def _with_new_pair(observations: Observations, buyer: int, bundle: Ints) -> Observations:
    """The observations with one more pair at the end, which has no samples."""
    table = np.vstack([observations.pairs.derived(unit_table), bundle])
    rows, goods = np.nonzero(table)
    bundles = bundles_of(rows, goods, table[rows, goods], shape=(len(table), len(bundle)))
    pairs = replace(observations.pairs, owners=np.append(observations.pairs.owners, buyer), bundles=bundles)

    assert observations.reply_hashes is not None
    statistics = np.pad(observations.statistics, ((0, 0), (0, 1)))  # It has a column for each pair.
    reply_hashes = np.pad(observations.reply_hashes, (0, 1))
    return replace(observations, pairs=pairs, statistics=statistics, reply_hashes=reply_hashes)


def _checked_demand(pairs: ExtendedPairs, buyer: Name, reply: object) -> Ints:
    """What `demand` returned, as the units of each good, or an error."""
    if isinstance(reply, str | bytes) or not isinstance(reply, Iterable):
        raise InputError(
            f"buyer {buyer!r}: `demand` returned {reply!r}; it must return a set of goods, a mapping from goods to "
            "units, or an empty set for nothing"
        )
    columns = {good: column for column, good in enumerate(pairs.goods)}
    units = np.zeros(len(columns), dtype=np.intp)
    for good, count in units_of(reply).items():
        require(
            good in columns, f"buyer {buyer!r} demanded {good!r}, which is not in `goods`; add it, or correct `demand`"
        )
        supply = pairs.supply[columns[good]]
        require(
            is_whole(count) and 0 <= count <= supply,
            f"buyer {buyer!r} demanded {count!r} units of {good!r}, whose supply is {supply}; "
            "`demand` must return a whole number of units within the supply, so correct it or `supply`",
        )
        units[columns[good]] = count
    return units
