"""How `learning` calls an algorithm, simulates its buyers and scores its outcome."""

from typing import Any, TypedDict

from experiments.own_code import OwnFunction


class Algorithm(TypedDict):
    """An entry under `learning.algorithms`."""

    name: str
    function: str | OwnFunction
    knowledge: str
    """What it is told: "range", "scale", "pairwise" or "own". learning/compare_learners.py defines them."""
    parameters: dict[str, Any]
    inputs: dict[str, str]
    """The checksum of each data file that it reads, by its path."""
