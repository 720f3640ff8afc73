"""CBC runs in any folder, and HiGHS takes over without it."""

import pulp
import pytest

from celearn import solve
from helpers import reference


def test_cbc_copes_with_a_space_and_with_its_absence(tmp_path, monkeypatch):
    (spaced := tmp_path / "a folder").mkdir()
    monkeypatch.setattr("tempfile.tempdir", str(spaced))
    assert solve(reference.no_linear_equilibrium(), solver="cbc").welfare == 10
    monkeypatch.setattr(pulp.PULP_CBC_CMD, "pulp_cbc_path", str(tmp_path / "missing"))
    with pytest.warns(UserWarning, match="HiGHS took over"):
        assert solve(reference.no_linear_equilibrium(), solver="cbc").welfare == 10
    assert list(spaced.iterdir()) == []
