"""The versions of the packages that can change a result."""

import platform
from collections.abc import Iterable
from functools import cache
from importlib.metadata import PackageNotFoundError, version

import noisy_markets

PACKAGES = (
    "numpy",
    "scipy",
    "numba",
    "highspy",
    "pulp",
    "ortools",
    "pandas",
    "matplotlib",
    "seaborn",
    "openpyxl",
    "tabulate",
    "snakemake",
)


def versions(modules: Iterable[str] = PACKAGES) -> dict[str, str]:
    """Python, celearn, and those of PACKAGES that are among `modules` and are installed."""
    used = set(modules)
    found = {"python": platform.python_version(), "celearn": noisy_markets.__version__}
    for package in PACKAGES:
        if package in used and (installed := _installed(package)):
            found[package] = installed
    return found


@cache
def _installed(package: str) -> str | None:
    try:
        return version(package)
    except PackageNotFoundError:
        return None
