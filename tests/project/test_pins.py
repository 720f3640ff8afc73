"""The pins and the conda environments agree with pyproject.toml."""

import tomllib

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.version import Version

from helpers.checkout import ROOT


def required(python, *extras):
    """What pyproject.toml asks for on this version of Python."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    lines = project["dependencies"] + [line for extra in extras for line in project["optional-dependencies"][extra]]
    return applicable(lines, python)


def pinned(python, name):
    """The pins of a file in envs/ for this version of Python."""
    lines = [line.partition("#")[0].strip() for line in (ROOT / "envs" / name).read_text().splitlines()]
    return applicable(filter(None, lines), python)


def applicable(lines, python):
    """Each package's versions, from those requirements that hold on this version of Python."""
    environment = {"python_version": python, "python_full_version": f"{python}.0"}
    requirements = map(Requirement, lines)
    return {each.name: each.specifier for each in requirements if not each.marker or each.marker.evaluate(environment)}


def version_after(operator, specifiers):
    [version] = [specifier.version for specifier in specifiers if specifier.operator == operator]
    return Version(version)


@pytest.mark.parametrize("python", ["3.11", "3.12", "3.13", "3.14", "3.15"])
def test_every_requirement_has_a_pin_that_fits(python):
    pins = pinned(python, "requirements.txt")
    for name, allowed in required(python, "benchmark", "slurm", "test", "lint").items():
        assert version_after("==", pins[name]) in allowed, f"run `make lock` for {name}"


def test_the_lowest_pins_are_the_stated_bounds():
    """If `make lock` leaves a pin above its bound, the packages cannot all be that low. Raise the bound."""
    pins = pinned("3.11", "lowest.txt")
    for name, allowed in required("3.11").items():
        assert version_after("==", pins[name]) == version_after(">=", allowed), name


@pytest.mark.parametrize(("name", "extras"), [("environment.yaml", []), ("benchmark.yaml", ["benchmark"])])
def test_the_conda_environments_follow_the_pins(name, extras):
    lines = yaml.safe_load((ROOT / "envs" / name).read_text())["dependencies"][-1]["pip"]
    conda = applicable(lines, "3.11")
    assert conda.items() <= pinned("3.11", "requirements.txt").items()
    assert required("3.11", *extras).keys() - conda.keys() == {"snakemake", "jsonschema", "pyyaml"}
    assert ("ortools" in conda) == ("benchmark" in extras)
