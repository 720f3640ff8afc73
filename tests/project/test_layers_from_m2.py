"""What the library and the command line may import."""

import ast
import subprocess
import sys

from helpers.checkout import ROOT


def test_the_library_imports_only_numpy_scipy_pulp_and_highs():
    allowed = {"noisy_markets", "numpy", "scipy", "pulp", "highspy", *sys.stdlib_module_names} - {"importlib"}
    for path in (ROOT / "lib").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import | ast.ImportFrom):
                names = [node.module] if isinstance(node, ast.ImportFrom) else [alias.name for alias in node.names]
                assert {name.partition(".")[0] for name in names} <= allowed, path


def test_help_needs_no_numpy():
    code = "import sys, celearn.cli; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
