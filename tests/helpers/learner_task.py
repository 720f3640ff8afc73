"""A small task for the learner: two buyers, and an oracle that logs their answers."""

import numpy as np

VALUES = {("north", frozenset("AB")): 12.0, ("south", frozenset("B")): 11.5}
PAIRS = [("north", {"A", "B"}), ("south", {"B"})]
TASK = {"value_range": (0, 20), "target_loss": 0.5}


class Buyers:
    """A plain oracle that logs its answers, and raises `error` at its call number `at`."""

    def __init__(self, error=None, at=None, seed=0):
        self.rng, self.log, self.error, self.at = np.random.default_rng(seed), [], error, at

    def __call__(self, buyer, bundle, n):
        if len(self.log) == self.at:
            raise self.error
        self.log.append((buyer, VALUES[buyer, bundle] + self.rng.uniform(-1, 1, n)))
        return self.log[-1][1].tolist()

    @property
    def answers(self):
        return sum(len(answers) for _, answers in self.log)
