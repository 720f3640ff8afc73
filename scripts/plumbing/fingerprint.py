"""A hash of the code that a script runs. Snakemake does not see imported modules, but it does compare params."""

import ast
import hashlib
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from importlib.metadata import packages_distributions, version
from importlib.util import find_spec
from pathlib import Path

from plumbing.versions import versions

_OWN_PACKAGES = ("noisy_markets", "celearn", "benchmark", "experiments", "plumbing", "reporting")


def fingerprint(script: Path) -> str:
    """Changes when, and only when, the content of `script` or of a project module that it imports does, or
    the version of a package that those import.
    """
    files, pending = {script}, [script]
    while pending:
        found = _imported(pending.pop()) - files
        files |= found
        pending += found
    packages = versions(name.partition(".")[0] for file in files for name in _names(file))
    return hashlib.sha256(f"{sorted(map(digest, files))}{packages}".encode()).hexdigest()[:16]


def own_digest(file: Path) -> str:
    """A hash of the code that a researcher's file can reach: it, its helpers, and the whole of our packages in use."""
    files = _with_helpers(file)
    packages = _packages(files)
    if "celearn" in packages:
        packages.add("noisy_markets")
    for ours in packages.intersection(_OWN_PACKAGES):
        if (spec := find_spec(ours)) and spec.origin:
            files |= set(Path(spec.origin).parent.rglob("*.py"))
    return hashlib.sha256(str(sorted(map(digest, files))).encode()).hexdigest()[:16]


def own_versions(file: Path) -> dict[str, str]:
    """The versions of the installed packages that a researcher's file and its helpers import."""
    packages = _packages(_with_helpers(file)) - set(_OWN_PACKAGES)
    installed = sorted(name for package in packages for name in _distributions().get(package, ()))
    return {name: version(name) for name in installed}


def helpers(file: Path) -> dict[str, set[Path]]:
    """The modules and packages beside `file` that it imports, directly or not, each with all its files."""
    found: dict[str, set[Path]] = {}
    pending = _packages({file})
    while pending:
        name = pending.pop()
        files = {*file.parent.glob(f"{name}.py"), *(file.parent / name).rglob("*.py")}
        if files:
            found[name] = files
            pending |= _packages(files) - found.keys()
    return found


def _with_helpers(file: Path) -> set[Path]:
    return {file}.union(*helpers(file).values())


def _packages(files: set[Path]) -> set[str]:
    """The first part of each name that some files of a researcher's import."""
    names: set[str] = set()
    for file in files:
        with suppress(SyntaxError, ValueError):  # Loading the file will report it.
            names |= _read_names(file)
    return {name.partition(".")[0] for name in names}


_distributions = cache(packages_distributions)


def digest(path: Path) -> str:
    """The SHA-256 of a file's content."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _read_names(path: Path) -> frozenset[str]:
    return frozenset(_module_names(ast.parse(path.read_bytes(), path)))


_names = cache(_read_names)  # For our own files. A researcher's are read afresh, so that an edit is seen.


@cache
def _imported(path: Path) -> frozenset[Path]:
    """The project's own files that `path` imports, with the packages above them."""
    found: set[Path] = set()
    for name in _names(path):
        top = name.partition(".")[0]
        package = find_spec(top) if top in _OWN_PACKAGES else None
        if package is not None and package.origin is not None:
            found |= _files_of(name, Path(package.origin).parents[1])
    return frozenset(found)


def _files_of(name: str, root: Path) -> set[Path]:
    """The files under `root` that importing a dotted name would run."""
    parts = name.split(".")
    stems = [root.joinpath(*parts[:depth]) for depth in range(1, len(parts) + 1)]
    return {file for stem in stems for file in (stem.with_suffix(".py"), stem / "__init__.py") if file.is_file()}


def _module_names(node: ast.AST) -> Iterator[str]:
    """Every import, inside functions too, but not those for the type checker alone."""
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        if node.level == 0:  # We have no relative imports, and a researcher's package counts as a whole.
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
    elif not (isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"):
        for child in ast.iter_child_nodes(node):
            if not isinstance(child, ast.expr):
                yield from _module_names(child)
