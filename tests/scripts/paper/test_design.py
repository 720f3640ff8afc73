"""The paper's experiments under a config."""

import pytest

from experiments.random_markets import draw_markets
from helpers.designs import design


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


@pytest.mark.parametrize("lsvm", [{"budgets": None}, {"pruning": {"paper": "exact"}}, {}])
def test_another_schedule_needs_no_budgets(lsvm):
    plan = design({"schedule": [0.5, 2], "value_models": {"lsvm": lsvm}})
    assert all(variant.budgets is None for variant in plan.variants.values())
