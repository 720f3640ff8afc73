"""Counting no answer twice: a guard notices a simulator that repeats its noise, as one does that restarts its seed."""

import math

import numpy as np

from celearn.evidence.observations import Observations
from noisy_markets.arrays import Floats, Ints, groups
from noisy_markets.errors import InputError

_OPENING = 256
"""How many of a run's first answers are remembered."""
_RUNS_KEPT = 32
_HASHED = 8
"""How many answers at the start of a reply make its hash."""
_MIXERS = np.uint64(0x9E3779B97F4A7C15) ** np.arange(1, _HASHED + 1, dtype=np.uint64)
_DISTINCT = 5
"""Fewer different numbers than this can agree by chance."""
_ODDS = math.log(1e8)
_CURE = (
    "counting them twice would void the guarantee. Make its random generator once, with a new seed for each run "
    "or with none, and resume"
)


class ReplayError(InputError):
    """The oracle gave answers that it gave before."""

    of_earlier_run = False


class ReplayGuard:
    """Compares a run's first answers with those of earlier runs, and each reply with the first for its pair."""

    def __init__(self, observations: Observations) -> None:
        self.observations = observations
        self.earlier_openings = list(observations.openings)
        self.opening = np.zeros((2, 0))
        """Rows: the position and the answer of this run's first questions."""

    def check(self, asked: Ints, answers: Floats) -> None:
        """Remember a reply, or raise ReplayError."""
        if self.opening.shape[1] < _OPENING:
            self._check_opening(asked, answers)
        if answers.shape[1] >= _HASHED:
            self._check_hashes(asked, answers[:, :_HASHED])

    def _check_opening(self, asked: Ints, answers: Floats) -> None:
        new = answers.ravel()[: _OPENING - self.opening.shape[1]]
        positions = asked[np.arange(len(new)) // answers.shape[1]]
        self.opening = np.hstack([self.opening, [positions, new]])
        if any(_same_noise(old, self.opening) for old in self.earlier_openings):
            error = ReplayError(f"the oracle is replaying the answers of an earlier run; {_CURE}")
            error.of_earlier_run = True
            raise error
        self.observations.openings[:] = [*self.earlier_openings[1 - _RUNS_KEPT :], self.opening]

    def _check_hashes(self, asked: Ints, answers: Floats) -> None:
        remembered = self.observations.reply_hashes
        if remembered is None:
            return
        hashes = np.einsum("ij,j->i", answers.view(np.uint64), _MIXERS)
        known = remembered[asked]
        repeats = np.flatnonzero(hashes == known)
        all_distinct = np.diff(np.sort(answers[repeats]), axis=1).all(axis=1)  # Few values may repeat by chance.
        replayed = asked[repeats[all_distinct]]
        if len(replayed):
            pair = self.observations.pairs.describe(int(replayed[0]))
            raise ReplayError(f"{pair}: the oracle is replaying its earlier answers; {_CURE}")
        remembered[asked] = np.where(known == 0, hashes, known)


def _same_noise(old: Floats, new: Floats) -> bool:
    """Whether the t-th answers of two runs move together from the start, though they may be about other pairs."""
    length = min(old.shape[1], new.shape[1])
    prefixes = {min(size, length) for size in (8, 16, 32, 64, 128, 256)}
    return any(_move_together(old[:, :size], new[:, :size]) for size in prefixes)


def _move_together(old: Floats, new: Floats) -> bool:
    """Among answers about the same two pairs: equal steps, or the same order, beyond what chance allows."""
    same_steps = same_order = True
    distinct_steps: set[str] = set()
    most_distinct_answers = 0
    log_orders = 0.0  # Of the number of orders that the answers could have come in.
    both_pairs = (old[0] * (new[0].max() + 1) + new[0]).astype(np.intp)
    for group in groups(both_pairs):
        first, second = old[1, group], new[1, group]
        _, ranks, ties = np.unique(first, return_inverse=True, return_counts=True)
        _, second_ranks = np.unique(second, return_inverse=True)
        same_steps &= np.ptp(first - second) <= 1e-14 * np.abs([first, second]).max()
        same_order &= np.array_equal(ranks, second_ranks)
        if not (same_steps or same_order):
            return False
        distinct_steps |= {f"{step:.6g}" for step in np.abs(first - first[0]) if step}
        log_orders += math.lgamma(len(group) + 1) - sum(math.lgamma(tie + 1) for tie in ties)
        most_distinct_answers = max(most_distinct_answers, len(ties))
    if same_steps and len(distinct_steps) >= _DISTINCT:
        return True
    return same_order and log_orders >= _ODDS and most_distinct_answers >= _DISTINCT
