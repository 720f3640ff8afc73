"""The checkout as a whole: its README, its pins and its layers."""

import ast
import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pandas as pd
import pytest
import yaml
from packaging.requirements import Requirement
from packaging.version import Version

from helpers.checkout import ROOT

LAYERS = [
    {"support"},
    {"market"},
    {"welfare", "generators"},
    {"terms"},
    {"equilibrium"},
    {"evidence"},
    {"formats", "elicitation"},
    {"cli"},
    {"__main__", "__init__"},
]
PAGES = [ROOT / "README.md", ROOT / "config" / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.S)


def test_imports_point_one_way():
    height = {name: level for level, names in enumerate(LAYERS) for name in names}
    for path in (package := ROOT / "toolkit" / "celearn").rglob("*.py"):
        own = Path(path.relative_to(package).parts[0]).stem
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("celearn"):
                for other in node.module.split(".")[1:2] or [alias.name for alias in node.names]:
                    assert other == own or height[other] < height[own], f"{path} imports {other}"


def test_every_module_of_the_toolkit_serves_its_users():
    """Each must be reached by imports from the public names or from the command line."""
    modules = {
        ".".join(path.relative_to(ROOT / "toolkit").with_suffix("").parts).removesuffix(".__init__"): path
        for path in (ROOT / "toolkit").rglob("*.py")
    }
    reached, pending = set(), ["celearn", "celearn.__main__"]
    while pending:
        name = pending.pop()
        if name in modules and name not in reached:
            reached.add(name)
            pending.append(name.rpartition(".")[0])
            for node in ast.walk(ast.parse(modules[name].read_text())):
                if isinstance(node, ast.ImportFrom):
                    pending += [node.module, *(f"{node.module}.{alias.name}" for alias in node.names)]
    assert reached == set(modules)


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


def test_github_calls_targets_that_the_makefile_has():
    matrix = yaml.safe_load((ROOT / ".github/workflows/ci.yaml").read_text())["jobs"]["make"]["strategy"]["matrix"]
    called = {*matrix["target"], *(job["target"] for job in matrix["include"])}
    assert {"test", "lint"} <= called <= set(re.findall(r"^([\w-]+):", (ROOT / "Makefile").read_text(), re.M))


def test_the_readme_shows_the_expected_tables():
    def rows(text):
        return [[cell.strip() for cell in line.split("|")] for line in text.splitlines() if re.match(r"\| \w", line)]

    shown = rows((ROOT / "README.md").read_text())
    for name in ("table1", "table2"):
        published = (ROOT / "results" / "expected" / f"{name}.md").read_text().split("\n**")[0]
        _, *body = rows(published)
        assert len(body) == 4
        assert all(row in shown for row in body)


def test_the_page_on_the_sweeps_shows_the_expected_table():
    page = (ROOT / "docs" / "sweeps.md").read_text()
    for variant, own in pd.read_csv(ROOT / "results" / "expected" / "sweep_schedule.csv").groupby("variant"):
        columns = ("queries_pct", "linear_certified_loss")
        cells = [f"{row[key]:.1f} ± {row[f'{key}_ci95']:.1f}" for row in own.to_dict("records") for key in columns]
        assert re.search(rf"^\| `{variant}` \|[^|]*\| {re.escape(' | '.join(cells))} \|$", page, re.M), variant


def test_the_readme_commands_print_what_it_shows(tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    sessions = [part for block in blocks(ROOT / "README.md", "console") for part in block.split("$ ")[1:]]
    assert sessions
    for session in sessions:
        command, *shown = session.splitlines()
        done = subprocess.run(
            command,
            shell=True,
            cwd=tmp_path,
            env=os.environ | {"PATH": path},
            capture_output=True,
            text=True,
            check=True,
        )
        assert set(shown) - {"...", ""} <= set(done.stdout.splitlines())


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")], ids=lambda page: page.name)
def test_the_python_examples_run_and_print_what_they_show(page, tmp_path, monkeypatch, capsys):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    code = "\n".join(blocks(page, "python"))
    exec(code, {})
    shown = re.findall(r"^print\(.*\)  # (.*)", code, re.M)
    assert shown
    assert capsys.readouterr().out.splitlines() == shown


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\(([^)#:]+)[)#]", page.read_text()):
        assert (page.parent / target).exists(), target
