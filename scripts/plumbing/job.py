"""How a rule hands named files and typed settings to its script, and how the job's files get their record."""

import argparse
import json
import os
import resource
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, NewType, get_type_hints

from noisy_markets.errors import InputError
from plumbing import records

Output = NewType("Output", Path)
"""A file that a script writes. It reads those that are a plain `Path`."""

_RSS_UNIT = 1 if sys.platform == "darwin" else 1024


def run(script: Callable[..., None]) -> None:
    """Call `script` with one command-line option per parameter: a path, a list of paths, or settings as JSON.

    Bad input ends it with one message and status 2.
    """
    kinds = {name: kind for name, kind in get_type_hints(script).items() if name != "return"}
    parser = argparse.ArgumentParser()
    parser.add_argument("--fingerprint", help="of the code, for the record and so that Snakemake sees a change")
    parser.add_argument("--step", help="the name under which to record the settings; without it, nothing is recorded")
    parser.add_argument("--folder", type=Path, help="the output folder, if the step makes a table or a figure")
    parser.add_argument("--settings", type=json.loads, required=True)
    for name in kinds.keys() - {"settings"}:
        many = kinds[name] in (list[Path], list[Output])
        parser.add_argument(f"--{name}", type=Path, nargs="*" if many else None, required=True)
    options, start = parser.parse_args(), time.monotonic()
    print(f"Code {options.fingerprint}, settings {json.dumps(options.settings)}", flush=True)
    print(f"BLAS threads: {os.getenv('OPENBLAS_NUM_THREADS', 'not limited')}", flush=True)
    print(f"Python: {sys.executable}", flush=True)
    arguments = {name: getattr(options, name) for name in kinds} | {"settings": kinds["settings"](**options.settings)}
    try:
        script(**arguments)
        if options.step:
            _record(options, kinds)
    except InputError as error:
        print(f"celearn: {error}", file=sys.stderr)
        sys.exit(2)
    print(f"Took {time.monotonic() - start:.1f} s after imports, and {peak_megabytes():.0f} MB")


def _record(options: argparse.Namespace, kinds: Mapping[str, Any]) -> None:
    def paths(one: object, many: object) -> Iterator[Path]:
        for name, kind in kinds.items():
            if kind == one:
                yield getattr(options, name)
            elif kind == many:
                yield from getattr(options, name)

    inputs, outputs = list(paths(Path, list[Path])), list(paths(Output, list[Output]))
    record = records.of_job(options.step, options.settings, {Path(sys.argv[0]).stem: options.fingerprint}, inputs)
    for path in outputs:
        if path.suffix == ".npz":
            records.add_to_archive(record, path)
    if options.folder:
        records.write_beside(record, outputs, options.folder, options.step)


def peak_megabytes() -> float:
    """The most memory that this process, or a child of it such as CBC, has held."""
    peaks = [resource.getrusage(who).ru_maxrss for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)]
    return max(peaks) * _RSS_UNIT / 1e6
