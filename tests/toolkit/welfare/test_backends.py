"""General solvers: their bounds and their claims of an optimum."""

import numpy as np
import pulp
import pytest

from celearn import Market, read_market, solve
from celearn.support.deadline import NEVER
from celearn.welfare import choose_solver
from celearn.welfare.packing import Search
from helpers import reference
from helpers.checkout import ROOT


def test_a_warm_start_leaves_the_bound_true(monkeypatch):
    market = read_market(ROOT / "tests" / "cases" / "warm-start.csv")
    bounds = []
    best = choose_solver(market, "highs")
    without = np.where(market.pairs.owners == market.pairs.buyers.index("big"), 0.0, market.values)
    monkeypatch.setattr(Search, "tighten", lambda _, bound: bounds.append(bound))
    welfare = best.with_values(without, NEVER, best.allocation).welfare
    assert min(bounds) >= welfare - 1e-6


@pytest.mark.parametrize("takes_gap", [False, True])
def test_another_solver_is_never_taken_at_its_word(monkeypatch, takes_gap):
    class Hasty(pulp.LpSolver):
        """It calls the first bid alone optimal."""

        def available(self):
            return True

        def actualSolve(self, problem):
            problem.assignVarsVals({variable.name: variable.name == "x0" for variable in problem.variables()})
            problem.assignStatus(pulp.LpStatusOptimal)

    def get_solver(_name, **options):
        if "gapRel" in options and not takes_gap:
            raise TypeError("unexpected keyword argument 'gapRel'")
        return Hasty()

    monkeypatch.setattr(pulp, "getSolver", get_solver)
    outcome = solve(Market.from_bids([("a", {"A", "B"}, 3), ("b", {"A"}, 2), ("c", {"B"}, 2)]), solver="GLPK_CMD")
    assert (outcome.welfare, outcome.gap) == (4, 0)


def test_cbc_copes_with_a_space_and_with_its_absence(tmp_path, monkeypatch):
    (spaced := tmp_path / "a folder").mkdir()
    monkeypatch.setattr("tempfile.tempdir", str(spaced))
    assert solve(reference.no_linear_equilibrium(), solver="cbc").welfare == 10
    monkeypatch.setattr(pulp.PULP_CBC_CMD, "pulp_cbc_path", str(tmp_path / "missing"))
    with pytest.warns(UserWarning, match="HiGHS took over"):
        assert solve(reference.no_linear_equilibrium(), solver="cbc").welfare == 10
    assert list(spaced.iterdir()) == []
