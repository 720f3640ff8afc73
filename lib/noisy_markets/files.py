"""Writing a file whole or not at all."""

import os
import shutil
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from noisy_markets.errors import InputError

PathLike = str | os.PathLike[str]


@contextmanager
def atomic(path: PathLike) -> Iterator[Path]:
    """A draft to write to, which replaces `path` only if the block succeeds, and keeps its permissions."""
    target = Path(path)
    try:
        if target.exists() and not target.is_file():  # A pipe or a device cannot be replaced.
            yield target
            return
        target = target.resolve()
        draft = target.with_name(f".{os.getpid()}.{target.name}")
        try:
            if target.exists():
                draft.touch()
                draft.chmod(stat.S_IMODE(target.stat().st_mode) | stat.S_IWUSR)  # A private file's draft is private.
            yield draft
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot write it ({error.strerror}); check the folder and its space") from error
