"""How a rule hands named files and typed settings to its script."""

import argparse
import json
import os
import resource
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import get_type_hints

from noisy_markets.errors import InputError
from plumbing.versions import STAMP, versions

_RSS_UNIT = 1 if sys.platform == "darwin" else 1024


def run(script: Callable[..., None]) -> None:
    """Call `script` with one command-line option per parameter: a path, a list of paths, or settings as JSON.

    Bad input ends it with one message and status 2.
    """
    parser = argparse.ArgumentParser()
    parser.add_argument("--fingerprint", help="of the code; it is here so that Snakemake sees a change")
    for name, kind in get_type_hints(script).items():
        if name == "settings":
            parser.add_argument("--settings", type=partial(_settings, kind), required=True)
        elif name != "return":
            many = kind == list[Path]
            parser.add_argument(f"--{name}", type=Path if many else kind, nargs="*" if many else None, required=True)
    arguments, start = vars(parser.parse_args()), time.monotonic()
    print(f"Code {arguments.pop('fingerprint')}, settings {arguments.get('settings')}", flush=True)
    print(f"BLAS threads: {os.getenv('OPENBLAS_NUM_THREADS', 'not limited')}", flush=True)
    try:
        script(**arguments)
    except InputError as error:
        print(f"celearn: {error}", file=sys.stderr)
        sys.exit(2)
    print(STAMP + json.dumps(versions(sys.modules)))
    print(f"Took {time.monotonic() - start:.1f} s after imports, and {peak_megabytes():.0f} MB")


def _settings(kind: type, text: str) -> object:
    return kind(**json.loads(text))


def peak_megabytes() -> float:
    """The most memory that this process, or a child of it such as CBC, has held."""
    peaks = [resource.getrusage(who).ru_maxrss for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)]
    return max(peaks) * _RSS_UNIT / 1e6
