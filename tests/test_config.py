"""The config: what it asks for, and what is refused."""

import pytest

import benchmark.design
import demand.design
import paper.design
from celearn import InputError
from experiments.random_markets import draw_markets
from helpers.checkout import Checkout, checked_config
from plumbing import config
from plumbing.models import own_markets
from plumbing.own_files import Finder


def design(overrides):
    settings = checked_config(overrides)
    demand.design.models(settings, Finder())
    benchmark.design.check(settings)
    return paper.design.build(settings, own_markets(settings), Finder())


def test_the_full_design_is_the_papers():
    plan = design({})

    def runs(folder):
        name = folder.partition("/")[0]
        model = (plan.unit_demand | plan.value_models)[name]
        drawing = {key: getattr(model, key) for key in ("generator", "parameters", "noise_widths")}
        markets = draw_markets(range(1), seed=0, fresh_for_each_width=name in plan.unit_demand, **drawing)
        return model.markets * len({truth.market.values.tobytes() for truth in markets}) * len(model.epsilons)

    totals = {
        table: [runs(folder) for folder, labels in getattr(plan, table) if labels["convention"] == "published"]
        for table in ("table1", "figure1", "table2")
    }
    assert sum(totals["table1"]) == sum(totals["figure1"]) == 34_800
    assert totals["table2"] == [160, 200, 200]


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


@pytest.mark.parametrize("lsvm", [{"budgets": None}, {"pruning": {"paper": "exact"}}, {}])
def test_another_schedule_needs_no_budgets(lsvm):
    plan = design({"schedule": [0.5, 2], "value_models": {"lsvm": lsvm}})
    assert all(variant.budgets is None for variant in plan.variants.values())


def test_an_own_market_takes_the_readers_keywords(file):
    keywords = {"scores": {"yes": 2}, "names": False, "goods": ["A"], "higher_is_better": True}
    settings = checked_config({"own_markets": {"mine": {"file": str(file("A,B\nyes,7\n")), **keywords}}})
    assert own_markets(settings)["mine"]["max_value"] == 2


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


@pytest.mark.workflow
@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--config", "output=1.10"], "config output: the name was read as the value 1.1; put ./ in front of it"),
        (["--config", "sede=1"], "config sede: unknown key; did you mean seed?"),
        (["--config", "scale=quick", "--config=seed=1"], "Snakemake would keep only the last --config;"),
    ],
)
def test_a_mistake_on_the_command_line_gets_one_line_and_writes_nothing(tmp_path, words, message):
    checkout = Checkout.create(tmp_path)
    before = set(tmp_path.iterdir())
    said = checkout.run("table1", *words, tiny=False, succeeds=False)
    assert said.count("celearn:") == 1
    assert f"celearn: {message}" in said
    assert "Traceback" not in said
    assert set(tmp_path.iterdir()) - before <= {tmp_path / ".snakemake"}
