"""A researcher's bounds, price rules and noises, and a sweep's variants that try each setting."""

import pytest

from plumbing.own_files import Finder

MINE = """
import time
import numpy as np
from noisy_markets.welfare import solver_for

def same(market, positions):
    time.sleep(0.05)
    bounds = solver_for(market).submarkets(positions).copy()
    market.values[:] = positions[:] = 0  # They are copies.
    return bounds

def halved(market, positions):
    return solver_for(market).submarkets(positions) / 2

def hopeless(market, positions):
    return -1e6

def greedy(market, positions):
    return np.where(np.isin(positions, solver_for(market).allocation), np.inf, -1e6)

def sticky(rng, shape, width):
    return np.resize([-width / 2, width / 2], shape[0])[:, None] * np.ones(shape)

def free(market, allocation):
    return np.zeros(len(market.pairs.goods))

def dear(market, allocation):
    return np.full(len(market.pairs.goods), 7)

def coin(rng, shape, width):
    return rng.choice([-width / 2, width / 2], size=shape)

def biased(rng, shape, width):
    return np.full(shape, width / 2)

def lonely(market):
    return 0

def short(market, second):
    return [1.0, 2.0]

def unknown(market, second):
    return np.full(len(second), np.nan)

def negative(market, allocation):
    return -np.ones(len(market.pairs.goods))

def broken(market, second):
    return 1 / 0
"""
VARIANTS = {
    "paper": {},
    "early": {"schedule": [0.0625, 0.25, 1, 2]},
    "short": {"schedule": [0.01]},
    "split": {"delta_split": [1, 1, 1, 7]},
    "relaxed": {"bound": "relaxed"},
    "two-pass": {"bound": "two-pass", "budgets": [3, 2, 1, 0]},
    "capped": {"budgets": [10, 10, 10, 10]},
    "none": {"budgets": [0, 0, 0, 0]},
    "late": {"budgets": [0, 0, 5, 0], "bound": "mine.py:same"},
    "greedy": {"bound": "mine.py:greedy"},
    "wide": {"noise_width": 20},
    "sized": {"noise": "bundle_size"},
    "ends": {"noise": "two_point"},
    "normal": {"noise": "gaussian"},
    "coin": {"noise": "mine.py:coin"},
    "larger": {"parameters": {"regions": 4}},
    "higher": {"max_value": 800},
    "dearest": {"prices": "max"},
    "certified": {"prices": "certified"},
    "free": {"prices": "mine.py:free"},
    "same": {"bound": "mine.py:same"},
    "halved": {"bound": "mine.py:halved"},
    "hopeless": {"bound": "mine.py:hopeless"},
}
OURS = ["schedule", "budget", "noise", "size"]


@pytest.fixture
def mine(tmp_path, monkeypatch):
    """The function of MINE that has some name, as a config's entry."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)  # So that the path is restored afterwards.
    (tmp_path / "mine.py").write_text(MINE)
    return lambda name: Finder().function(f"mine.py:{name}", "entry")
