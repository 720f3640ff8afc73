"""The records of an output folder, gathered in one file and one page."""

import json
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from plumbing import records
from plumbing.records import Record
from reporting.pages import as_html, write_text

_FORMAT_VERSION = 1
_PAGE = """\
# Provenance

Each result was made with the seed, settings, code and versions under its own name. They may differ from one result to
the next, since a run makes only what it is asked for.

| Result | Seed | Files |
| --- | --- | --- |
{rows}

{details}
## The latest run

```
{latest}
```
"""


@dataclass(frozen=True, kw_only=True)
class LatestRun:
    """Its seed, the packages installed for it, the fingerprint of each script, and its whole config."""

    seed: int
    versions: dict[str, str]
    code: dict[str, str]
    config: dict[str, Any]


def write(latest: LatestRun, path: Path) -> None:
    """Write the provenance of the folder that holds `path`, as JSON and beside it as a page."""
    results = _results(path.parent)
    write_text(path, _as_json(latest, results, path.parent))
    rows = [f"| `{name}` | {result['seed']} | {len(result['files'])} |" for name, result in results.items()]
    details = [f"## `{name}`\n\n```\n{json.dumps(result, indent=2)}\n```\n" for name, result in results.items()]
    page = _PAGE.format(rows="\n".join(rows), details="\n".join(details), latest=json.dumps(vars(latest), indent=2))
    write_text(path.with_suffix(".html"), as_html(page))


def is_current(latest: LatestRun, path: Path) -> bool:
    """Whether `write` would leave the file as it is."""
    return path.is_file() and path.read_bytes() == _as_json(latest, _results(path.parent), path.parent).encode()


def _results(folder: Path) -> dict[str, Record]:
    home = folder / "records"
    names = sorted(path.relative_to(home).as_posix().removesuffix(".json") for path in home.rglob("[!.]*.json"))
    return {name: record for name in names if (record := records.beside(folder, name))}


def _as_json(latest: LatestRun, results: dict[str, Record], folder: Path) -> str:
    names = defaultdict(list)
    for name, record in (_batches(folder) | results).items():
        names[json.dumps(records.imported_versions(record))].append(name)
    made_with = [{"versions": json.loads(versions), "results": alike} for versions, alike in names.items()]
    document = {"format_version": _FORMAT_VERSION, "results": results, **vars(latest), "made_with": made_with}
    return json.dumps(document, indent=2) + "\n"


def _batches(folder: Path) -> dict[str, Record]:
    paths = [path for stage in records.STAGES for path in sorted((folder / stage).rglob("[!.]*.npz"))]
    named = {path.relative_to(folder).as_posix().removesuffix(".npz"): records.in_archive(path) for path in paths}
    return {name: record for name, record in named.items() if record}
