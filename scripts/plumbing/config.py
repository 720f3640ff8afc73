"""What `configfile:` and `validate` leave to do: the quick scale, nulls, numbers given as text, and plain messages."""

import difflib
import json
import math
import os
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import yaml

from noisy_markets.errors import require

Config = dict[str, Any]
"""The whole config or one of its sections."""

_FOLDER = Path(__file__).parents[2] / "config"
_TEXTS = (
    "output",
    "label",
    "inputs",
    "file",
    "separator",
    "buyer_column",
    "bundle_column",
    "value_column",
    "sheet_name",
    "skip_rows",
    "skip_columns",
    "no_bid",
)
"""The keys under which text stays text."""
_WORDS = {"true": True, "false": False, "null": None}
_EXPONENT = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)[eE][+-]?\d+")


def completed(config: Mapping[str, Any], configfiles: Sequence[Path] = ()) -> Config:
    """Snakemake's `config`, in which a null removes an entry and numbers are numbers.

    It is laid over our files once more, since `module` skips `configfile:`, and since their order sets that of a
    table's rows. The `configfiles` tell what was written in a file from the command line's text.
    """
    ours = defaults()
    if config.get("scale", ours["scale"]) == "quick":
        ours = _merged(ours, _read(_FOLDER / "quick.yaml"))
    as_given = {key: config[key] for key in ("user", "pathvars") if key in config}
    return _merged(ours, config, [_read(Path(path)) for path in configfiles]) | as_given


def defaults() -> Config:
    """The paper's settings."""
    return _read(_FOLDER / "config.yaml")


def output_folder(config: Config) -> str:
    """Where the results go, in the one spelling under which Snakemake knows their paths."""
    stated = config.get("output")
    if stated is None:
        return "results" if config["scale"] == "full" else "results/quick"
    require(not set(stated) & set("{}<>"), f"config output: Snakemake gives {{, }}, < and > a meaning; rename {stated}")
    folder = Path(os.path.normpath(Path(stated).expanduser()))
    for path in (folder, *folder.parents):
        require(path.is_dir() or not path.exists(), f"config output: {path} is a file; name a folder")
    return str(folder if folder.parts else Path.cwd())


def is_own(name: str) -> bool:
    """Whether a generator, a noise or an algorithm is meant to come from a researcher's file."""
    return ":" in name or name.endswith(".py")


def explained(error: Any) -> str:
    """One line for a `ValidationError` of jsonschema, whose own text lists much of the schema and of the config."""
    path = ".".join(map(str, error.absolute_path))
    if error.validator == "additionalProperties":
        known = list(error.schema["properties"])
        key = next(str(key) for key in error.instance if key not in known)
        if close := difflib.get_close_matches(key, known, n=1):
            cure = f"did you mean {close[0]}?"
        else:
            cure = f"the keys there are {', '.join(known)}, and keys for your own rules go in the section `user`"
        return f"config {path}{'.' * bool(path)}{key}: unknown key; {cure}"
    if error.validator == "anyOf":
        ours = ", ".join(error.context[0].validator_value)
        return f"config {path}: {error.instance!r} is unknown; choose {ours} or FILE.py:FUNCTION"
    if error.validator == "type" and error.instance is None:
        return f"config {path}: null finds no entry to remove; check its spelling, or give a value"
    if error.validator == "type" and path == "output":
        return f"config output: the name was read as the value {error.instance}; put ./ in front of it"
    return f"config {path}: {error.message}; see config/config.yaml for the form it takes"


def _read(path: Path) -> Config:
    text = path.read_text(encoding="utf-8")
    settings: Config = json.loads(text) if path.suffix == ".json" else yaml.safe_load(text)
    return settings


def _merged(base: Mapping[str, Any], changes: Mapping[str, Any], files: Sequence[Any] = ()) -> Config:
    merged = dict(base)
    has_own_function = is_own(str(changes.get("function", changes.get("generator"))))
    for key, change in changes.items():
        in_files = _stated(key, files)
        if isinstance(change, Mapping) and key == "parameters" and has_own_function:
            merged[key] = _as_written(change, in_files)
        elif isinstance(change, Mapping):
            merged[key] = _merged(base[key] if isinstance(base.get(key), Mapping) else {}, change, in_files)
        elif (value := change if key in _TEXTS else _typed(change)) is None and (key in base or in_files):
            merged.pop(key, None)
        else:
            merged[key] = value
    return merged


def _stated(key: str, files: Sequence[Any]) -> list[Any]:
    """What each file says under `key`, unless that is null."""
    return [file[key] for file in files if isinstance(file, Mapping) and file.get(key) is not None]


def _as_written(value: Any, in_files: Sequence[Any]) -> Any:
    """A parameter of a researcher's function. Only the command line's text, and YAML's 1e-3, need reading."""
    if isinstance(value, Mapping):
        return {key: _as_written(item, _stated(key, in_files)) for key, item in value.items()}
    if isinstance(value, list):
        return [_as_written(item, [item] if value in in_files else []) for item in value]
    if isinstance(value, str) and (value not in in_files or _EXPONENT.fullmatch(value)):
        return _from_text(value)
    return value


def _from_text(text: str) -> Any:
    for kind in (int, float):
        with suppress(ValueError):
            return kind(text)
    return _WORDS.get(text.lower(), text)


def _typed(value: Any) -> Any:
    """Nested values from the command line arrive as text, and so does YAML's 1e-3."""
    if isinstance(value, list):
        return [_typed(item) for item in value]
    if isinstance(value, str):
        value = _from_text(value)
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)  # The schema refuses text, but would let NaN pass every bound.
    # 5.0 and 5 are one setting, and must seed the same noise.
    return int(value) if isinstance(value, float) and value.is_integer() else value
