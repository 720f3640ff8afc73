"""What made each file, kept with the file and not in `.snakemake/`, so that it still holds for a copy.

A stage's archive holds its record as a member. A table or a figure has no room for one, so its record is a file under
`records/`, which names it by its digest.
"""

import json
import shutil
import sys
import zipfile
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypedDict

from noisy_markets.archive import atomic, opened
from noisy_markets.errors import InputError, require
from plumbing.fingerprint import digest
from plumbing.versions import PACKAGES, versions

FORMAT_VERSION = 1
STAGES = ("markets", "estimates", "outcomes", "learning", "demand")
"""The folders that hold batches."""
_MEMBER = "record.json"
_AND = ", "


class Record(TypedDict):
    """What made a job's files and, before them, its inputs. Where jobs differ in code or versions, it lists all."""

    format_version: int
    seed: int | None
    settings: dict[str, Any]
    """By step, such as `estimates/gsvm/eap.exact`."""
    code: dict[str, str]
    """The fingerprint of each script."""
    versions: dict[str, str]
    imported: list[str]
    """The packages that some job used. The other versions are merely those installed for the last job."""
    files: dict[str, str]
    """For a table or a figure, the digest of each file, by its path in the output folder."""


def of_job(step: str, settings: object, code: Mapping[str, str], inputs: Sequence[Path]) -> Record:
    """The record of the job that this process has just done. Inputs from different experiments are refused."""
    imported = [package for package in PACKAGES if package in sys.modules]
    earlier = {path: _of_input(path) for path in inputs}
    all_settings: dict[str, Any] = {}
    for path, record in earlier.items():
        for name, used in record["settings"].items():
            require(all_settings.setdefault(name, used) == used, _mixed(path, f"other settings for {name}"))
    all_settings[step] = settings
    seeds = {used["seed"] for used in all_settings.values() if "seed" in used}
    if len(seeds) > 1:
        raise InputError(_mixed(inputs[0], "another seed"))
    in_use = [versions(imported), *map(imported_versions, earlier.values())]
    return Record(
        format_version=FORMAT_VERSION,
        seed=min(seeds, default=None),
        settings=all_settings,
        code=_joined([*(record["code"] for record in earlier.values()), code]),
        versions=versions() | _joined(in_use),
        imported=[package for package in PACKAGES if any(package in used for used in in_use)],
        files={},
    )


def imported_versions(record: Record) -> dict[str, str]:
    """The versions of Python, of celearn and of the packages that some job used."""
    unused = set(PACKAGES) - set(record["imported"])
    return {package: version for package, version in record["versions"].items() if package not in unused}


def add_to_archive(record: Record, path: Path) -> None:
    """Store `record` inside a finished archive."""
    with atomic(path) as draft:
        shutil.copyfile(path, draft)
        with zipfile.ZipFile(draft, "a") as archive:
            archive.writestr(zipfile.ZipInfo(_MEMBER), json.dumps(record))


def write_beside(record: Record, files: Iterable[Path], folder: Path, step: str) -> None:
    """Store the record of a result's `files`, which are in the output `folder`."""
    record = record | {"files": {path.relative_to(folder).as_posix(): digest(path) for path in files}}
    with atomic(folder / "records" / f"{step}.json") as draft:
        draft.write_text(json.dumps(record, indent=2) + "\n", encoding="utf-8")


def in_archive(path: Path) -> Record | None:
    """The record inside an archive, or None if it has none that can be read."""
    try:
        with opened(path) as archive:
            return _parsed(archive.read(_MEMBER))
    except InputError:
        return None


def beside(folder: Path, step: str) -> Record | None:
    """The record of a result, or None if it has none, or if one of its files is not the one that was recorded."""
    try:
        record = _parsed((folder / "records" / f"{step}.json").read_bytes())
    except OSError:
        return None
    if record is None:
        return None
    present = {name: recorded for name, recorded in record["files"].items() if (folder / name).is_file()}
    is_true = all(digest(folder / name) == recorded for name, recorded in present.items())
    return record | {"files": present} if present and is_true else None


def _parsed(text: bytes) -> Record | None:
    try:
        record: Record = json.loads(text)
        return record if record["format_version"] <= FORMAT_VERSION else None
    except (ValueError, KeyError, TypeError):
        return None


def _of_input(path: Path) -> Record:
    record = in_archive(path)
    if record is None:
        raise InputError(f"{path} does not say what made it; delete it and run again")
    return record


def _mixed(path: Path, difference: str) -> str:
    return (
        f"this job's inputs, such as {path}, come from runs with {difference}; "
        "run again without --allowed-rules, so that they are made again"
    )


def _joined(mappings: Iterable[Mapping[str, str]]) -> dict[str, str]:
    """For each key, all the values that it has."""
    values = defaultdict(set)
    for mapping in mappings:
        for key, value in mapping.items():
            values[key].update(value.split(_AND))
    return {key: _AND.join(sorted(found)) for key, found in values.items()}
