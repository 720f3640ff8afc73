"""The versions of the packages that can change a result."""

import platform
from collections.abc import Iterable
from functools import cache
from importlib.metadata import version

import noisy_markets

PACKAGES = ("numpy", "scipy", "highspy", "pulp", "pandas", "matplotlib", "seaborn", "openpyxl", "tabulate", "snakemake")
STAMP = "Made with "
"""A finished job's log has a line that starts so, and goes on with its versions as JSON."""


def versions(modules: Iterable[str] = PACKAGES) -> dict[str, str]:
    """Python, celearn, and those of PACKAGES that are among `modules`."""
    used = set(modules)
    own = {"python": platform.python_version(), "celearn": noisy_markets.__version__}
    return own | {package: _installed(package) for package in PACKAGES if package in used}


_installed = cache(version)
