"""Finding a researcher's files: the functions that a config names as FILE.py:FUNCTION, and the data that they read."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from importlib.metadata import packages_distributions
from pathlib import Path

from experiments.own_code import OwnFunction, blaming
from noisy_markets.errors import require
from plumbing import records
from plumbing.config import is_own
from plumbing.own_imports import helpers, imported_names

_distributions = cache(packages_distributions)


@dataclass(frozen=True)
class Finder:
    """Finds the files that a config names, in the working folder or beside one of the `configfiles`."""

    configfiles: Sequence[Path] = ()

    def function(self, stated: str, entry: str) -> str | OwnFunction:
        """A name of ours as it is, or else the researcher's function. `entry` is where the config states it."""
        if not is_own(stated):
            return stated
        file, _, name = stated.rpartition(":")
        with blaming(entry):
            require(file.endswith(".py") and name.isidentifier(), f"write {stated} as FILE.py:FUNCTION")
            return OwnFunction(entry=entry, file=self._located(file), name=name)

    def data(self, stated: Iterable[str], entry: str) -> dict[str, str]:
        """The checksum of each of an entry's `inputs`, by its path. So other data are other settings."""
        with blaming(f"{entry}.inputs"):
            return {path: records.checksum(path) for path in map(self._located, stated)}

    def _located(self, stated: str) -> str:
        """The file's path from the working folder. A name that matches files with different contents is refused."""
        file = Path(stated).expanduser()
        folders = [Path.cwd(), *(Path(configfile).absolute().parent for configfile in self.configfiles)]
        matches = [(folder / file).resolve() for folder in folders if (folder / file).is_file()]
        matches = list(dict.fromkeys(matches))
        require(bool(matches), f"there is no file {file}, here or beside the config file; check the path")
        is_unambiguous = len(matches) == 1 or len({records.checksum(match) for match in matches}) == 1
        require(is_unambiguous, f"{file} could mean {matches[0]} or {matches[-1]}; rename one, or give the whole path")
        return os.path.relpath(matches[-1])


def code_files(functions: Iterable[object]) -> list[Path]:
    """The files of those `functions` that are a researcher's, and the files beside them that they import."""
    files: set[Path] = set()
    for function in functions:
        if isinstance(function, dict):  # An OwnFunction.
            file = Path(function["file"])
            files.add(file)
            for helper_files in helpers(file).values():
                files.update(helper_files)
    return sorted(files)


def code_versions(functions: Iterable[object]) -> dict[str, str]:
    """A hash of the functions' `code_files`, and the versions of the packages that they import.

    Snakemake misses an input that is swapped for an older file, but it does compare params.
    """
    files = code_files(functions)
    if not files:
        return {}
    packages = {package for name in imported_names(files) for package in _distributions().get(name, ())}
    return records.versions(sorted(packages)) | {"own code": records.hash_of_files(files)}
