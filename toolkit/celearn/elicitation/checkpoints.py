"""Losing no answer. The checkpoint file keeps them, and so does any exception."""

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
"""Of a run's time. Saves are skipped while they have taken more than this."""
_UNNOTICED_SECONDS = 0.1
"""They may always take this long in all."""
_RANGE_NOTE = "Resume with the range that the oracle truly has, and every answer counts in full."


@contextmanager
def saved_answers(resume: Observations | None, checkpoint: PathLike | None) -> Iterator[Observations | None]:
    """The answers that a run starts from, if there are any. No other run can use the checkpoint during the block."""
    if checkpoint is None:
        yield resume
        return
    with _locked(checkpoint):
        if Path(checkpoint).exists():
            require(resume is None, f"{checkpoint} already holds answers; drop `resume` or name a new checkpoint")
            resume = Observations.load(checkpoint)
        yield resume


@contextmanager
def _locked(checkpoint: PathLike) -> Iterator[None]:
    """The lock is on a file of its own, since each save replaces the checkpoint. It ends with its process."""
    from filelock import FileLock, Timeout  # Late, as it is slow to import.

    path = Path(checkpoint).resolve()
    require(path.parent.is_dir(), f"{checkpoint}: cannot write it (there is no such folder); check the path")
    with ExitStack() as stack:
        try:
            stack.enter_context(FileLock(path.with_name(f".{path.name}.lock"), timeout=0))
        except Timeout:
            problem = "another run is using this checkpoint, and each would overwrite the other's answers"
            raise InputError(f"{checkpoint}: {problem}; let that run end, or name another checkpoint") from None
        except OSError as error:
            raise InputError(f"{checkpoint}: cannot write it ({error.strerror}); check the folder") from error
        yield


@contextmanager
def checkpointing(current: Callable[[], Observations], checkpoint: PathLike | None) -> Iterator[Callable[[], None]]:
    """Save before the first query, which fails early on a bad path, and on the way out. Yields a call for each reply.

    If the oracle turns out to be replaying an earlier run, none of this run's answers can be trusted, and none is kept.
    """
    start = current()
    before = start.carried_to(start.pairs, start.value_range, start.noise_scale)
    is_replay = False
    started = time.monotonic()
    seconds_saving = 0.0

    def kept() -> Observations:
        return before if is_replay else current()

    def save() -> None:
        if checkpoint is not None:
            kept().save(checkpoint)

    def save_if_due() -> None:
        nonlocal seconds_saving
        now = time.monotonic()
        if seconds_saving <= _UNNOTICED_SECONDS + _SAVING_SHARE * (now - started):
            save()
            seconds_saving += time.monotonic() - now

    try:
        save()
        with nullcontext() if checkpoint is None else ending_with(save):
            try:
                yield save_if_due
            except ReplayError as error:
                is_replay = error.of_earlier_run
                raise
    except BaseException as error:
        vars(error)["observations"] = kept()
        error.add_note(f"{kept().queries:,} answers are kept in this exception's `observations`.")
        if len(kept().out_of_range) > len(before.out_of_range):
            error.add_note(_RANGE_NOTE)
        raise
