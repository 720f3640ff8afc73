"""The public interface explains itself, and its examples run."""

import dataclasses
import doctest
import inspect
import pydoc
import shutil
import subprocess
import sys

import numpy as np
import pytest

import celearn
import make_reference
from helpers.checkout import ROOT

PUBLIC = dict(make_reference.public_objects())
FUNCTIONS = [name for name, thing in PUBLIC.items() if not inspect.isclass(thing)]
RESULTS = ["Outcome", "Learned", "CertifiedOutcome", "Elicited", "Round", "Certificate", "Verdict"]


def documented(thing, section):
    listed = make_reference.entries(make_reference.sections(thing).get(section, ""))
    return {name for names in listed for name in names.split(", ")}


def test_the_reference_page_is_current():
    assert make_reference.PAGE.read_text(encoding="utf-8") == make_reference.page(), "run `make docs`"
    assert set(celearn.__all__) - {"generators"} <= PUBLIC.keys()


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_list_of_parameters_is_that_of_its_function(name):
    """A function that one sentence explains needs no list. But a list must be whole, and must not be stale."""
    parameters = inspect.signature(PUBLIC[name]).parameters.keys() - {"self"}
    assert documented(PUBLIC[name], "Args") in (parameters, set())


@pytest.mark.parametrize("name", [name for name in FUNCTIONS if name in celearn.__all__])
def test_an_entry_point_has_an_example(name):
    assert ">>>" in make_reference.sections(PUBLIC[name])["Example"]


@pytest.mark.parametrize("name", RESULTS)
def test_help_explains_each_field_of_a_result(name):
    kind = PUBLIC[name]
    fields = getattr(kind, "_fields", None) or [field.name for field in dataclasses.fields(kind)]
    assert documented(kind, "Attributes") == {field for field in fields if not field.startswith("_")}
    assert "Attributes:" in pydoc.render_doc(kind)


@pytest.mark.parametrize("name", [name for name, thing in PUBLIC.items() if ">>>" in thing.__doc__])
def test_an_example_prints_what_it_shows(name, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(PUBLIC[name].__doc__, {"celearn": celearn, "np": np}, name, None, 0)
    assert doctest.DocTestRunner().run(example).failed == 0


def test_the_generators_need_no_import_of_their_own():
    code = "import celearn; print(celearn.generators.uniform(0), 'generators' in dir(celearn))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).endswith("goods> True\n")
