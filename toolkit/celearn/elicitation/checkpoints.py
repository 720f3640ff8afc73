"""Losing no answer: the checkpoint file, and the answers that an exception carries."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from celearn.elicitation.replay import ReplayError
from celearn.evidence.observations import Observations
from noisy_markets.errors import require
from noisy_markets.files import PathLike

_CHECKPOINT_SECONDS = 10.0
_RANGE_NOTE = (
    "Resume with the range that the oracle truly has, and every answer counts in full. "
    "With the same range, the guarantee is for answers cut off at its ends."
)


@contextmanager
def checkpointing(current: Callable[[], Observations], checkpoint: PathLike | None) -> Iterator[Callable[[], None]]:
    """Save before the first query (to fail early on a bad path), now and then, and on the way out.

    If the oracle turns out to be replaying an earlier run, none of this run's answers can be trusted, and none is kept.
    """
    last_saved = -math.inf
    start = current()
    before = start.carried_to(start.pairs, start.value_range, start.noise_scale)
    is_replay = False

    def kept() -> Observations:
        return before if is_replay else current()

    def save_if_due(seconds: float = _CHECKPOINT_SECONDS) -> None:
        nonlocal last_saved
        if checkpoint is not None and time.monotonic() - last_saved >= seconds:
            kept().save(checkpoint)
            last_saved = time.monotonic()

    try:
        save_if_due()
        try:
            yield save_if_due
        except ReplayError as error:
            is_replay = error.of_earlier_run
            raise
        finally:
            save_if_due(0.0)
    except BaseException as error:
        vars(error)["observations"] = kept()
        error.add_note(f"{kept().queries:,} answers are kept in this exception's `observations`.")
        if len(kept().out_of_range) > len(before.out_of_range):
            error.add_note(_RANGE_NOTE)
        raise


def saved_answers(resume: Observations | None, checkpoint: PathLike | None) -> Observations | None:
    """The answers that a run starts from, if there are any."""
    if checkpoint is None or not Path(checkpoint).exists():
        return resume
    require(resume is None, f"{checkpoint} already holds answers; drop `resume` or name a new checkpoint")
    return Observations.load(checkpoint)
