"""What a researcher's file imports, found without running it."""

import ast
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path


def helpers(file: Path) -> dict[str, list[Path]]:
    """The modules and packages beside `file` that it imports, directly or not, each with all its files."""
    found: dict[str, list[Path]] = {}
    pending = imported_names([file])
    while pending:
        name = pending.pop()
        files = sorted([*file.parent.glob(f"{name}.py"), *(file.parent / name).rglob("*.py")])
        if files:
            found[name] = files
            pending |= imported_names(files) - found.keys()
    return found


def imported_names(files: Iterable[Path]) -> set[str]:
    """The top-level modules and packages that some files import, inside functions too."""
    names: set[str] = set()
    for file in files:
        with suppress(SyntaxError, ValueError):  # Loading the file will report it.
            for node in ast.walk(ast.parse(file.read_bytes())):
                if isinstance(node, ast.Import):
                    names.update(alias.name for alias in node.names)
                elif isinstance(node, ast.ImportFrom) and node.level == 0:
                    names.add(str(node.module))
    return {name.partition(".")[0] for name in names}
