"""The files of estimates."""

from functools import partial

import numpy as np
import pytest

from celearn import InputError
from experiments import estimates
from experiments.random_markets import draw_markets
from paper.eap import run_eap


def test_means_that_are_not_stored_come_back_exactly(monkeypatch):
    group = list(draw_markets(range(2), seed=0, generator="gsvm", parameters=[{"regions": 3}], noise_widths=[2]))
    simulation = estimates.Simulation(seed=0, delta=0.1, literal_draws=False, max_value=400, schedule=[0.5, 1, 2])
    algorithm = partial(run_eap, simulation=simulation)
    whole = estimates.estimate(group, [1, 10], simulation, algorithm)
    monkeypatch.setattr(estimates, "MOST_STORED_PAIRS", 0)
    brief = estimates.estimate(group, [1, 10], simulation, algorithm)
    assert "values" not in brief.arrays
    stored = [run.means for run in estimates.stored_runs(group, whole)]
    drawn_again = [run.means for run in estimates.stored_runs(group, brief)]
    assert np.array_equal(stored, drawn_again)
    with pytest.raises(InputError, match="other noise"):
        list(estimates.stored_runs(group[::-1], brief))
