"""The library as a whole: its modules, its examples, and the paper's theorems on random markets."""

import ast
import doctest
import importlib
import pkgutil
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import strategies as st

import noisy_markets
from celearn import Market, solve
from helpers import reference
from helpers.checkout import ROOT
from helpers.reference import EMPTY, markets
from helpers.short_and_long import short_and_long

MODULES = ["noisy_markets", *(found.name for found in pkgutil.walk_packages(noisy_markets.__path__, "noisy_markets."))]


@pytest.mark.parametrize("name", MODULES)
def test_the_examples_print_what_they_show(name):
    assert doctest.testmod(importlib.import_module(name)).failed == 0


def test_importing_the_package_alone_exposes_its_modules():
    """This needs a new process, since any import of a module also makes it an attribute of its package."""
    names = [module.name for module in pkgutil.iter_modules(noisy_markets.__path__)]
    assert sorted(noisy_markets.__all__) == names
    code = "import noisy_markets\n" + "\n".join(f"noisy_markets.{name}" for name in names)
    subprocess.run([sys.executable, "-c", code], check=True)


def top_level_names(folder):
    statements = [node for path in folder.rglob("*.py") for node in ast.parse(path.read_text(encoding="utf-8")).body]
    return {node.name for node in statements if isinstance(node, ast.ClassDef | ast.FunctionDef)}


def test_only_the_documented_names_are_in_both_packages():
    assert top_level_names(ROOT / "lib") & top_level_names(ROOT / "toolkit") == {"Market", "ea", "eap"}


@short_and_long(markets(), st.integers(0, 1000), st.sampled_from(["min", "max", "balanced"]), examples=150)
def test_theorem_1(market, seed, rule):
    """An α-equilibrium of one market is an (α + 2ε)-equilibrium of any ε-approximation."""
    epsilon = 0.25
    outcome = solve(market, rule)
    errors = np.random.default_rng(seed).choice([-epsilon, epsilon], len(market.values)) * (market.pairs.sizes > 0)
    loss = reference.um_loss(Market(market.pairs, market.values + errors), outcome.allocation, outcome.prices)
    assert loss <= outcome.um_loss + 2 * epsilon + 1e-9


@short_and_long(markets(), st.integers(0, 1000), examples=100)
def test_lemma_2(market, seed):
    """Markets within ε of each other have best welfares within εn."""
    errors = np.random.default_rng(seed).choice([-0.25, 0.25], len(market.values)) * (market.pairs.sizes > 0)
    moved = solve(Market(market.pairs, market.values + errors)).welfare - solve(market).welfare
    assert abs(moved) <= 0.25 * len(market.pairs.buyers) + 1e-9


@short_and_long(markets(), st.integers(0, 1000), examples=100)
def test_theorem_3(market, seed):
    """Any allocation with prices that leave each buyer within ε, and unsold goods at 0, is within εn of the best."""
    rng = np.random.default_rng(seed)
    options = list(reference.allocations(list(market.bids())))
    chosen = options[rng.integers(len(options))]
    allocation = dict.fromkeys(market.pairs.buyers, EMPTY) | {buyer: bundle for buyer, bundle, _ in chosen}
    lost = solve(market).welfare - sum(amount for *_, amount in chosen)
    assert lost <= reference.price_objective(market, allocation, "balanced") * len(allocation) + 1e-6


def test_theorems_1_and_3_and_lemma_2_are_tight():
    """Each buyer holds the good that seemed as good, and is 2ε worse."""
    seeming, truth = Market.from_matrix([[5, 5], [5, 5]]), Market.from_matrix([[4.75, 5.25], [5.25, 4.75]])
    allocation, prices = {"0": frozenset("0"), "1": frozenset("1")}, {"0": 1, "1": 1}
    assert reference.um_loss(seeming, allocation, prices) == 0
    assert reference.um_loss(truth, allocation, prices) == 2 * 0.25
    assert solve(truth).welfare - 2 * 4.75 == 0.5 * 2
    assert solve(truth).welfare - solve(seeming).welfare == 0.25 * 2
