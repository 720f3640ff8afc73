"""A hash of the code that a script runs. Snakemake does not see imported modules, but it does compare params."""

import ast
import hashlib
from collections.abc import Iterator
from functools import cache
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


def digest(path: Path) -> str:
    """The SHA-256 of a file's content."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@cache
def _names(path: Path) -> frozenset[str]:
    return frozenset(_module_names(ast.parse(path.read_bytes(), path)))


@cache
def _imported(path: Path) -> frozenset[Path]:
    """The project's own files that `path` imports, with the packages above them."""
    found = set()
    for name in _names(path):
        parts = name.split(".")
        package = find_spec(parts[0]) if parts[0] in _OWN_PACKAGES else None
        if package is None or package.origin is None:
            continue
        root = Path(package.origin).parents[1]
        for depth in range(1, len(parts) + 1):
            stem = root.joinpath(*parts[:depth])
            found |= {stem.with_suffix(".py"), stem / "__init__.py"}
    return frozenset(file for file in found if file.is_file())


def _module_names(node: ast.AST) -> Iterator[str]:
    """Every import, inside functions too, but not those for the type checker alone."""
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        yield from (f"{node.module}.{alias.name}" for alias in node.names)
    elif not (isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"):
        for child in ast.iter_child_nodes(node):
            if not isinstance(child, ast.expr):
                yield from _module_names(child)
