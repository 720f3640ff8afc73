"""A researcher's study for the target `learning`: its file, its design and its runs."""

import textwrap

import pandas as pd
import pytest

from experiments.random_markets import draw_markets
from helpers.checkout import checked_config
from learning import design
from learning.compare_learners import Learning, compare
from plumbing import config
from plumbing.own_files import Finder

OURS = list(config.defaults()["learning"]["algorithms"])
SOUND = """
def model(rng, *, buyers=2):
    return celearn.Market.from_matrix(rng.uniform(0, 10, (buyers, 2)))

def noise(rng, shape, width):
    return rng.choice([-width / 2, width / 2], size=shape)

def method(pairs, oracle, **told):
    return celearn.solve(celearn.Market(pairs, oracle.mean(np.arange(len(pairs)), 7)))
"""


@pytest.fixture
def study(tmp_path, monkeypatch):
    """The design of a study whose file ends in `code`. Of our algorithms, only those named in `ours` run."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)  # So that the path is restored afterwards.

    def build(code="", algorithm=None, model=None, ours=()):
        header = "from types import SimpleNamespace\nimport numpy as np\nimport celearn\n"
        (tmp_path / "mine.py").write_text(header + SOUND + textwrap.dedent(code))
        models = dict.fromkeys(config.defaults()["learning"]["models"])
        models["hall"] = {"generator": "mine.py:model", "max_value": 10, "noise_width": 2, "target_losses": [1, 2]}
        models["hall"] |= {"noises": ["mine.py:noise"]} | (model or {})
        algorithms = {name: None for name in OURS if name not in ours}
        algorithms["new"] = {"function": "mine.py:method"} | (algorithm or {})
        settings = checked_config({"learning": {"algorithms": algorithms, "models": models}})
        plan = design.build(settings, {}, Finder())
        design.try_own_functions(plan)
        return plan

    return build


def runs_of(plan, markets=2):
    """The rows that the jobs of a study's design would write, for its first few markets."""
    model = plan.models["learning.hall"]
    generator_settings = {key: getattr(model, key) for key in ("generator", "parameters", "noise_widths", "max_value")}
    frames = []
    for folder, labels in plan.folders:
        job_settings = {key: getattr(plan.jobs[folder], key) for key in ("noise", "target_losses", "algorithms")}
        settings = Learning(seed=0, delta=0.1, literal_draws=False, max_value=model.max_value, **job_settings)
        group = list(draw_markets(range(markets), seed=0, **generator_settings))
        record = compare(group, settings)
        frames.append(pd.DataFrame(record.fields["rows"]).assign(**labels))
    return pd.concat(frames, ignore_index=True)


def returning(outcome):
    """The code of an algorithm that returns this expression."""
    return f"def method(pairs, oracle, **told):\n    return {outcome}"


def drawing(errors):
    """The code of a noise that returns this expression."""
    return f"def noise(rng, shape, width):\n    return {errors}"


# The entries under `learning` that a fault in each of the study's functions must name.
ALGORITHM = "algorithms.new"
NOISE = "models.hall.noises"
MODEL = "models.hall.generator"
