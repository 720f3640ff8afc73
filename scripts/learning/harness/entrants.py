"""The one way in which the learning experiment calls an algorithm, ours or a researcher's, and counts its answers."""

import inspect
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from celearn.elicitation.oracle import Oracle
from celearn.market import ExtendedPairs
from celearn.market.naming import is_whole
from experiments import Row, own_code
from learning.harness import Algorithm
from learning.harness.algorithms import OURS
from noisy_markets.arrays import Floats, Ints
from noisy_markets.errors import require

TOLD = {
    "range": ["value_range"],
    "scale": ["noise_scale"],
    "pairwise": ["noise_scale", "features"],
    "own": ["noise_scale", "features"],
}
"""The arguments that each kind of knowledge brings."""


class Entrant:
    """An entry under `learning.algorithms`, with its function loaded and its signature checked."""

    def __init__(self, algorithm: Algorithm) -> None:
        function = algorithm["function"]
        self.entry, self.parameters = f"learning.algorithms.{algorithm['name']}", algorithm["parameters"]
        self.own = None if isinstance(function, str) else function
        with own_code.blaming(self.entry, self.own):
            if isinstance(function, str):
                require(function in OURS, f"no function {function!r}; choose {', '.join(OURS)} or FILE.py:FUNCTION")
                self.name, self.function = function, OURS[function]
            else:
                self.name, self.function = function["name"], own_code.load(function)
            named = inspect.signature(self.function).parameters
            self.takes_all_targets, self.takes_rng = "target_losses" in named, "rng" in named
            targets = ["target_losses", "report"] if self.takes_all_targets else ["target_loss"]
            given = [*targets, "delta", *TOLD[algorithm["knowledge"]], *(["rng"] if self.takes_rng else [])]
            for name in self.parameters:
                require(name not in given, f"the workflow itself passes {name}; drop it from the parameters")
            keywords = dict.fromkeys([*given, *self.parameters])
            own_code.check_signature(self.function, self.name, ["pairs", "oracle"], keywords)

    def run(
        self,
        pairs: ExtendedPairs,
        oracle: Oracle,
        targets: Sequence[float],
        told: Row,
        rng: np.random.Generator,
        score: Callable[[object, float], Row],
    ) -> list[Row]:
        """For each target, loosest first: the answers that the algorithm took, and the `score` of its outcome."""
        counter = _Counter(oracle, len(pairs))
        rows: list[Row] = []
        told = told | self.parameters | ({"rng": rng} if self.takes_rng else {})

        def report(outcome: object) -> None:
            require(len(rows) < len(targets), f"{self.name} reported too often; call report once for each target")
            target = targets[len(rows)]
            rows.append({"target_loss": target, "queries": counter.answers} | score(outcome, target))

        with own_code.blaming(self.entry, self.own):
            if self.takes_all_targets:
                self.function(pairs, counter.oracle, target_losses=list(targets), report=report, **told)
                require(len(rows) == len(targets), f"{self.name} reported too seldom; call report once for each target")
            else:
                for target in targets:
                    counter.answers = 0
                    report(self.function(pairs, counter.oracle, target_loss=target, **told))
        return rows


class _Counter:
    """Stands between an algorithm and the simulated buyers."""

    def __init__(self, source: Oracle, pair_count: int) -> None:
        self._source, self._pair_count = source, pair_count
        self.answers = 0
        self.oracle = Oracle(self._draw, self._mean)

    def _draw(self, positions: Ints, count: int) -> ArrayLike:
        return self._source.draw(self._counted(positions, count), int(count))

    def _mean(self, positions: Ints, count: int) -> Floats:
        assert self._source.mean is not None
        return self._source.mean(self._counted(positions, count), int(count))

    def _counted(self, positions: Ints, count: int) -> Ints:
        asked = np.asarray(positions)
        is_listed = asked.size == 0 or (asked.dtype.kind in "iu" and 0 <= asked.min() <= asked.max() < self._pair_count)
        require(asked.ndim == 1 and is_listed, f"give the oracle a list of positions from 0 to {self._pair_count - 1}")
        require(is_whole(count) and count >= 1, f"ask the oracle for a whole number of answers from 1 up, not {count}")
        self.answers += len(asked) * int(count)
        return asked.astype(np.intp, copy=False)
