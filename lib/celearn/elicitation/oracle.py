"""The one interface through which every algorithm gets noisy answers."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from celearn.evidence.observations import Observations
from celearn.market import Bundle, Name, Pairs
from celearn.market.naming import describe, distinct_pairs
from celearn.support.arrays import Floats, Ints, groups
from celearn.support.errors import InputError, require

Ask = Callable[[Name, Bundle, int], ArrayLike]
"""A plain oracle: `ask(buyer, bundle, n)` returns n independent answers."""
PairsLike = Pairs | Iterable[tuple[Name, Iterable[Name]]]


@dataclass(frozen=True)
class Oracle:
    """A batched oracle: `draw(positions, n)` returns a row of n independent answers for each pair.

    `positions` index the list of pairs. One call covers at most `max_pairs` pairs and `max_answers` answers.
    `mean(positions, n)`, if given, returns the mean of n fresh answers per pair, which is all Hoeffding needs.
    """

    draw: Callable[[Ints, int], ArrayLike]
    mean: Callable[[Ints, int], Floats] | None = None
    max_answers: int = 2**16
    max_pairs: int = 2**16

    def __post_init__(self) -> None:
        require(min(self.max_answers, self.max_pairs) >= 1, "max_answers and max_pairs must be at least 1")

    def calls(self, positions: Ints, count: int) -> Iterator[tuple[Ints, int]]:
        """Split `count` answers for each of `positions` into calls of a permitted size."""
        rows = max(1, min(self.max_pairs, self.max_answers // count))
        for start in range(0, len(positions), rows):
            for done in range(0, count, self.max_answers):
                yield positions[start : start + rows], min(self.max_answers, count - done)


def prepare(pairs: PairsLike, oracle: Oracle | Ask) -> tuple[Pairs, Oracle]:
    """Both arguments in their indexed, batched form."""
    if not isinstance(pairs, Pairs):
        pairs = distinct_pairs(pairs)
    if isinstance(oracle, Oracle):
        return pairs, oracle
    named = list(pairs)

    def draw(positions: Ints, count: int) -> ArrayLike:
        buyer, bundle = named[int(positions[0])]
        answers = oracle(buyer, bundle, count)
        return [list(answers) if isinstance(answers, Iterator) else answers]  # type: ignore[return-value]

    return pairs, Oracle(draw, max_pairs=1)


def collect(oracle: Oracle, observations: Observations, positions: Ints, counts: Ints) -> Iterator[int]:
    """Ask `counts[k]` times about `positions[k]`. Each call's answers are tallied, then their number yielded."""
    for group in groups(counts):
        for asked, count in oracle.calls(positions[group], int(counts[group[0]])):
            observations.add(asked, _checked(oracle.draw(asked.copy(), count), observations, asked, count))
            yield len(asked) * count


def _checked(reply: ArrayLike, observations: Observations, asked: Ints, count: int) -> Floats:
    def refusal(row: int, problem: str) -> InputError:
        return InputError(f"{describe(observations.pairs, asked[row])}: the oracle {problem}")

    try:
        answers = np.asarray(reply, dtype=float)
    except (TypeError, ValueError) as error:
        raise refusal(0, f"must return {count} numbers per pair ({error})") from error
    if answers.shape != (len(asked), count):
        got = f"{answers.size} answers" if len(asked) == 1 and answers.ndim <= 2 else f"shape {answers.shape}"
        raise refusal(0, f"returned {got}; it must return {count} for each of {len(asked)} pair(s)")
    low, high = observations.value_range
    if not low <= answers.min() <= answers.max() <= high:
        row, column = np.argwhere(~((answers >= low) & (answers <= high)))[0]
        cure = "it must be a number" if np.isnan(answers[row, column]) else "widen value_range and start afresh"
        raise refusal(row, f"answered {answers[row, column]}, outside [{low:g}, {high:g}]; {cure}")
    return answers
