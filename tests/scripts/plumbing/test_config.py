"""The config: how it is read, and what is refused."""

import math

import pytest
import yaml

from celearn import InputError
from helpers.checkout import checked_config
from helpers.designs import design
from helpers.studies import OURS
from plumbing import config


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"sede": 1}, "sede: unknown key; did you mean seed"),
        ({"colour": "red"}, "keys for your own rules go in the section `user`"),
        ({"unit_demand": {"market": 1}}, "unit_demand.market: unknown key"),
        ({"scale": "huge"}, "scale"),
        ({"delta": 1.5}, "delta"),
        ({"delta": float("nan")}, "delta"),
        ({"schedule": [2, 1]}, "schedule"),
        ({"unit_demand": {"epsilons": ["0"]}}, "unit_demand.epsilons"),
        ({"unit_demand": {"epsilons": [1e-12]}}, "epsilons"),
        ({"unit_demand": {"buyers": [9], "goods": [2]}}, "unit_demand.goods"),
        ({"value_models": {"lsvm": {"budgets": [1]}}}, "value_models.lsvm: budgets"),
        ({"value_models": {"gsvm": {"budgets": [9] * 4}}}, "value_models.gsvm: budgets is for the pruning two-pass"),
        ({"value_models": {"gsvm": {"parameters": {"regions": 99}}}}, "value_models.gsvm: regions"),
        ({"value_models": {"gsvm": {"parameters": {"regions": "six"}}}}, "value_models.gsvm"),
        ({"value_models": {"gsvm": {"generator": "mrvm"}}}, "value_models.gsvm: mrvm has 6"),
        ({"demand": {"models": {"mrvm": {"parameters": {"a": 1}}}}}, "mrvm takes no parameters"),
        ({"benchmark": {"lsvm": {"colums": 3}}}, "benchmark.lsvm: lsvm has no parameter"),
        ({"benchmark": {"single_goods": {"dense": {"goods": 3}}}}, "single_goods.dense: a buyer bids once"),
        ({"own_markets": {"=cmd": {"file": "x"}}}, "own_markets"),
        ({"own_markets": {"gsvm": {"file": "x"}}}, "own_markets.gsvm"),
    ],
)
def test_a_bad_setting_is_refused_by_name(overrides, message):
    with pytest.raises(InputError, match=message):
        design(overrides)


def test_the_section_user_arrives_as_it_was_given():
    user = {"code": "007", "none": None, "whole": 2.0, "seed": {"output": 1.10}}
    assert repr(checked_config({"user": user})["user"]) == repr(user)


def test_the_order_of_our_entries_does_not_depend_on_which_are_changed():
    assert list(checked_config({"value_models": {"lsvm": {"markets": 1}}})["value_models"]) == ["gsvm", "lsvm"]


@pytest.mark.parametrize(
    ("overrides", "folder"),
    [
        ({"output": None, "scale": "quick"}, "results/quick"),
        ({"output": "./runs//mine/", "scale": "quick"}, "runs/mine"),
        ({"output": "./1.10"}, "1.10"),
        ({"output": "007"}, "007"),
    ],
)
def test_the_output_folder(overrides, folder):
    assert config.output_folder(checked_config(overrides)) == folder


@pytest.mark.parametrize("output", ["runs/{seed}", __file__, f"{__file__}/below", "", 1.1, 7, True])
def test_an_unusable_output_folder_is_refused(output):
    with pytest.raises(InputError, match="config output"):
        config.output_folder(checked_config({"output": output}))


@pytest.fixture
def algorithms_under(tmp_path):
    def algorithms(in_file, merged):
        """`merged` is what Snakemake makes of the file and the command line, whose nested values are text."""
        (file := tmp_path / "study.yaml").write_text(yaml.safe_dump({"learning": {"algorithms": in_file}}))
        return checked_config({"learning": {"algorithms": merged}}, [file])["learning"]["algorithms"]

    return algorithms


def test_parameters_arrive_as_written(algorithms_under):
    written = {"start": 0.0, "cap": math.inf, "code": "007", "mode": "null", "none": None, "tags": ["1.10", 2.0]}
    entry = {"function": "mine.py:f", "parameters": written | {"step": "1e-3", "samples": 7}}
    changed = entry | {"parameters": entry["parameters"] | {"samples": "8", "rate": "1.0", "sizes": ["1", "a"]}}
    arrived = algorithms_under({"new": entry}, {"new": changed})["new"]["parameters"]
    assert repr(arrived) == repr(written | {"step": 0.001, "samples": 8, "rate": 1.0, "sizes": [1, "a"]})


@pytest.mark.parametrize("null", [None, "null"])
def test_null_removes_an_entry_of_an_earlier_file(algorithms_under, null):
    assert list(algorithms_under({"new": {"function": "mine.py:f"}}, {"new": null})) == OURS
