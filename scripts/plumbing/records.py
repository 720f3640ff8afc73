"""The record of what made a file. It stays with the file, and not in `.snakemake/`, so that it holds for a copy too.

A stage's archive has its record as a member. A table or a figure has no room for one, so its record is a file under
`records/`, with a checksum of each file that it covers.
"""

import hashlib
import json
import os
import platform
import shutil
import sys
import zipfile
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path, PurePath
from typing import Any, TypedDict

import noisy_markets
from noisy_markets.archive import atomic, opened
from noisy_markets.errors import InputError

PACKAGES = (
    "numpy",
    "scipy",
    "numba",
    "highspy",
    "pulp",
    "ortools",
    "pandas",
    "matplotlib",
    "seaborn",
    "openpyxl",
    "tabulate",
)
"""The packages whose version can change a result."""
_FORMAT_VERSION = 1
_MEMBER = "record.json"
_HINT = "delete it and run again"


class Record(TypedDict):
    """What made a job's files and, before them, its inputs. Where jobs differ in code or versions, it lists all."""

    format_version: int
    seed: int
    marker: str
    """The job's own marker, by its path under settings/. Records from earlier releases have none."""
    settings: dict[str, Any]
    """The params of each step, under a name such as `estimates/gsvm/eap.exact`."""
    code: dict[str, str]
    """For each script, a hash of the Python files among its rule's inputs, of which it is one."""
    versions: dict[str, str]
    imported: list[str]
    """Those of PACKAGES that some job used."""
    files: dict[str, str]
    """For a table or a figure, the checksum of each file, by its path in the output folder."""


@contextmanager
def recording(snakemake: Any, script: Path) -> Iterator[None]:
    """Check that a job's inputs are current, and give its outputs their record once the block has written them."""
    folder = Path(snakemake.input.settings).parents[2]  # The marker is <results>/settings/STEP/HASH.
    settings = dict(snakemake.params.items())
    settings.pop("versions", None)
    record = _inherited_record(snakemake, folder)
    record["settings"][portable(_step_name(snakemake, folder))] = portable(settings)
    record["code"][script.stem] = hash_of_files(path for path in snakemake.input if path.endswith(".py"))

    yield

    imported = [name for name in PACKAGES if name in sys.modules]
    record["imported"] = [name for name in PACKAGES if name in imported or name in record["imported"]]
    record["versions"] = _joined([record["versions"], versions(imported)])
    _store(record, snakemake, folder)


def _step_name(snakemake: Any, folder: Path) -> str:
    """The name of a result, such as `tables/table1`, or the folder of a batch, such as `estimates/gsvm/eap.exact`."""
    if record_file := snakemake.output.get("record"):
        return os.path.relpath(Path(record_file).with_suffix(""), folder / "records")
    return os.path.relpath(Path(snakemake.output[0]).parent, folder)


def _store(record: Record, snakemake: Any, folder: Path) -> None:
    """Put the record into each archive that the job wrote, and into its output `record` if it has one."""
    record_file = snakemake.output.get("record")
    outputs = [Path(path) for path in snakemake.output if path != record_file]
    for path in outputs:
        if path.suffix == ".npz":
            add_to_archive(record, path)
    if record_file:
        record["files"] = {os.path.relpath(path, folder): checksum(path) for path in outputs}
        with atomic(record_file) as draft:
            draft.write_text(json.dumps(record, indent=2) + "\n", encoding="utf-8")


def _inherited_record(snakemake: Any, folder: Path) -> Record:
    """The start of a job's record: the records of its inputs, merged."""
    earlier = [_current_record(path, folder) for path in map(Path, snakemake.input) if path.suffix in (".npz", ".json")]
    settings: dict[str, Any] = {}
    for record in earlier:
        settings |= record["settings"]
    return Record(
        format_version=_FORMAT_VERSION,
        seed=snakemake.config["seed"],
        marker=Path(snakemake.input.settings).relative_to(folder / "settings").as_posix(),
        settings=settings,
        code=_joined(record["code"] for record in earlier),
        versions=_joined(record["versions"] for record in earlier),
        imported=[name for record in earlier for name in record["imported"]],
        files={},
    )


def _current_record(path: Path, folder: Path) -> Record:
    """The record in an input. A stale input, from other settings or changed since it was made, is refused."""
    record: Record | None = in_archive(path) if path.suffix == ".npz" else json.loads(path.read_bytes())
    if record is None:
        raise InputError(f"{path} does not say what made it; {_HINT}")
    if "marker" not in record or not (folder / "settings" / record["marker"]).exists():
        raise InputError(f"{path} was made with another seed or other settings; {_HINT}, or add --forceall")
    if changed := changed_files(record, folder):
        raise InputError(f"{folder / changed[0]} has changed since it was made; {_HINT}")
    return record


def _joined(mappings: Iterable[Mapping[str, str]]) -> dict[str, str]:
    """For each key, all the values that it has in the mappings, sorted and separated by commas."""
    values = defaultdict(set)
    for mapping in mappings:
        for key, value in mapping.items():
            values[key].update(value.split(", "))
    return {key: ", ".join(sorted(found)) for key, found in values.items()}


def add_to_archive(record: Record, path: Path) -> None:
    """Store `record` inside a finished archive."""
    with atomic(path) as draft:
        shutil.copyfile(path, draft)
        with zipfile.ZipFile(draft, "a") as archive:
            archive.writestr(zipfile.ZipInfo(_MEMBER), json.dumps(record))


def in_archive(path: Path) -> Record | None:
    """The record inside an archive, if it has one."""
    with opened(path) as archive:
        return json.loads(archive.read(_MEMBER)) if _MEMBER in archive.namelist() else None


def of_results(folder: Path) -> Iterator[tuple[str, Record]]:
    """Each record under records/ in an output folder, with a name such as `tables/table1`."""
    for path in sorted((folder / "records").rglob("[!.]*.json")):
        with suppress(ValueError):  # A damaged record describes nothing.
            record = json.loads(path.read_bytes())
            if "files" in record:
                yield path.relative_to(folder / "records").with_suffix("").as_posix(), record


def changed_files(record: Record, folder: Path) -> list[str]:
    """Those of a record's files that are in the output `folder`, but not as they were made."""
    files = record["files"].items()
    return [name for name, recorded in files if (folder / name).is_file() and checksum(folder / name) != recorded]


def portable(value: Any) -> Any:
    """`value` as JSON, with each path that leaves the working folder cut to its last part. Records get shared."""
    if isinstance(value, Mapping):
        return {portable(key): portable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [portable(item) for item in value]
    if isinstance(value, str | PurePath):
        text = str(value)
        name = PurePath(text).name
        leaves_working_folder = text.startswith(("/", "~/", "../"))
        return name if leaves_working_folder and name else text
    return value if isinstance(value, int | float | None) else str(value)


def checksum(path: str | Path) -> str:
    """The SHA-256 of a file's content."""
    with Path(path).open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def hash_of_files(paths: Iterable[str | Path]) -> str:
    """A short hash of what some files hold, wherever they are."""
    return hashlib.sha256("".join(sorted(map(checksum, paths))).encode()).hexdigest()[:16]


def versions(packages: Iterable[str]) -> dict[str, str]:
    """The versions of Python, of celearn, and of those `packages` that are installed."""
    found = {"python": platform.python_version(), "celearn": noisy_markets.__version__}
    for package in packages:
        with suppress(PackageNotFoundError):
            found[package] = version(package)
    return found
