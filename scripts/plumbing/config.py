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
_TEXT_KEYS = (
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
_LITERALS = {"true": True, "false": False, "null": None}
_EXPONENT = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)[eE][+-]?\d+")


def completed(config: Mapping[str, Any], configfiles: Sequence[Path] = ()) -> Config:
    """Snakemake's `config` merged into our defaults, with each null removing an entry and numbers parsed from text.

    Snakemake has usually merged the defaults already. They are merged again because `module` skips `configfile:`, and
    because the order of their entries sets the order of a table's rows. The `configfiles` are read to tell a string
    that was written in a file from the command line's text, in which every nested value is a string.
    """
    base = defaults()
    if config.get("scale", base["scale"]) == "quick":
        base = _merged(base, _read(_FOLDER / "quick.yaml"))
    files = [_read(Path(path)) for path in configfiles]
    untouched_sections = {key: config[key] for key in ("user", "pathvars") if key in config}
    return _merged(base, config, files) | untouched_sections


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
    if folder == Path():  # The working folder.
        return str(Path.cwd())
    return str(folder)


def is_own(name: str) -> bool:
    """Whether a generator, a noise or an algorithm is meant to come from a researcher's file."""
    return ":" in name or name.endswith(".py")


def explained(error: Any) -> str:
    """One line for a `ValidationError` of jsonschema, whose own text lists much of the schema and of the config."""
    path = ".".join(map(str, error.absolute_path))
    if error.validator == "additionalProperties":
        return _unknown_key_message(error, path)
    if error.validator == "anyOf":  # The schema's first alternative lists the built-in names.
        built_in = ", ".join(error.context[0].validator_value)
        return f"config {path}: {error.instance!r} is unknown; choose {built_in} or FILE.py:FUNCTION"
    if error.validator == "type" and error.instance is None:
        return f"config {path}: null finds no entry to remove; check its spelling, or give a value"
    if error.validator == "type" and path == "output":
        return f"config output: the name was read as the value {error.instance}; put ./ in front of it"
    return f"config {path}: {error.message}; see config/config.yaml for the form it takes"


def _unknown_key_message(error: Any, section: str) -> str:
    known = list(error.schema["properties"])
    key = next(str(key) for key in error.instance if key not in known)
    if close := difflib.get_close_matches(key, known, n=1):
        hint = f"did you mean {close[0]}?"
    else:
        hint = f"the keys there are {', '.join(known)}, and keys for your own rules go in the section `user`"
    path = f"{section}.{key}" if section else key
    return f"config {path}: unknown key; {hint}"


def _read(path: Path) -> Config:
    text = path.read_text(encoding="utf-8")
    settings: Config = json.loads(text) if path.suffix == ".json" else yaml.safe_load(text)
    return settings


def _merged(base: Mapping[str, Any], changes: Mapping[str, Any], files: Sequence[Any] = ()) -> Config:
    """A section of the config with `changes` applied, recursively. `files` has that section of each config file."""
    merged = dict(base)
    has_own_function = is_own(str(changes.get("function", changes.get("generator"))))
    for key, change in changes.items():
        in_files = _values_in_files(key, files)
        if not isinstance(change, Mapping):
            value = change if key in _TEXT_KEYS else _typed(change)
            if value is None and (key in base or in_files):
                merged.pop(key, None)
            else:  # A null that removes nothing stays, so that the schema refuses it.
                merged[key] = value
        elif key == "parameters" and has_own_function:
            merged[key] = _as_written(change, in_files)
        else:
            section = base[key] if isinstance(base.get(key), Mapping) else {}
            merged[key] = _merged(section, change, in_files)
    return merged


def _values_in_files(key: str, files: Sequence[Any]) -> list[Any]:
    """The value of `key` in each file that gives it one other than null."""
    return [file[key] for file in files if isinstance(file, Mapping) and file.get(key) is not None]


def _as_written(value: Any, in_files: Sequence[Any]) -> Any:
    """A parameter of a researcher's function, with the type that its config file gave it.

    Only two kinds of string are parsed: those from the command line, and numbers such as 1e-3, which YAML leaves text.
    """
    if isinstance(value, Mapping):
        return {key: _as_written(item, _values_in_files(key, in_files)) for key, item in value.items()}
    is_from_file = value in in_files
    if isinstance(value, list):
        return [_as_written(item, [item] if is_from_file else []) for item in value]
    if isinstance(value, str) and (not is_from_file or _EXPONENT.fullmatch(value)):
        return _from_text(value)
    return value


def _from_text(text: str) -> Any:
    """The number, boolean or None that `text` spells, or else the text itself."""
    for number_type in (int, float):
        with suppress(ValueError):
            return number_type(text)
    return _LITERALS.get(text.lower(), text)


def _typed(value: Any) -> Any:
    """One of our settings in its canonical type. Nested values on the command line are text, and so is YAML's 1e-3."""
    if isinstance(value, list):
        return [_typed(item) for item in value]
    if isinstance(value, str):
        value = _from_text(value)
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)  # The schema refuses text, but would let NaN pass every bound.
    # 5.0 and 5 are one setting, and must seed the same noise.
    return int(value) if isinstance(value, float) and value.is_integer() else value
