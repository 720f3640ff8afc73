"""Writing a file whole or not at all, and stored results: a versioned zip file of JSON fields and NumPy arrays.

The zip's index is at its end and every member has a checksum, so a cut or damaged file cannot pass.
"""

import io
import json
import os
import shutil
import stat
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from noisy_markets.bundles import Bundles, SingleGoods
from noisy_markets.errors import InputError, require
from noisy_markets.markets import Pairs

FORMAT_VERSION = 4
_HEADER = "header.json"
_DAMAGE = (zipfile.BadZipFile, zlib.error, KeyError, EOFError, ValueError, OSError, RuntimeError)
"""What zipfile, json and NumPy raise on a damaged file."""
PathLike = str | os.PathLike[str]


class Record(NamedTuple):
    """One stored item."""

    fields: dict[str, Any]
    arrays: dict[str, NDArray[Any]]


def write(path: PathLike, kind: str, records: Iterable[Record]) -> None:
    """Store `records` one at a time. Equal records give equal bytes."""
    listing = []
    with atomic(path) as draft, zipfile.ZipFile(draft, "w") as archive:
        for number, (fields, arrays) in enumerate(records):
            listing.append({"fields": fields, "arrays": list(arrays)})
            for name, array in arrays.items():
                _write_array(archive, f"{number}/{name}.npy", array)
        header = {"format_version": FORMAT_VERSION, "kind": kind, "records": listing}
        archive.writestr(zipfile.ZipInfo(_HEADER), json.dumps(header))


def read(path: PathLike, kind: str, *, arrays: bool = True) -> Iterator[Record]:
    """The records of a file of this `kind`, one at a time; without `arrays`, only their fields."""
    with opened(path) as archive:
        header = json.loads(archive.read(_HEADER))
        require(
            header["format_version"] <= FORMAT_VERSION,
            f"{path} has format version {header['format_version']}; upgrade celearn to read it",
        )
        require(header["kind"] == kind, f"{path} holds {header['kind']}; give a file of {kind}")
        for number, entry in enumerate(header["records"]):
            names = entry["arrays"] if arrays else []
            loaded = {name: np.load(io.BytesIO(archive.read(f"{number}/{name}.npy"))) for name in names}
            yield Record(entry["fields"], loaded)


@contextmanager
def opened(path: PathLike) -> Iterator[zipfile.ZipFile]:
    """The zip file, with its index checked. Any damage that the block meets becomes an `InputError`."""
    try:
        with zipfile.ZipFile(path) as archive:
            # The index has no checksum, and damage to it could hide a member that is optional.
            for member in archive.infolist():
                archive.open(member).close()  # This compares the name with the one in front of the member.
                if member.comment:  # We write no comments. This is a damaged length that swallowed the next entries.
                    raise zipfile.BadZipFile("bad index")
            yield archive
    except InputError:
        raise
    except FileNotFoundError as error:
        raise InputError(f"{path}: no such file; check the path") from error
    except (PermissionError, IsADirectoryError) as error:
        raise InputError(f"{path} cannot be read ({error.strerror}); check the path and its permissions") from error
    except _DAMAGE as error:
        raise InputError(f"{path} is truncated or damaged ({error}); delete it and run again") from error


def pairs_record(pairs: Pairs, fields: dict[str, Any], **arrays: NDArray[Any]) -> Record:
    """A record that holds `pairs` beside its own content."""
    names = {"buyer_names": list(pairs.buyers), "good_names": list(pairs.goods)}
    owners = pairs.owners.astype(np.min_scalar_type(len(pairs.buyers)))
    if isinstance(pairs.bundles, SingleGoods):
        signed_type = np.min_scalar_type(-len(pairs.goods) - 1)  # The empty bundle is good −1.
        bundles = {"sole_goods": pairs.bundles.sole_goods.astype(signed_type)}
    else:
        bundles = {"bits": pairs.bundles.bits}
    return Record(fields | names, {"owners": owners, **bundles, **arrays})


def stored_pairs(record: Record) -> Pairs:
    """The pairs of a `pairs_record`. Only the toolkit's reader knows the arrays that it adds, such as a supply."""
    fields, arrays = record
    buyers = tuple(fields["buyer_names"])
    goods = tuple(fields["good_names"])
    bundles = Bundles(arrays["bits"]) if "bits" in arrays else SingleGoods(arrays["sole_goods"].astype(np.intp))
    return Pairs(buyers, goods, arrays["owners"].astype(np.intp), bundles, np.ones(len(goods), dtype=np.intp))


def _write_array(archive: zipfile.ZipFile, name: str, array: NDArray[Any]) -> None:
    data = io.BytesIO()
    np.save(data, array, allow_pickle=False)
    # Noisy floats do not compress, and small arrays are not worth the time.
    worthwhile = array.dtype.kind != "f" and array.nbytes > 2**14
    method = zipfile.ZIP_DEFLATED if worthwhile else zipfile.ZIP_STORED
    archive.writestr(zipfile.ZipInfo(name), data.getbuffer(), compress_type=method, compresslevel=1)


@contextmanager
def atomic(path: PathLike) -> Iterator[Path]:
    """A draft to write to, which replaces `path` only if the block succeeds, and keeps its permissions."""
    target = Path(path)
    try:
        if target.exists() and not target.is_file():  # A pipe or a device cannot be replaced.
            yield target
            return
        target = target.resolve()
        draft = target.with_name(f".{os.getpid()}.{target.name}")
        try:
            if target.exists():
                draft.touch()
                draft.chmod(stat.S_IMODE(target.stat().st_mode) | stat.S_IWUSR)  # A private file's draft is private.
            yield draft
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot write it ({error.strerror}); check the folder and its space") from error
