"""The toolkit's imports: they point one way, and reach every module."""

import ast
import subprocess
import sys
from pathlib import Path

from helpers.checkout import ROOT

LAYERS = [
    {"support"},
    {"market"},
    {"welfare", "generators"},
    {"side_constraints"},
    {"equilibrium"},
    {"evidence"},
    {"formats", "elicitation"},
    {"cli"},
    {"__main__", "__init__"},
]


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
    stub = ast.parse((ROOT / "toolkit" / "celearn" / "__init__.pyi").read_text())
    imports = [node for node in stub.body if isinstance(node, ast.ImportFrom)]
    pending = ["celearn.__main__", *(f"celearn.{node.module or node.names[0].name}" for node in imports)]
    reached = set()
    while pending:
        name = pending.pop()
        if name in modules and name not in reached:
            reached.add(name)
            pending.append(name.rpartition(".")[0])
            for node in ast.walk(ast.parse(modules[name].read_text())):
                if isinstance(node, ast.ImportFrom):
                    pending += [node.module, *(f"{node.module}.{alias.name}" for alias in node.names)]
    assert reached == set(modules)


def test_the_library_imports_only_its_few_dependencies():
    allowed = {"noisy_markets", "numpy", "scipy", "pulp", "highspy", "lazy_loader", *sys.stdlib_module_names} - {
        "importlib"
    }
    for path in (ROOT / "lib").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import | ast.ImportFrom):
                names = [node.module] if isinstance(node, ast.ImportFrom) else [alias.name for alias in node.names]
                assert {name.partition(".")[0] for name in names} <= allowed, path


def test_help_needs_no_numpy():
    code = "import sys, celearn.cli; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
