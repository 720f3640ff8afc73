"""What a run was made with."""

import platform
from importlib.metadata import version

import celearn
from celearn.workflow.config import Config

_FORMAT_VERSION = 1
_PACKAGES = ("numpy", "scipy", "highspy", "pulp", "pandas", "matplotlib", "seaborn", "snakemake")


def provenance(config: Config, code: dict[str, str]) -> Config:
    """The seed, the whole config, package versions and the fingerprint of each script."""
    versions = {"python": platform.python_version(), "celearn": celearn.__version__}
    versions |= {package: version(package) for package in _PACKAGES}
    return {
        "format_version": _FORMAT_VERSION,
        "seed": config["seed"],
        "versions": versions,
        "code": code,
        "config": config,
    }
