"""Noticing a simulator that repeats its own noise, as one does that restarts from the same seed."""

import math

import numpy as np

from celearn.evidence.observations import Observations
from celearn.market.naming import describe
from celearn.support.arrays import Floats, Ints, groups
from celearn.support.errors import InputError

_OPENING = 256
_RUNS_KEPT = 32
_HEAD = 8
_MIXERS = np.uint64(0x9E3779B97F4A7C15) ** np.arange(1, _HEAD + 1, dtype=np.uint64)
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
        self.observations, self.earlier, self.opening = observations, list(observations.openings), np.zeros((2, 0))

    def check(self, asked: Ints, answers: Floats) -> None:
        """Remember a reply, or raise ReplayError."""
        if (room := _OPENING - self.opening.shape[1]) > 0:
            flat = answers.ravel()[:room]
            self.opening = np.hstack([self.opening, [asked[np.arange(len(flat)) // answers.shape[1]], flat]])
            if any(_same_noise(old, self.opening) for old in self.earlier):
                error = ReplayError(f"the oracle is replaying the answers of an earlier run; {_CURE}")
                error.of_earlier_run = True
                raise error
            self.observations.openings[:] = [*self.earlier[1 - _RUNS_KEPT :], self.opening]
        if answers.shape[1] >= _HEAD and (heads := self.observations.heads) is not None:
            marks, known = np.einsum("ij,j->i", answers[:, :_HEAD].view(np.uint64), _MIXERS), heads[asked]
            repeats = np.flatnonzero(marks == known)
            for row in repeats[np.diff(np.sort(answers[repeats, :_HEAD]), axis=1).all(axis=1)][:1]:
                pair = describe(self.observations.pairs, asked[row])
                raise ReplayError(f"{pair}: the oracle is replaying its earlier answers; {_CURE}")
            heads[asked] = np.where(known == 0, marks, known)


def _same_noise(old: Floats, new: Floats) -> bool:
    """Whether the t-th answers of two runs move together from the start, though they may be about other pairs."""
    length = min(old.shape[1], new.shape[1])
    return any(_move_together(old[:, :n], new[:, :n]) for n in {min(2**k, length) for k in range(3, 9)})


def _move_together(old: Floats, new: Floats) -> bool:
    """Among answers about the same two pairs: equal steps, or the same order, beyond what chance allows."""
    steps, shifted, ordered, odds, most = set[str](), True, True, 0.0, 0
    for group in groups((old[0] * (new[0].max() + 1) + new[0]).astype(np.intp)):
        first, second = old[1, group], new[1, group]
        shifted &= np.ptp(first - second) <= 1e-14 * np.abs([first, second]).max()
        steps |= {f"{step:.6g}" for step in np.abs(first - first[0]) if step}
        _, ranks, ties = np.unique(first, return_inverse=True, return_counts=True)
        ordered &= np.array_equal(ranks, np.unique(second, return_inverse=True)[1])
        if not (shifted or ordered):
            return False
        odds += math.lgamma(len(group) + 1) - sum(math.lgamma(tie + 1) for tie in ties)
        most = max(most, len(ties))
    return (shifted and len(steps) >= _DISTINCT) or (ordered and odds >= _ODDS and most >= _DISTINCT)
