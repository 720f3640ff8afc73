"""The toolkit's imports: they point one way, and reach every module."""

import ast
from pathlib import Path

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
