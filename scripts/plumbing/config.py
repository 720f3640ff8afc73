"""Layering and validating the workflow's settings."""

import difflib
import json
import math
import os
import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from importlib.util import find_spec
from itertools import pairwise
from pathlib import Path
from typing import Any

import jsonschema
import yaml

from experiments.own_code import blaming
from noisy_markets import generators
from noisy_markets.errors import InputError, require
from noisy_markets.seeds import Seed, stream

Config = dict[str, Any]
"""The whole config or one of its sections, once the schema has passed it."""

_TEXTS = (
    "output",
    "label",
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
_WORDS = {"true": True, "false": False, "null": None}
_EXPONENT = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)[eE][+-]?\d+")


def load(folder: Path, overrides: Mapping[str, Any], files: Sequence[Mapping[str, Any]] = ()) -> Config:
    """config.yaml, then quick.yaml if asked for, then `overrides`. A null removes an entry.

    Snakemake has merged the user's config `files` and command line into `overrides`. The files tell which was which.
    """
    config = defaults(folder)
    our_algorithms = config["learning"]["algorithms"]
    if overrides.get("scale", config["scale"]) == "quick":
        config = _merged(config, _read(folder / "quick.yaml"))
    config = _merged(config, overrides, files)
    if isinstance(config.get("output"), int | float):  # Snakemake reads output=2 as a number.
        config["output"] = str(config["output"])
    errors = jsonschema.Draft202012Validator(_read(folder / "schema.yaml")).iter_errors(config)
    for error in sorted(errors, key=lambda error: error.validator != "additionalProperties"):
        raise InputError(_explained(error))
    _check_together(config)
    _check_algorithms(config["learning"]["algorithms"], our_algorithms)
    return config


def defaults(folder: Path) -> Config:
    """The paper's settings."""
    return _read(folder / "config.yaml")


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


def _read(path: Path) -> Config:
    settings: Config = yaml.safe_load(path.read_text(encoding="utf-8"))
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


def _explained(error: jsonschema.ValidationError) -> str:
    path = [str(part) for part in error.absolute_path]
    if error.validator == "anyOf":
        ours = ", ".join(error.context[0].validator_value)  # type: ignore[arg-type]
        return f"config {'.'.join(path)}: {error.instance!r} is unknown; choose {ours} or FILE.py:FUNCTION"
    if error.instance is None and error.validator == "type":
        return f"config {'.'.join(path)}: null finds no entry to remove; check its spelling, or give a value"
    if error.validator != "additionalProperties":
        return f"config {'.'.join(path)}: {error.message}; see config/config.yaml for the form it takes"
    schema: Any = error.schema
    given: Any = error.instance
    known = list(schema["properties"])
    key = next(str(key) for key in given if key not in known)
    close = difflib.get_close_matches(key, known, n=1)
    cure = f"did you mean {close[0]}?" if close else f"the keys there are {', '.join(known)}"
    return f"config {'.'.join([*path, key])}: unknown key; {cure}"


def _check_together(config: Config) -> None:
    """What a schema cannot say."""
    require(all(a < b for a, b in pairwise(config["schedule"])), "config schedule: the multiples must increase")
    for name, convention in config["conventions"].items():
        for model, parameters in convention["generators"].items():
            with blaming(f"conventions.{name}.generators"):
                _generator(model, parameters)
    for key, models in (("value_models", config["value_models"]), ("learning.models", config["learning"]["models"])):
        for name, model in models.items():
            require(name not in config["own_markets"], f"config own_markets.{name}: a model has this name; rename it")
            with blaming(f"{key}.{name}"):
                _check_model(model, rounds=len(config["schedule"]))
    for name, model in config["demand"]["models"].items():
        with blaming(f"demand.models.{name}"):
            if model["generator"] == "mrvm":
                require(not model.get("parameters"), "mrvm takes no parameters; drop them")
            else:
                _check_model(model, rounds=0)
    with blaming("benchmark.lsvm"):
        _check_model({"generator": "lsvm", "parameters": config["benchmark"]["lsvm"]}, rounds=0)
    for name, shape in config["benchmark"]["single_goods"].items():
        problem = f"config benchmark.single_goods.{name}: a buyer bids once for a good; lower bids, or raise goods"
        require(shape["bids"] <= shape["goods"], problem)


def _check_algorithms(algorithms: Config, ours: Config) -> None:
    for name, entry in algorithms.items():
        with blaming(f"learning.algorithms.{name}"):
            _check_storable(entry.get("parameters", {}))
            takes_our_name = is_own(entry["function"]) and name in ours and entry["function"] != ours[name]["function"]
            require(not takes_our_name, f"the tables would take it for our {name}; give your entry another name")


def _check_storable(parameters: Config) -> None:
    """Jobs get their settings as JSON, and records keep them so."""
    require(
        json.loads(json.dumps(parameters, default=str)) == parameters,
        "its parameters may hold only numbers, text, true, false, null, lists and mappings by name; quote any other",
    )


def _check_model(model: Config, *, rounds: int) -> None:
    parameters = model.get("parameters", {})
    _check_storable(parameters)
    draw = _generator(model["generator"], parameters)
    if parameters and draw:  # Only the generator knows which sizes are possible.
        try:
            draw(stream(0))
        except TypeError as error:
            raise InputError(f"{model['generator']} cannot use the parameters {parameters} ({error})") from error
    if "budgets" in model:
        require(len(model["budgets"]) == rounds, f"budgets needs {rounds} entries, one for each round of `schedule`")


def _generator(name: str, parameters: Config) -> Callable[[Seed], object] | None:
    """A generator of either package. Without the toolkit its own go unchecked, and the paper's targets still run."""
    if is_own(name):
        return None
    if name in generators.MODELS:
        return generators.named(name, parameters)
    if find_spec("celearn") is None:
        return None
    from celearn.generators import named

    return named(name, parameters)
