"""`celearn reproduce`: Snakemake on the packaged workflow, in the current folder."""

import os
import sys
from pathlib import Path
from typing import NoReturn


def reproduce(arguments: list[str]) -> NoReturn:
    """Become Snakemake, so that signals and the exit status are its own."""
    package = Path(__file__).resolve().parents[1]
    workflow = package / "packaged" if (package / "packaged").is_dir() else package.parents[1]
    words = [_packaged(word, workflow) for word in arguments]
    os.execv(
        sys.executable,
        [sys.executable, "-m", "snakemake", "--snakefile", str(workflow / "Snakefile"), *words],
    )


def _packaged(word: str, workflow: Path) -> str:
    """Let `--profile profiles/slurm` mean the packaged profile where the folder has none."""
    flag, equals, value = word.rpartition("=")
    if value.startswith("profiles/") and not Path(value).exists() and (workflow / value).exists():
        return f"{flag}{equals}{workflow / value}"
    return word
