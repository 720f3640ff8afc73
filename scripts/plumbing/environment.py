"""The environment in which jobs run: their Python, and how it finds our two packages."""

import hashlib
import os
import sys
from contextlib import suppress
from pathlib import Path


def prepare(root: Path, *, conda: bool) -> str:
    """Set the variables that jobs need, and return the shell words that start their Python.

    `root` holds the Snakefile. Paths go through variables, so that moving a checkout changes no job's command.
    """
    if (root / "lib").is_dir():
        folders = [str(root / "lib"), str(root / "toolkit")]
    else:
        folders = [str(_linked_packages(root.parents[1]))] if conda else []
    if not conda and os.getenv("PYTHONPATH"):
        folders.append(os.environ["PYTHONPATH"])
    os.environ.update(
        CELEARN_PYTHON=sys.executable,  # Whether or not its environment is activated.
        CELEARN_SCRIPTS=str(root / "scripts"),
        CELEARN_PACKAGES=os.pathsep.join(folders),
        # Otherwise glibc hands each large array back to the system, and the page faults double some kernels' time.
        MALLOC_TRIM_THRESHOLD_=str(2**28),
        MALLOC_MMAP_THRESHOLD_=str(2**25),
    )
    # Under conda, Snakemake clears PYTHONPATH, and a virtual environment can stay ahead of conda's on the PATH.
    python = '"$CONDA_PREFIX/bin/python" -s' if conda else '"$CELEARN_PYTHON"'
    return f'PYTHONPATH="$CELEARN_PACKAGES" {python}'


def _linked_packages(site_packages: Path) -> Path:
    """A folder with links to our two packages alone. Their own folder would hide conda's NumPy behind the host's."""
    folder = Path(".snakemake", "packages", hashlib.sha256(bytes(site_packages)).hexdigest()[:16])
    folder.mkdir(parents=True, exist_ok=True)
    for package in ("noisy_markets", "celearn"):
        with suppress(FileExistsError):
            (folder / package).symlink_to(site_packages / package, target_is_directory=True)
    return folder
