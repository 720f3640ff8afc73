"""Detecting an oracle that repeats its noise, as a simulator does when it restarts from the same seed.

Repeated noise is not independent, so counting it would void the guarantee. There are two tests:

- A run's *opening*, which is its first samples, is compared with the openings of the runs that it resumes.
- A reply with 8 or more samples of a pair is compared, by a hash of the first 8, with the pair's first such reply.

An opening is stored as an array of two rows: the position of each sample's pair, and the sample.
"""

import math

import numpy as np

from celearn.evidence.observations import Observations
from noisy_markets.arrays import Floats, Ints, groups
from noisy_markets.errors import InputError

_OPENING_LENGTH = 256
_OPENINGS_KEPT = 32
_PREFIX_LENGTHS = (8, 16, 32, 64, 128, 256)
"""Two openings are compared over each of these lengths, since a replay may drift out of step after a while."""

_HASHED_SAMPLES = 8
"""A reply's hash is a polynomial, modulo 2⁶⁴, in the bits of this many samples at its start."""
_HASH_POWERS = np.uint64(0x9E3779B97F4A7C15) ** np.arange(1, _HASHED_SAMPLES + 1, dtype=np.uint64)
_NO_HASH = 0

_LEAST_DISTINCT = 5
"""Fewer distinct numbers than this can agree by chance."""
_LEAST_LOG_ORDERINGS = math.log(1e8)
"""The same ordering shows a replay only if it is one of at least 10⁸ that were possible."""

_HINT = (
    "counting them twice would void the guarantee. Make its random generator once, with a new seed for each run "
    "or with none, and resume"
)


class ReplayError(InputError):
    """The oracle gave samples that it gave before."""

    of_earlier_run = False
    """Whether they were those of an earlier run, in which case every sample of this run is suspect."""


class ReplayGuard:
    """Checks each reply of one run, and records the run's opening and hashes in its `observations`."""

    def __init__(self, observations: Observations) -> None:
        self.observations = observations
        self._earlier_openings = list(observations.openings)
        self._opening = np.zeros((2, 0))

    def check(self, positions: Ints, samples: Floats) -> None:
        """Record a reply, which has a row of samples for each of the pairs at `positions`, or raise ReplayError."""
        if self._opening.shape[1] < _OPENING_LENGTH:
            self._check_opening(positions, samples)
        if samples.shape[1] >= _HASHED_SAMPLES:
            self._check_hashes(positions, samples[:, :_HASHED_SAMPLES])

    def _check_opening(self, positions: Ints, samples: Floats) -> None:
        missing = _OPENING_LENGTH - self._opening.shape[1]
        new_samples = samples.ravel()[:missing]
        new_positions = positions[np.arange(len(new_samples)) // samples.shape[1]]
        self._opening = np.hstack([self._opening, [new_positions, new_samples]])
        if any(_starts_with_same_noise(earlier, self._opening) for earlier in self._earlier_openings):
            error = ReplayError(f"the oracle is replaying the samples of an earlier run; {_HINT}")
            error.of_earlier_run = True
            raise error
        openings = [*self._earlier_openings, self._opening]
        self.observations.openings[:] = openings[-_OPENINGS_KEPT:]

    def _check_hashes(self, positions: Ints, samples: Floats) -> None:
        reply_hashes = self.observations.reply_hashes
        if reply_hashes is None:
            return
        hashes = np.einsum("ij,j->i", samples.view(np.uint64), _HASH_POWERS)
        first_hashes = reply_hashes[positions]
        matching_rows = np.flatnonzero(hashes == first_hashes)
        # Samples that take only a few values can match by chance, so a match counts only if they are all distinct.
        are_distinct = np.diff(np.sort(samples[matching_rows]), axis=1).all(axis=1)
        replayed = positions[matching_rows[are_distinct]]
        if len(replayed):
            pair = self.observations.pairs.describe(int(replayed[0]))
            raise ReplayError(f"{pair}: the oracle is replaying its earlier samples; {_HINT}")
        reply_hashes[positions] = np.where(first_hashes == _NO_HASH, hashes, first_hashes)


def _starts_with_same_noise(old_opening: Floats, new_opening: Floats) -> bool:
    common_length = min(old_opening.shape[1], new_opening.shape[1])
    lengths = {min(length, common_length) for length in _PREFIX_LENGTHS}
    return any(_has_same_noise(old_opening[:, :length], new_opening[:, :length]) for length in lengths)


def _has_same_noise(old_opening: Floats, new_opening: Floats) -> bool:
    """Whether the t-th samples of two runs have the same noise for every t, beyond what chance allows.

    The two may be about different pairs, with different values. So the times t are grouped by both of their pairs.
    Within each group, replayed additive noise makes the runs differ by a constant. Any other replayed noise that rises
    with the random draw, such as multiplicative noise, puts the samples of both runs in the same order.
    """
    old_positions, old_samples = old_opening
    new_positions, new_samples = new_opening
    # `groups` takes one integer for each item, so the two positions are packed into one.
    group_keys = (old_positions * (new_positions.max() + 1) + new_positions).astype(np.intp)

    differ_by_constants = True
    have_same_order = True
    distinct_differences: set[str] = set()
    most_distinct_samples = 0
    log_orderings = 0.0  # The logarithm of the number of orders in which the samples could have come.
    for times in groups(group_keys):
        old = old_samples[times]
        new = new_samples[times]
        _, old_order, multiplicities = np.unique(old, return_inverse=True, return_counts=True)
        _, new_order = np.unique(new, return_inverse=True)
        differ_by_constants &= np.ptp(old - new) <= 1e-14 * np.abs([old, new]).max()
        have_same_order &= np.array_equal(old_order, new_order)
        if not (differ_by_constants or have_same_order):
            return False
        distinct_differences |= {f"{difference:.6g}" for difference in np.abs(old - old[0]) if difference}
        most_distinct_samples = max(most_distinct_samples, len(multiplicities))
        log_orderings += _log_factorial(len(times)) - sum(_log_factorial(count) for count in multiplicities)

    if differ_by_constants and len(distinct_differences) >= _LEAST_DISTINCT:
        return True
    return have_same_order and log_orderings >= _LEAST_LOG_ORDERINGS and most_distinct_samples >= _LEAST_DISTINCT


def _log_factorial(count: int) -> float:
    return math.lgamma(count + 1)
