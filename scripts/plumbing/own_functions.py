"""Finding the functions that a config names as FILE.py:FUNCTION."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from experiments.own_code import blaming
from experiments.settings import OwnFunction
from noisy_markets.errors import require
from plumbing.config import is_own
from plumbing.fingerprint import own_digest, own_versions


@dataclass(frozen=True)
class Finder:
    """It looks in the working folder, and beside each of the `configfiles`."""

    configfiles: Sequence[Path] = ()

    def resolved(self, stated: str, entry: str) -> str | OwnFunction:
        """A name of ours as it is, or else the researcher's function. `entry` is where the config states it."""
        if not is_own(stated):
            return stated
        file, _, name = stated.rpartition(":")
        with blaming(entry):
            require(file.endswith(".py") and name.isidentifier(), f"write {stated} as FILE.py:FUNCTION")
            path = self._located(Path(file).expanduser())
        return OwnFunction(entry=entry, file=str(path), name=name, digest=own_digest(path), packages=own_versions(path))

    def _located(self, file: Path) -> Path:
        folders = [Path.cwd(), *(Path(configfile).absolute().parent for configfile in self.configfiles)]
        found = list(dict.fromkeys((folder / file).resolve() for folder in folders if (folder / file).is_file()))
        require(bool(found), f"there is no file {file}, here or beside the config file; check the path")
        require(
            len({path.read_bytes() for path in found}) == 1,
            f"{file} could mean {found[0]} or {found[-1]}; rename one, or give the whole path",
        )
        return file if file.is_absolute() else Path(os.path.relpath(found[-1]))
