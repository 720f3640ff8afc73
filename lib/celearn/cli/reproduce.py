"""`celearn reproduce`: Snakemake on the packaged workflow, in the current folder."""

import os
import sys
from pathlib import Path
from typing import NoReturn

_SETTINGS = {"--config": "--config", "-C": "--config", "--configfile": "--configfile", "--configfiles": "--configfile"}


def reproduce(arguments: list[str]) -> NoReturn:
    """Become Snakemake, so that signals and the exit status are its own."""
    package = Path(__file__).resolve().parents[1]
    workflow = package / "packaged" if (package / "packaged").is_dir() else package.parents[1]
    words = [_packaged(word, workflow) for word in merged_settings(arguments)]
    os.execv(
        sys.executable,
        [sys.executable, "-m", "snakemake", "--snakefile", str(workflow / "Snakefile"), *words],
    )


def merged_settings(arguments: list[str]) -> list[str]:
    """The arguments with every --config as one, and every --configfile too. Snakemake would keep only the last."""
    others, lists, current = [], {"--config": list[str](), "--configfile": list[str]()}, None
    for k, word in enumerate(arguments):
        flag, _, attached = ("-C", "", word[2:]) if word.startswith("-C") else word.partition("=")
        if word == "--":
            return [*merged_settings(arguments[:k]), *arguments[k:]]
        if flag in _SETTINGS:
            current = _SETTINGS[flag]
            lists[current] += [attached] * bool(attached)
        elif current and not word.startswith("-") and (current == "--configfile" or "=" in word or not lists[current]):
            lists[current].append(word)
        else:
            current = None
            others.append(word)
    return others + [word for flag, values in lists.items() if values for word in (flag, *values)]


def _packaged(word: str, workflow: Path) -> str:
    """Let `--profile profiles/slurm` mean the packaged profile where the folder has none."""
    flag, equals, value = word.rpartition("=")
    if value.startswith("profiles/") and not Path(value).exists() and (workflow / value).exists():
        return f"{flag}{equals}{workflow / value}"
    return word
