"""`celearn examples`: copy the manual's example files, which an installed package keeps out of sight."""

import shutil
from pathlib import Path

from celearn.cli.parser import Parser


def main(arguments: list[str]) -> int:
    parser = Parser(prog="celearn examples", description="Copy the manual's example files into a new folder.")
    parser.add_argument("folder", nargs="?", default="examples", help="default examples")
    folder = parser.parse_args(arguments).folder
    try:
        shutil.copytree(Path(__file__).parents[2] / "examples", folder, ignore=shutil.ignore_patterns("__pycache__"))
    except OSError as error:
        parser.exit(2, f"celearn: {folder}: cannot make it ({error.strerror}); name a new folder\n")
    print(f"Copied the examples to {folder}")
    return 0
