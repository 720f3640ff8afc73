"""What every script does around its own work: it logs, and it records what made its files."""

import gc
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from noisy_markets.errors import InputError
from plumbing import records

Snakemake = Any
"""The object that `script:` gives a script, with its rule's `input`, `output` and `params`."""


def run(main: Callable[[Snakemake], None], snakemake: Snakemake) -> None:
    """Call `main`, with all that it prints in the rule's log. Bad input ends it with one message and status 2."""
    with Path(snakemake.log[0]).open("w") as log:
        os.dup2(log.fileno(), sys.stdout.fileno())
        os.dup2(log.fileno(), sys.stderr.fileno())
    print(f"Python: {sys.executable}")
    print(f"BLAS threads: {os.getenv('OPENBLAS_NUM_THREADS')}")
    print(f"Settings: {dict(snakemake.params.items())}", flush=True)
    gc.freeze()  # The imports live until the end. Searching them for garbage takes a tenth of a second or more.
    try:
        with records.recording(snakemake, script=Path(main.__globals__["__file__"])):
            main(snakemake)
    except InputError as error:
        print(f"celearn: {error}", file=sys.stderr)
        sys.exit(2)
