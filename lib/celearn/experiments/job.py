"""How a rule hands files and settings to its script."""

import argparse
import json
import resource
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from celearn.errors import InputError

Settings = dict[str, Any]
Row = dict[str, Any]

_RSS_UNIT = 1 if sys.platform == "darwin" else 1024


@dataclass(frozen=True)
class Job:
    """One run of a script."""

    settings: Settings
    inputs: list[Path]
    outputs: list[Path]


def run(script: Callable[[Job], None]) -> None:
    """Call `script` with the command line's job. Bad input ends it with one message and status 2."""
    parser = argparse.ArgumentParser()
    parser.add_argument("--settings", type=json.loads, required=True)
    parser.add_argument("--inputs", type=Path, nargs="*", default=[])
    parser.add_argument("--outputs", type=Path, nargs="+", required=True)
    job, start = Job(**vars(parser.parse_args())), time.monotonic()
    print(f"Settings: {json.dumps(job.settings)}", flush=True)
    try:
        script(job)
    except InputError as error:
        print(f"celearn: {error}", file=sys.stderr)
        sys.exit(2)
    print(f"Wrote {', '.join(map(str, job.outputs))}")
    print(f"Took {time.monotonic() - start:.1f} s after imports, and {peak_megabytes():.0f} MB")


def peak_megabytes() -> float:
    """The most memory that this process, or a child of it such as CBC, has held."""
    peaks = [resource.getrusage(who).ru_maxrss for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)]
    return max(peaks) * _RSS_UNIT / 1e6
