"""`celearn examples`: copy the manual's example files, which an installed package keeps out of sight."""

import shutil
from argparse import Namespace

from celearn.cli.workflow import workflow_folder
from noisy_markets.errors import InputError


def run(options: Namespace) -> str:
    """Copy the examples, and return what to print."""
    examples = workflow_folder() / "examples"
    try:
        shutil.copytree(examples, options.folder, ignore=shutil.ignore_patterns("__pycache__"))
    except OSError as error:
        raise InputError(f"{options.folder}: cannot make it ({error.strerror}); name a new folder") from error
    return f"Copied the examples to {options.folder}"
