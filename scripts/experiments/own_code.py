"""Loading and calling the functions that a researcher names in the config, so that any fault names their entry."""

import inspect
import sys
import traceback
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from types import ModuleType
from typing import Any, TypedDict

from noisy_markets.errors import InputError, require
from plumbing.own_imports import helpers

_HELPERS: dict[str, tuple[Path, list[bytes]]] = {}
"""A helper is a module that a researcher's file imports from beside it.

For each helper's name, this has the first file that imported it, and the contents of the helper's files.
"""


class OwnFunction(TypedDict):
    """A function in a researcher's file."""

    entry: str
    """Where the config names it."""
    file: str
    name: str


class EntryError(InputError):
    """A fault that has been traced to one entry of the config."""


@contextmanager
def blaming(entry: str, own: OwnFunction | None = None) -> Iterator[None]:
    """Turn an error inside into one message that names `entry`, and the line of the file at which it arose.

    Without a researcher's function `own`, only InputError and TypeError are turned.
    """
    try:
        yield
    except EntryError:  # These blocks nest, as when an algorithm calls a noise. The innermost is to blame.
        raise
    except (Exception, SystemExit) as error:
        if own is None and not isinstance(error, InputError | TypeError):  # A bug of ours, which needs its traceback.
            raise
        location = "" if own is None else _location(error, Path(own["file"]))
        problem = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
        raise EntryError(f"config {entry}: {location}{problem}") from error


def load(own: OwnFunction) -> Callable[..., Any]:
    """The function, from its file. The file may import those beside it."""
    module = _module(Path(own["file"]).absolute())
    function: Callable[..., Any] | None = getattr(module, own["name"], None)
    if not callable(function):
        defined = [name for name, item in vars(module).items() if getattr(item, "__module__", None) == module.__name__]
        hint = f"choose one of {', '.join(defined)}" if defined else "define it there"
        raise InputError(f"{own['file']} has no function {own['name']!r}; {hint}")
    return function


def load_checked(own: OwnFunction, leading: list[str], keywords: Mapping[str, Any]) -> Callable[..., Any]:
    """The function, once it is known to take these arguments. Any fault names its entry."""
    with blaming(own["entry"], own):
        function = load(own)
        check_signature(function, own["name"], leading, keywords)
    return function


def check_signature(function: Callable[..., Any], name: str, leading: list[str], keywords: Mapping[str, Any]) -> None:
    """Refuse a function that cannot be called with the `leading` arguments and then these keywords."""
    try:
        inspect.signature(function).bind(*leading, **keywords)
    except TypeError as error:
        form = ", ".join([*leading, "*", *keywords] if keywords else leading)
        raise InputError(
            f"{name} cannot be called as {name}({form}): {error}; change its signature, or the entry"
        ) from error


@cache
def _module(path: Path) -> ModuleType:
    """Import a researcher's file, once."""
    for helper, files in helpers(path).items():
        _reserve_module_name(helper, files, path)
    name = f"own_{path.stem}_{len(sys.modules)}"  # Its plain name might be that of a package.
    spec = spec_from_file_location(name, path)
    assert spec is not None and spec.loader is not None
    module = module_from_spec(spec)
    sys.modules[name] = module
    sys.path.insert(0, str(path.parent))
    spec.loader.exec_module(module)
    return module


def _reserve_module_name(helper: str, files: list[Path], importer: Path) -> None:
    """Refuse a helper whose name is taken. Python keeps one module of each name, and would silently use the first."""
    taken_by = getattr(sys.modules.get(helper), "__file__", None)
    is_free = helper in _HELPERS or taken_by is None or Path(taken_by) in files
    require(is_free, f"the workflow already uses a module called {helper!r}; rename the one beside {importer.name}")
    contents = [file.read_bytes() for file in files]
    first, first_contents = _HELPERS.setdefault(helper, (importer, contents))
    require(first_contents == contents, f"{first} and {importer} each import another {helper!r}; rename one of those")


def _location(error: BaseException, path: Path) -> str:
    """The last line of the file at `path` that the error came through, as the start of a message."""
    filename = str(path.absolute())
    if isinstance(error, SyntaxError) and error.filename == filename:
        return f"{path}, line {error.lineno}: "
    lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == filename]
    return f"{path}, line {lines[-1]}: " if lines else ""
