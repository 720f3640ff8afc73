"""The workflow on a real Slurm, which tests/slurm/run starts."""

import os
import re
from pathlib import Path

import pytest

from checkout import Checkout

pytestmark = pytest.mark.cluster


def test_slurm_gives_the_local_tables(finished, tmp_path):
    assert "CELEARN_TEST_SLURM_JOBS" in os.environ, "run `make test-cluster`, so that no real cluster gets these jobs"
    checkout = Checkout.create(tmp_path)
    without_accounting = ["--slurm-status-command", "squeue", "--slurm-init-seconds-before-status-checks", "2"]
    log = checkout.run("--profile", "profiles/slurm", "--workflow-profile", "none", *without_accounting)
    assert checkout.tables() == finished.tables()
    assert set(re.findall(r"^ *rule (\w+):", log, re.M)) == {
        "estimate",
        "solve_estimates",
        "compare_learners",
        "compare_demand",
    }
    assert "Provided remote nodes: 100" in log
    assert "Provided cores" not in log
    assert (
        Path(os.environ["CELEARN_TEST_SLURM_JOBS"]).read_text().count("JobState=COMPLETED") == 2
    )  # Nine jobs, in two groups.
