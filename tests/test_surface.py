"""Releases may add to the public surface, and never take from it."""

import pytest

import surface
from checkout import ROOT

RELEASED = set((ROOT / "tests" / "stored" / "surface.txt").read_text().splitlines())


@pytest.fixture(scope="module")
def today():
    return surface.facts()


def test_nothing_released_is_gone(today):
    assert {fact for fact in RELEASED - today if " needs " not in fact} == set()


def test_nothing_released_needs_more(today):
    released = {fact.partition(" takes ")[0] for fact in RELEASED}
    assert {
        fact for fact in today - RELEASED if " needs " in fact and fact.partition(" needs ")[0] in released
    } == set()
