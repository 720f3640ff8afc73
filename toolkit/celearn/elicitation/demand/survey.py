"""Asking both kinds of question, while the list of pairs grows with the answers."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from celearn.elicitation.asking import Interview, ask, ask_until_met, cut_to
from celearn.elicitation.narrowing import Goal
from celearn.elicitation.oracle import Ask, FunctionOracle
from celearn.elicitation.replays import ReplayGuard
from celearn.evidence.choices import Choices, unit_table
from celearn.evidence.combined import Evidence
from celearn.evidence.observations import Observations
from celearn.evidence.source import Queries
from celearn.evidence.sufficient_statistics import Choice
from celearn.market import Allocation, ExtendedPairs, Market, Name
from celearn.market.naming import is_whole
from celearn.market.units import bundles_of, units_of
from celearn.side_constraints.search import search_for
from celearn.support.deadline import Deadline
from celearn.support.progress import begin
from noisy_markets.arrays import Floats, Ints, first_true
from noisy_markets.errors import InputError, require
from noisy_markets.markets import as_allocation

Demand = Callable[..., Iterable[Name]]
"""`demand(buyer, prices)` returns the bundle that the buyer would pick."""


class Knowledge:
    """What the answers so far imply. It is worked out on demand, and dropped when an answer arrives."""

    def __init__(self, observations: Observations, delta: float, deadline: Deadline, caution: Floats) -> None:
        self.evidence = Evidence(observations, delta)
        self.intervals = self.evidence.intervals
        assert self.intervals._demands is not None
        self.choices = Choices(self.intervals, *self.intervals._demands)
        self._deadline, self.caution = deadline, caution

    @cached_property
    def allocation(self) -> Allocation:
        """The best allocation of listed bundles, with estimates moved by each buyer's `caution` to their lower ends."""
        estimates, caution = self.intervals.estimates, self.caution[self.choices.pairs.owners]
        values = estimates.values - caution * (estimates.values - self.intervals.lower.clip(min=0))
        best = search_for(Market(estimates.pairs, values), deadline=self._deadline.share(0.5))
        return as_allocation(estimates.pairs, best.winning)

    @property
    def welfare(self) -> float:
        """Its estimated welfare."""
        return self.intervals.estimates.welfare(self.allocation)


@dataclass
class Survey:
    """The buyers' side of a run. Every answer is in `observations` as soon as it is given."""

    observations: Observations
    demand: Demand
    value: Ask
    delta: float
    max_rounds: int
    deadline: Deadline
    max_questions: float

    def __post_init__(self) -> None:
        self.save_if_due: Callable[[], None] = lambda: None
        self._oracle = FunctionOracle(self.pairs, self.value)
        guard = ReplayGuard(self.observations)
        self._interview = Interview(self._oracle, guard, lambda: self.save_if_due(), self._within_cap)
        self._known: Knowledge | None = None

    @property
    def pairs(self) -> ExtendedPairs:
        """The bundles listed so far. Every buyer lists the empty one."""
        return self.observations.pairs

    @property
    def known(self) -> Knowledge:
        """What the answers so far imply."""
        if self._known is None:  # The fewer repeats are left, the more it pays to stay with values that are well known.
            self._known = Knowledge(self.observations, self.delta, self.deadline, 1 / np.sqrt(4 + self.left))
        return self._known

    @property
    def demands(self) -> Ints:
        """How many demand questions each buyer has answered."""
        chosen = np.array([choice.position for choice in self.observations.choices or []], dtype=np.intp)
        return np.bincount(self.pairs.owners[chosen], minlength=len(self.pairs.buyers))

    @property
    def left(self) -> Floats:
        """How many more questions of either kind each buyer may be asked."""
        answered = self.demands + np.bincount(self.pairs.owners, self.observations.counts)
        return np.asarray(self.max_questions - answered).clip(min=0)

    @property
    def spent(self) -> str:
        """The limit, if any, that leaves some buyer no room for one more choice and its value."""
        if self.left.min() < 2:
            return "max_questions is spent"
        return "max_rounds is spent" if self.demands.max() >= self.max_rounds else ""

    def list_bundle(self, buyer: int, units: Ints) -> int:
        """The position of a buyer's bundle, which joins the list if it is new."""
        old, table = self.observations, self.pairs.derived(unit_table)
        same = (old.pairs.owners == buyer) & (table == units).all(axis=1)
        if same.any():
            return first_true(same)
        table = np.vstack([table, units])
        rows, goods = np.nonzero(table)
        bundles = bundles_of(rows, goods, table[rows, goods], shape=(len(table), len(units)))
        pairs = replace(old.pairs, owners=np.append(old.pairs.owners, buyer), bundles=bundles)
        assert old.reply_hashes is not None
        statistics, hashes = np.pad(old.statistics, ((0, 0), (0, 1))), np.pad(old.reply_hashes, (0, 1))
        self.observations = replace(old, pairs=pairs, statistics=statistics, reply_hashes=hashes)
        self._interview.guard.observations, self._oracle.pairs, self._known = self.observations, pairs, None
        return len(pairs) - 1

    def ask_demand(self, buyer: int, prices: Floats) -> Ints:
        """The units that a buyer picks at `prices`. No question is put twice."""
        pairs, choices = self.pairs, self.observations.choices
        assert choices is not None
        own = [choice for choice in choices if pairs.owners[choice.position] == buyer]
        for choice in own:
            if np.array_equal(choice.prices, prices):
                return np.array(pairs.derived(unit_table)[choice.position])
        assert len(own) < self.max_rounds and self.left[buyer] >= 1, "callers must heed `spent`"
        self.deadline.check()
        begin(f"round {len(own) + 1} of at most {self.max_rounds}, {self.observations.queries:,} value answers")
        reply = self.demand(pairs.buyers[buyer], dict(zip(pairs.goods, prices.tolist(), strict=True)))
        units = _demanded_units(pairs, pairs.buyers[buyer], reply)
        choices.append(Choice(prices.copy(), self.list_bundle(buyer, units)))
        self._known = None
        self.save_if_due()
        return units

    def ask_everyone(self, prices: Floats) -> None:
        """A round of demand questions, and the values of the new bundles."""
        picked = {buyer: self.ask_demand(buyer, prices) for buyer in range(len(self.pairs.buyers))}
        self.value_bundles(picked)

    def value_bundles(self, bundles: dict[int, Ints]) -> None:
        """Ask each of these buyers once about its bundle, unless that has an answer already."""
        positions = np.array([self.list_bundle(buyer, units) for buyer, units in bundles.items()], dtype=np.intp)
        self.ask_values(Queries.of(positions[self.known.evidence.unanswered[positions]]))

    def ask_values(self, questions: Queries) -> bool:
        """Ask those value questions that the cap allows, and say if there were any. Test every choice against them."""
        questions = self._within_cap(questions)
        if questions.total:
            self.deadline.check()
            self._known = None
            ask(self.observations, questions, self._interview, self.deadline, f"round {self.demands.max()}")
        self.known.choices.check()
        self.deadline.check()
        return questions.total > 0

    def narrow(self, goal: Goal) -> bool:
        """Run the learner on the listed pairs, and say whether it asked anything."""
        before, evidence = self.observations.queries, self.known.evidence
        self._known = None
        ask_until_met(evidence, goal, self._interview)
        self.ask_values(Queries.none())
        return self.observations.queries > before

    def _within_cap(self, questions: Queries) -> Queries:
        owners = self.pairs.owners[questions.positions]
        return Queries.joined([cut_to(questions.take(owners == k), left) for k, left in enumerate(self.left)])


def _demanded_units(pairs: ExtendedPairs, buyer: Name, reply: object) -> Ints:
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
