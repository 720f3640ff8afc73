"""A sweep's variants: which settings are refused, and which runs are shared."""

import pytest

from celearn import InputError
from helpers.checkout import checked_config
from helpers.sweep_variants import OURS, VARIANTS
from plumbing.own_files import Finder
from sweeps import design


def built(variants, models=("gsvm",), **others):
    config = checked_config({"sweeps": {"mine": {"models": list(models), "variants": variants}}} | others)
    return design.build(config, "mine", {}, Finder())


@pytest.mark.usefixtures("mine")
@pytest.mark.parametrize(
    ("variant", "message"),
    [
        ({"budget": [1]}, "budget: unknown key; did you mean budgets"),
        ({"schedule": [2, 1]}, "must increase"),
        ({"budgets": [1, 2]}, "budgets needs 4 entries"),
        ({"schedule": [1, 2], "delta_split": [1, 2, 3]}, "delta_split needs 2 entries"),
        ({"delta_split": [0, 1, 1, 1]}, "delta_split"),
        ({"schedule": [1], "bound": "relaxed"}, "bound has no effect"),
        ({"schedule": [1], "budgets": [5]}, "budgets has no effect"),
        ({"noise": "two_point", "noise_width": 5}, "noise_width has no effect"),
        ({"inputs": ["mine.py"]}, "inputs lists the files that your own functions read"),
        ({"parameters": {"columns": 3}}, "gsvm has no parameter 'columns'"),
        ({"parameters": {"regions": 99}}, "regions must be"),
        ({"bound": "loose"}, "choose exact, relaxed, two-pass or FILE"),
        ({"prices": "vcg"}, "choose total-slack"),
        ({"bound": "other.py:bound"}, "there is no file other.py"),
        ({"bound": "mine.py:absent"}, "has no function 'absent'"),
        ({"bound": "mine.py:lonely"}, r"cannot be called as lonely\(market, positions\)"),
        ({"prices": "mine.py:lonely"}, r"cannot be called as lonely\(market, allocation\)"),
        ({"noise": "mine.py:biased"}, "give them the mean 0"),
        ({"noise": "mine.py:sticky"}, "those of some pair do not average out"),
        ({"budgets": [0, 0, 0, 9], "bound": "relaxed"}, "bound has no effect if the budgets are 0"),
    ],
)
def test_a_setting_that_cannot_act_is_refused_by_name(variant, message):
    with pytest.raises(InputError, match=rf"^config sweeps\.mine\.variants\.odd.*{message}"):
        built({"odd": variant})


def test_an_unknown_model_is_refused():
    with pytest.raises(InputError, match=r"sweeps\.mine\.models: lsvm is no value model; choose from gsvm"):
        built({"paper": {}}, models=["lsvm"], value_models={"lsvm": None})


@pytest.mark.usefixtures("mine")
def test_variants_share_markets_and_estimates_exactly_where_their_settings_allow():
    plan = built(VARIANTS | {"louder": {"noise_width": 20, "prices": "min"}, "usual": {"noise_width": 2}})
    owners = {labels["variant"]: folder.rpartition(".")[2] for folder, labels in plan.estimates}
    shared = {variant: owner for variant, owner in owners.items() if variant != owner}
    assert shared == {"dearest": "paper", "certified": "paper", "free": "paper", "usual": "paper", "louder": "wide"}
    assert list(plan.models) == [f"sweep.mine.gsvm{end}" for end in ("", ".wide", ".larger", ".higher")]


def test_our_sweeps_fit_another_schedule():
    config = checked_config({"schedule": [0.5, 1, 2], "value_models": {"lsvm": {"budgets": [3, 2, 1]}}})
    plans = {name: design.build(config, name, {}, Finder()) for name in ("schedule", "budget")}
    assert plans["schedule"].variants["sweep.schedule.lsvm/eap.two-pass"].budgets == [3, 2, 1]
    assert plans["budget"].variants["sweep.budget.lsvm/eap.all"].schedule == [0.25, 0.5, 1, 2]


def test_a_removed_model_leaves_our_sweeps_and_null_removes_one():
    config = checked_config({"value_models": {"lsvm": None}, "sweeps": {"size": None}})
    assert {name: sweep["models"] for name, sweep in design.configured(config).items()} == {
        name: ["gsvm"] for name in OURS[:3]
    }
    assert design.configured(checked_config({"value_models": {"gsvm": None, "lsvm": None}})) == {}
