"""The one way in which the learning experiment calls an algorithm, ours or a researcher's, and counts its samples."""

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

_KNOWLEDGE_ARGUMENTS = {
    "range": ["value_range"],
    "scale": ["noise_scale"],
    "pairwise": ["noise_scale", "features"],
    "own": ["noise_scale", "features"],
}
"""The arguments that each kind of knowledge brings."""


class AlgorithmRunner:
    """An entry under `learning.algorithms`, with its function loaded and its signature checked.

    A function either takes one `target_loss` and returns an outcome, or takes all the `target_losses` and passes an
    outcome for each to `report`.
    """

    def __init__(self, algorithm: Algorithm) -> None:
        function = algorithm["function"]
        self._entry = f"learning.algorithms.{algorithm['name']}"
        self._parameters = algorithm["parameters"]
        self._own = None if isinstance(function, str) else function
        with own_code.blaming(self._entry, self._own):
            if isinstance(function, str):
                require(function in OURS, f"no function {function!r}; choose {', '.join(OURS)} or FILE.py:FUNCTION")
                self._name = function
                self._function = OURS[function]
            else:
                self._name = function["name"]
                self._function = own_code.load(function)
            accepted = inspect.signature(self._function).parameters
            self._takes_all_targets = "target_losses" in accepted
            self._takes_rng = "rng" in accepted
            self._check_signature(algorithm["knowledge"])

    def _check_signature(self, knowledge: str) -> None:
        passed = ["target_losses", "report"] if self._takes_all_targets else ["target_loss"]
        passed += ["delta", *_KNOWLEDGE_ARGUMENTS[knowledge]]
        if self._takes_rng:
            passed.append("rng")
        for name in self._parameters:
            require(name not in passed, f"the workflow itself passes {name}; drop it from the parameters")
        keywords = dict.fromkeys([*passed, *self._parameters])
        own_code.check_signature(self._function, self._name, ["pairs", "oracle"], keywords)

    def run(
        self,
        pairs: ExtendedPairs,
        oracle: Oracle,
        targets: Sequence[float],
        arguments: Row,
        rng: np.random.Generator,
        score: Callable[[object, float], Row],
    ) -> list[Row]:
        """For each target, loosest first: the samples that the algorithm took, and the `score` of its outcome."""
        counter = _SampleCounter(oracle, len(pairs))
        rows: list[Row] = []
        keywords = arguments | self._parameters
        if self._takes_rng:
            keywords["rng"] = rng

        def report(outcome: object) -> None:
            require(len(rows) < len(targets), f"{self._name} reported too often; call report once for each target")
            target = targets[len(rows)]
            rows.append({"target_loss": target, "queries": counter.samples} | score(outcome, target))

        with own_code.blaming(self._entry, self._own):
            if self._takes_all_targets:
                self._function(pairs, counter.oracle, target_losses=list(targets), report=report, **keywords)
                require(
                    len(rows) == len(targets), f"{self._name} reported too seldom; call report once for each target"
                )
            else:
                for target in targets:
                    counter.samples = 0
                    report(self._function(pairs, counter.oracle, target_loss=target, **keywords))
        return rows


class _SampleCounter:
    """Its `oracle` checks each query, counts its `samples`, and passes it on to the simulated buyers."""

    def __init__(self, source: Oracle, pair_count: int) -> None:
        self._source = source
        self._pair_count = pair_count
        self.samples = 0
        self.oracle = Oracle(self._draw, self._mean)

    def _draw(self, positions: Ints, count: int) -> ArrayLike:
        return self._source.draw(self._counted(positions, count), int(count))

    def _mean(self, positions: Ints, count: int) -> Floats:
        assert self._source.mean is not None
        return self._source.mean(self._counted(positions, count), int(count))

    def _counted(self, positions: Ints, count: int) -> Ints:
        """Count one query's samples, and return its positions as an array."""
        asked = np.asarray(positions)
        is_listed = asked.size == 0 or (asked.dtype.kind in "iu" and 0 <= asked.min() <= asked.max() < self._pair_count)
        require(asked.ndim == 1 and is_listed, f"give the oracle a list of positions from 0 to {self._pair_count - 1}")
        require(is_whole(count) and count >= 1, f"ask the oracle for a whole number of samples from 1 up, not {count}")
        self.samples += len(asked) * int(count)
        return asked.astype(np.intp, copy=False)
