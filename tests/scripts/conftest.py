"""The fixtures that the tests of several scripts share."""

from copy import deepcopy
from functools import cache

import pytest
import yaml

from helpers.studies import study
from helpers.sweep_variants import mine

__all__ = ["mine", "study"]

_parsed = cache(yaml.safe_load)


@pytest.fixture(autouse=True)
def parse_each_yaml_text_once(monkeypatch):
    """Parsing the config and its schema again and again would take most of these tests' time."""
    monkeypatch.setattr(yaml, "safe_load", lambda text: deepcopy(_parsed(text)))
