"""The records of an output folder, gathered in provenance.json."""

import json
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from noisy_markets.archive import atomic
from noisy_markets.errors import InputError
from plumbing import records
from plumbing.records import Record

_FORMAT_VERSION = 1
_STAGES = ("markets", "estimates", "outcomes", "learning", "demand")


def write(folder: Path, config: dict[str, Any], code: dict[str, str]) -> None:
    """Write provenance.json: each result's record, and the `config` and the `code` of the run that has just ended."""
    results = {name: record for name, record in records.of_results(folder) if _is_current(record, folder)}
    names_by_versions = defaultdict(list)
    for name, record in [*_batches(folder), *results.items()]:
        names_by_versions[json.dumps(record["versions"])].append(name)
    document = {
        "format_version": _FORMAT_VERSION,
        "results": results,
        "seed": config["seed"],
        "versions": records.versions([*records.PACKAGES, "snakemake"]),
        "code": code,
        "config": config,
        "made_with": [{"versions": json.loads(key), "results": names} for key, names in names_by_versions.items()],
    }
    with atomic(folder / "provenance.json") as draft:
        draft.write_text(json.dumps(records.portable(document), indent=2) + "\n", encoding="utf-8")


def _is_current(record: Record, folder: Path) -> bool:
    """Whether some of the record's files are still in the folder, and none has changed."""
    is_present = any((folder / name).is_file() for name in record["files"])
    return is_present and not records.changed_files(record, folder)


def _batches(folder: Path) -> Iterator[tuple[str, Record]]:
    """The name and the record of each batch of each stage."""
    for stage in _STAGES:
        for path in sorted((folder / stage).rglob("[!.]*.npz")):
            with suppress(InputError):  # The job that reads a damaged batch reports it.
                if record := records.in_archive(path):
                    yield path.relative_to(folder).with_suffix("").as_posix(), record
