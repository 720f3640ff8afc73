"""The runs of the demand learner and the clock auction."""

from types import SimpleNamespace

import numpy as np
import pytest

import celearn
from demand import compare_demand
from demand.simulators import ListedBuyers


@pytest.mark.slow
def test_the_runs_do_not_depend_on_how_long_the_queries_take(monkeypatch):
    buyers = ListedBuyers(celearn.generators.lsvm(0, columns=2))
    settings = compare_demand.DemandRuns(
        seed=0, delta=0.1, noise_width=2, target_loss=0.1, max_rounds=100, max_questions=100, clock_start=0.2
    )
    rng = np.random.default_rng(0)
    monkeypatch.setattr(compare_demand, "SMALLER_CAPS", ())
    monkeypatch.setattr(
        "celearn.elicitation.function_oracle.time", SimpleNamespace(monotonic=lambda: rng.uniform(0, 0.004))
    )
    first, *others = (list(compare_demand.compare(0, buyers, settings)) for _ in range(3))
    assert others == [first, first]
