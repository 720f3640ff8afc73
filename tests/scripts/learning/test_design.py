"""Which algorithms run under which noise, and which entries are refused."""

import pytest

from celearn import InputError
from helpers.checkout import checked_config
from helpers.studies import OURS, runs_of
from learning import design
from plumbing.own_files import Finder


def test_only_those_told_the_scale_run_under_gaussian_noise(study):
    plan = study(model={"noises": ["gaussian", "uniform"]}, ours=OURS)
    runs = runs_of(plan, markets=1).groupby("noise")["algorithm"].unique()
    assert set(runs["gaussian"]) == {"ea_scale", "certified_scale"}
    assert set(runs["uniform"]) == {"ea", "eap", "eap_variance", "certified", "certified_bundle", "new"}


def test_what_cannot_run_is_named(study):
    [note] = study(model={"noises": ["gaussian"]}, ours=["ea_scale"]).notes
    assert "learning.algorithms.new does not run" in note
    [note] = study(model={"noises": ["gaussian", "uniform"]}).notes
    assert "hall.noises: gaussian does not run" in note
    with pytest.raises(InputError, match="none can run"):
        study(model={"noises": ["gaussian"]})


@pytest.mark.parametrize(
    ("entries", "message"),
    [
        ({"eapp": None}, "eapp: null finds no entry to remove"),
        ({"ea": {"function": "mine.py:f"}}, "ea: the tables would take it for our ea"),
        ({"new": {"function": "mine.py:f", "parameters": {"by_size": {1: 5}}}}, "new: its parameters may hold only"),
        ({"new": {"function": "mine.py:f", "parameters": {"x": float("nan")}}}, "new: its parameters may hold only"),
    ],
)
def test_an_entry_that_would_be_misread_is_refused(entries, message):
    with pytest.raises(InputError, match=f"^config learning.algorithms.{message}"):
        design.build(checked_config({"learning": {"algorithms": entries}}), {}, Finder())
