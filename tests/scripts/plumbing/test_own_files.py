"""Finding a researcher's files, and noticing edits to them."""

import pytest

from celearn import InputError
from plumbing.own_files import Finder, code_files, code_versions


def test_a_file_is_found_beside_the_config_unless_that_is_ambiguous(tmp_path, monkeypatch):
    (folder := tmp_path / "study").mkdir()
    (folder / "mine.py").write_text("def f(): ...")
    monkeypatch.chdir(tmp_path)
    finder = Finder([folder / "study.yaml"])
    assert finder.function("mine.py:f", "entry")["file"] == "study/mine.py"
    assert list(finder.data(["mine.py"], "entry")) == ["study/mine.py"]
    (tmp_path / "mine.py").write_text("def f(): 1")
    with pytest.raises(InputError, match="could mean"):
        finder.function("mine.py:f", "entry")


def test_an_edit_to_a_file_that_theirs_imports_counts(tmp_path):
    (tmp_path / "mine.py").write_text("import scipy.stats\ndef f():\n    import helper\n")
    (tmp_path / "helper.py").write_text("A = 1")
    (tmp_path / "unused.py").write_text("A = 1")
    functions = ["ea", Finder().function(f"{tmp_path}/mine.py:f", "entry")]
    before = code_versions(functions)
    (tmp_path / "unused.py").write_text("A = 2")
    assert code_versions(functions) == before
    (tmp_path / "helper.py").write_text("A = 2")
    assert code_versions(functions) != before
    assert "scipy" in before


def test_all_of_a_package_of_theirs_is_watched(tmp_path):
    (package := tmp_path / "tools").mkdir()
    (tmp_path / "mine.py").write_text("import tools")
    (package / "__init__.py").write_text("from .core import A")
    (package / "core.py").write_text("import helper\nA = 1")
    (tmp_path / "helper.py").write_text("")
    watched = code_files([Finder().function(f"{tmp_path}/mine.py:f", "entry")])
    assert {path.resolve() for path in watched} == set(tmp_path.rglob("*.py"))
