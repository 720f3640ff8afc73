"""The one interface through which every algorithm gets noisy answers."""

import inspect
import re
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from numbers import Number

import numpy as np
from numpy.typing import ArrayLike

from celearn.evidence.source import ROUNDING, Queries
from celearn.evidence.sufficient_statistics import Range, SufficientStatistics
from celearn.market import MAX_VALUE, Bundle, ExtendedPairs, Name
from celearn.market.naming import Supply, checked_supply, distinct_pairs
from celearn.market.pairs import extended
from noisy_markets import markets
from noisy_markets.arrays import Floats, Ints, first_true, groups
from noisy_markets.errors import InputError, require
from noisy_markets.noise import UniformOracle, batches

Ask = Callable[..., ArrayLike]
"""A plain oracle: `ask(buyer, bundle, n)` returns n independent answers, or `ask(buyer, bundle)` one."""
_Mean = Callable[[Ints, int], Floats]
_COUNT_NAMES = re.compile(r"n|size|count|num|number|(?:(?:n|num)_?)?(?:samples|draws|answers|repeats|reps|trials)")
_SLOW_SECONDS = 0.002
"""Single answers are handed on together while that holds none back for longer than this."""
PairsLike = markets.Pairs | markets.Market | Iterable[tuple[Name, Iterable[Name]]]


@dataclass(frozen=True)
class Oracle:
    """A source of answers that gives many at a time, which is faster than a function of one buyer and bundle.

    Attributes:
        draw: A function `draw(positions, n)` that returns a row of n independent answers for each pair. The
            positions are in the list of pairs.
        mean: Optionally, a function `mean(positions, n)` that returns the mean of n fresh answers for each pair.
            EA and EAP need nothing more.
        max_answers: The most answers to ask for in one call.
        max_pairs: The most pairs to ask about in one call.

    Example:
        >>> market, rng = celearn.generators.uniform(0), np.random.default_rng(1)
        >>> def draw(positions, n):
        ...     return market.values[positions, None] + rng.uniform(-1, 1, (len(positions), n))
        >>> celearn.learn(market.pairs, celearn.Oracle(draw), noise_scale=1, target_loss=1).converged
        True
    """

    draw: Callable[[Ints, int], ArrayLike]
    mean: _Mean | None = None
    max_answers: int = 2**16
    max_pairs: int = 2**16

    def __post_init__(self) -> None:
        require(min(self.max_answers, self.max_pairs) >= 1, "max_answers and max_pairs must be at least 1")

    def calls(self, positions: Ints, count: int) -> Iterator[tuple[Ints, int]]:
        """Split a request into calls of a permitted size.

        Args:
            positions: The positions of the pairs to ask about.
            count: The number of answers wanted for each.

        Returns:
            For each call, its positions and its number of answers for each.

        Example:
            >>> [n for _, n in celearn.Oracle(draw=None, max_answers=4).calls([0], 10)]
            [4, 4, 2]
        """
        return batches(positions, count, max_answers=self.max_answers, max_pairs=self.max_pairs)

    def replies(self, positions: Ints, count: int) -> Iterator[tuple[Ints, int, object]]:
        """Make the calls that a request needs.

        Args:
            positions: The positions of the pairs to ask about.
            count: The number of answers wanted for each.

        Returns:
            For each call, its positions, its number of answers for each, and what `draw` returned.

        Example:
            >>> list(celearn.Oracle(lambda positions, n: [[5] * n]).replies([0], 2))
            [([0], 2, [[5, 5]])]
        """
        for asked, size in self.calls(positions, count):
            yield asked, size, self.draw(asked.copy(), size)


class FunctionOracle(Oracle):
    """A function of a buyer and a bundle. It is given a count only if its third parameter plainly is one."""

    def __init__(self, pairs: ExtendedPairs, ask: Ask) -> None:
        @lru_cache(maxsize=2**16)
        def name(position: int) -> tuple[Name, Bundle]:
            [(buyer, goods)] = self.pairs.named(np.array([position]))
            return buyer, self.pairs.frozen(goods)

        def draw(positions: Ints, count: int) -> ArrayLike:
            return self._ask(*name(int(positions[0])), count)

        super().__init__(draw, max_pairs=1)
        self.pairs = pairs
        """A longer list that starts with the same pairs may take its place."""
        self.function = ask
        self.third = _third_parameter(ask)
        self.one_by_one = None if self.third in ("required", "count") else True

    def _ask(self, buyer: Name, bundle: Bundle, count: int) -> ArrayLike:
        if self.third == "hidden":
            try:
                reply = self.function(buyer, bundle)
            except TypeError:  # What it wraps needs a count.
                self.third, self.one_by_one = "required", None
            else:
                self.third = "none"
                return reply
        if self.third == "none" or (self.third == "count" and count == 1 and self._defaults_to_one()):
            return self.function(buyer, bundle)
        reply = self.function(buyer, bundle, count)
        if self.third == "count" and self.one_by_one is None and _is_number(reply):
            # One number for several answers: the parameter means something else, so it must keep its default.
            self.third, self.one_by_one = "none", True
            return self.function(buyer, bundle)
        return reply

    def _defaults_to_one(self) -> bool:
        return list(inspect.signature(self.function).parameters.values())[2].default in (None, 1)

    def replies(self, positions: Ints, count: int) -> Iterator[tuple[Ints, int, object]]:
        for asked, size in self.calls(positions, count):
            started = time.monotonic()
            if self.one_by_one:  # Drawing may change this, so it is read first.
                yield from self._singly(asked, size, self.draw(asked, 1), started)
                continue
            reply = self.draw(asked, size)
            if self.one_by_one is None and (size > 1 or self.third == "required"):
                self.one_by_one = _is_number(reply)
            if self.one_by_one:
                yield from self._singly(asked, size, reply, started)
            else:
                yield asked, size, [list(reply) if isinstance(reply, Iterator) else reply]

    def _singly(self, asked: Ints, count: int, reply: object, row_started: float) -> Iterator[tuple[Ints, int, object]]:
        """Quick answers are handed on in rows, but a slow one at once, and none is lost to an exception.

        The first `reply` was asked for at the time `row_started`.
        """
        row: list[object] = []
        for left in reversed(range(count)):
            if _is_number(reply):
                row.append(reply)
            else:  # It goes on by itself, so that refusing it loses no other.
                if row:
                    yield asked, len(row), [row]
                row = []
                yield asked, 1, [list(reply) if isinstance(reply, Iterator) else reply]
            if row and (left == 0 or time.monotonic() - row_started > _SLOW_SECONDS):
                yield asked, len(row), [row]
                row, row_started = [], time.monotonic()
            if left == 0:
                return
            try:
                reply = self.draw(asked, 1)
            except BaseException:
                if row:
                    yield asked, len(row), [row]
                raise


def _third_parameter(ask: Ask) -> str:
    """ "required", an optional "count", "hidden" by a wrapper or by compiled code, or "none" that may be given."""
    try:
        signature = inspect.signature(ask)
        name, _ = signature.bind(None, None, None).arguments.popitem()
    except TypeError:
        return "none"
    except ValueError:
        return "hidden"
    parameter = signature.parameters[name]
    if parameter.kind == parameter.VAR_POSITIONAL:
        return "hidden"
    if parameter.default is parameter.empty:
        return "required"
    return "count" if _COUNT_NAMES.fullmatch(name) else "none"


def _is_number(reply: object) -> bool:
    return isinstance(reply, Number) and reply == reply


def prepare(pairs: PairsLike, oracle: Oracle | Ask, supply: Supply = None) -> tuple[ExtendedPairs, Oracle]:
    """Both arguments in their indexed, batched form."""
    if isinstance(pairs, markets.Market):
        pairs = pairs.pairs
    pairs = extended(pairs) if isinstance(pairs, markets.Pairs) else distinct_pairs(pairs, supply)
    stated = dict(zip(pairs.goods, pairs.supply.tolist(), strict=True))
    require(checked_supply(supply).items() <= stated.items(), "these pairs carry another supply; drop `supply`")
    require(isinstance(oracle, Oracle) or callable(oracle), "the oracle must be a function or an Oracle")
    return pairs, _as_oracle(oracle, pairs)


def _as_oracle(oracle: Oracle | Ask, pairs: ExtendedPairs) -> Oracle:
    if isinstance(oracle, Oracle):
        return oracle
    if isinstance(oracle, UniformOracle):
        require(
            pairs.is_same(oracle.truth.pairs), "this oracle simulates another list of pairs; pass its market's pairs"
        )
        return Oracle(oracle.draw, mean=oracle)
    # The library's oracles return means, and an `Oracle`'s `draw` returns samples. Both take positions.
    require(
        _first_parameter(oracle) != "positions",
        "a plain function is asked as ask(buyer, bundle), but this one takes positions; pass celearn.Oracle(draw) "
        "if it returns the samples, or give it to noisy_markets.elicitation.eap if it returns their means",
    )
    return FunctionOracle(pairs, oracle)


def _first_parameter(function: Ask) -> str | None:
    try:
        return next(iter(inspect.signature(function).parameters), None)
    except ValueError:  # Compiled code has no signature.
        return None


def collect(
    oracle: Oracle, stats: SufficientStatistics, questions: Queries, check: Callable[[Ints, Floats], None] | None = None
) -> Iterator[int]:
    """Ask the questions. Each reply is checked and tallied, and then its number of answers is yielded."""
    for stretch in _stretches(questions):
        for group in groups(stretch.counts):
            for asked, count, reply in oracle.replies(stretch.positions[group], int(stretch.counts[group[0]])):
                answers = _as_answers(reply, stats.pairs, asked, count)
                if check is not None:
                    check(asked, answers)
                _keep(stats, asked, answers, held_out=bool(stretch.held_out[0]))
                yield answers.size


def _stretches(questions: Queries) -> Iterator[Queries]:
    """Stretches in which no pair repeats, and all the answers are held out or none."""
    while len(questions.positions):
        same = questions.held_out == questions.held_out[0]
        if np.bincount(questions.positions).max() > 1:
            _, first_mentions = np.unique(questions.positions, return_index=True)
            same &= np.isin(np.arange(len(same)), first_mentions)
        first = np.logical_and.accumulate(same)
        yield questions.take(first)
        questions = questions.take(~first)


def _as_answers(reply: object, pairs: ExtendedPairs, asked: Ints, count: int) -> Floats:
    def refusal(row: int, problem: str) -> InputError:
        return InputError(f"{pairs.describe(asked[row])}: the oracle {problem}")

    try:
        answers = np.ascontiguousarray(reply, dtype=float)
    except (TypeError, ValueError) as error:
        raise refusal(0, f"must return {count} numbers per pair ({error})") from error
    if count == 1 and answers.shape == (len(asked),):
        answers = answers[:, None]
    if answers.shape != (len(asked), count):
        got = f"{answers.size} answers" if len(asked) == 1 and answers.ndim <= 2 else f"shape {answers.shape}"
        raise refusal(0, f"returned {got}; it must return {count} for each of {len(asked)} pair(s)")
    if not -MAX_VALUE <= answers.min() <= answers.max() <= MAX_VALUE:
        row, column = np.argwhere(~(np.abs(answers) <= MAX_VALUE))[0]
        raise refusal(row, f"answered {answers[row, column]}; it must be a number within ±{MAX_VALUE:g}")
    return answers


def _keep(stats: SufficientStatistics, asked: Ints, answers: Floats, *, held_out: bool) -> None:
    """Dropping an answer for its value would bias the mean, so even one outside the range is kept."""
    low, high = stats.value_range or (-MAX_VALUE, MAX_VALUE)
    are_inside = low <= answers.min() and answers.max() <= high
    stats.add(asked, answers if are_inside else answers.clip(low, high), held_out=held_out)
    if not are_inside:
        rows, columns = np.nonzero((answers < low) | (answers > high))
        for row, column in zip(rows, columns, strict=True):
            stats.out_of_range.append((int(asked[row]), float(answers[row, column]), held_out))
        raise _outside_range(stats.pairs, asked[rows[0]], answers[rows[0], columns[0]], (low, high))


def checked_means(mean: _Mean, pairs: ExtendedPairs, value_range: Range, asked: Ints, count: int) -> Floats:
    """An oracle's `mean`, refusing what no answers in the range could average."""
    low, high = value_range
    rounding = ROUNDING * max(abs(low), abs(high))
    means = _as_answers(mean(asked.copy(), count), pairs, asked, 1)[:, 0]
    outside = ((means < low - rounding) | (means > high + rounding)) & (pairs.sizes[asked] > 0)
    if outside.any():
        k = first_true(outside)
        raise _outside_range(pairs, asked[k], means[k], value_range)
    return means


def _outside_range(pairs: ExtendedPairs, position: int, answer: float, value_range: Range) -> InputError:
    """The error for an answer, or a mean of answers, that the stated range rules out."""
    return InputError(
        f"{pairs.describe(position)}: the oracle answered {answer:.15g}, outside [{value_range[0]:.15g}, "
        f"{value_range[1]:.15g}]. A range fitted to the answers seen guarantees nothing; work out value_range from "
        "what the oracle can return, or state a noise scale if that has no limit"
    )
