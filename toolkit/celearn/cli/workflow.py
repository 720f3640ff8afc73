"""Where the workflow's files are."""

from pathlib import Path


def workflow_folder() -> Path:
    """The folder with the Snakefile and the examples. A wheel carries a copy, and a checkout has its own."""
    package = Path(__file__).resolve().parents[1]
    packaged = package / "packaged"
    if packaged.is_dir():
        return packaged
    return package.parents[1]  # In a checkout, the package is toolkit/celearn.
