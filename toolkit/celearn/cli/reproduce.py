"""`celearn reproduce`: Snakemake on the packaged workflow."""

import os
import sys
from argparse import Namespace
from pathlib import Path
from typing import NoReturn

from celearn.cli.workflow import workflow_folder


def run(options: Namespace) -> NoReturn:
    """Become Snakemake, so that signals and the exit status are its own."""
    snakefile = workflow_folder() / "Snakefile"
    arguments = [_with_packaged_profile(word) for word in options.arguments]
    os.execv(sys.executable, [sys.executable, "-m", "snakemake", "--snakefile", str(snakefile), *arguments])


def _with_packaged_profile(word: str) -> str:
    """Let `--profile profiles/slurm` mean the packaged profile where the working folder has none."""
    flag, equals, value = word.rpartition("=")  # The word is either --profile=VALUE or the value alone.
    packaged = workflow_folder() / value
    if value.startswith("profiles/") and not Path(value).exists() and packaged.exists():
        return f"{flag}{equals}{packaged}"
    return word
