"""Keeping a run's samples however it ends: in the checkpoint file, and on any exception that escapes."""

import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, nullcontext
from pathlib import Path

from celearn.elicitation.replays import ReplayError
from celearn.evidence.observations import Observations
from celearn.support.signals import ending_with
from noisy_markets.archive import PathLike
from noisy_markets.errors import InputError, require

_SAVING_SHARE = 0.1
"""Saves are skipped while they have taken more than this share of the run's time."""
_FREE_SAVING_SECONDS = 0.1
"""On top of that share, saves may always take this long in all."""


@contextmanager
def saved_observations(resume: Observations | None, checkpoint: PathLike | None) -> Iterator[Observations | None]:
    """The observations that a run resumes from, if any. No other run can use the checkpoint during the block."""
    if checkpoint is None:
        yield resume
        return
    with _locked(checkpoint):
        if Path(checkpoint).exists():
            require(resume is None, f"{checkpoint} already holds samples; drop `resume` or name a new checkpoint")
            resume = Observations.load(checkpoint)
        yield resume


@contextmanager
def _locked(checkpoint: PathLike) -> Iterator[None]:
    """Lock a file beside the checkpoint, since each save replaces the checkpoint. The lock ends with its process."""
    from filelock import FileLock, Timeout  # Late, as it is slow to import.

    path = Path(checkpoint).resolve()
    require(path.parent.is_dir(), f"{checkpoint}: cannot write it (there is no such folder); check the path")
    with ExitStack() as stack:
        try:
            stack.enter_context(FileLock(path.with_name(f".{path.name}.lock"), timeout=0))
        except Timeout:
            problem = "another run is using this checkpoint, and each would overwrite the other's samples"
            raise InputError(f"{checkpoint}: {problem}; let that run end, or name another checkpoint") from None
        except OSError as error:
            raise InputError(f"{checkpoint}: cannot write it ({error.strerror}); check the folder") from error
        yield


@contextmanager
def checkpointing(current: Callable[[], Observations], checkpoint: PathLike | None) -> Iterator[Callable[[], None]]:
    """Keep the `current()` observations safe during the block, and yield a function to call after each reply.

    The checkpoint is saved at the start, so that a bad path fails before any query, and again however the block ends.
    With or without a checkpoint, an exception gets the observations as its attribute `observations`.
    """
    saver = _Saver(current, checkpoint)
    try:
        saver.save()
        saving_at_the_end = nullcontext() if checkpoint is None else ending_with(saver.save)
        with saving_at_the_end:
            try:
                yield saver.save_if_due
            except ReplayError as error:
                saver.distrusts_this_run = error.of_earlier_run
                raise
    except BaseException as error:
        saver.attach_to(error)
        raise


class _Saver:
    """Decides which observations a run keeps, and how often they are written."""

    def __init__(self, current: Callable[[], Observations], checkpoint: PathLike | None) -> None:
        self._current = current
        self._checkpoint = checkpoint
        start = current()
        self._copy_at_start = start.carried_to(start.pairs, start.value_range, start.noise_scale)
        self._start_time = time.monotonic()
        self._seconds_saving = 0.0
        self.distrusts_this_run = False
        """Whether the oracle was found to replay an earlier run. None of this run's samples is then kept."""

    def _kept(self) -> Observations:
        return self._copy_at_start if self.distrusts_this_run else self._current()

    def save(self) -> None:
        if self._checkpoint is not None:
            self._kept().save(self._checkpoint)

    def save_if_due(self) -> None:
        now = time.monotonic()
        seconds_allowed = _FREE_SAVING_SECONDS + _SAVING_SHARE * (now - self._start_time)
        if self._seconds_saving <= seconds_allowed:
            self.save()
            self._seconds_saving += time.monotonic() - now

    def attach_to(self, error: BaseException) -> None:
        kept = self._kept()
        vars(error)["observations"] = kept
        error.add_note(f"{kept.queries:,} samples are kept in this exception's `observations`.")
        if len(kept.out_of_range) > len(self._copy_at_start.out_of_range):
            error.add_note("Resume with the range that the oracle truly has, and every sample counts in full.")
