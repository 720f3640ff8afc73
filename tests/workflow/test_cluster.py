"""The workflow on a real Slurm of two nodes, which tests/slurm/run starts."""

import os
import re
import subprocess
import time
from contextlib import contextmanager
from typing import NamedTuple

import pytest

from helpers.checkout import ROOT, Checkout

pytestmark = pytest.mark.cluster

SLURM = ROOT / "tests" / "slurm"
PROFILE = ["--profile", "profiles/slurm", "--workflow-profile", "none"]
WITHOUT_ACCOUNTING = ["--slurm-status-command", "squeue", "--slurm-init-seconds-before-status-checks", "2"]
# Without `claims`, the paper and the sweep have four chains of jobs, which is one submission.
TARGETS = ["table1", "figure1", "table2", "sweeps", "learning", "demand"]
PATIENCE = 600  # Seconds for any one wait.


class Job(NamedTuple):
    id: str
    state: str
    node: str
    comment: str  # The executor plugin names the job's rules here.


def slurm_jobs():
    """Every job that Slurm has been given, oldest first."""
    command = ["squeue", "--states=all", "--noheader", "--sort=i", "--format=%i|%T|%N|%k"]
    lines = subprocess.check_output(command, text=True, timeout=PATIENCE).splitlines()
    return [Job(*line.split("|")) for line in lines]


@contextmanager
def running(checkout, log, held):
    """Snakemake in the background. slurm/sitecustomize.py holds one of its jobs, and names it in the file `held`."""
    path = os.pathsep.join(filter(None, [str(SLURM), os.getenv("PYTHONPATH")]))
    with log.open("w") as output:
        snakemake = subprocess.Popen(
            checkout.command(*TARGETS, *PROFILE, *WITHOUT_ACCOUNTING),
            cwd=checkout.path,
            env=os.environ | {"PYTHONPATH": path, "CELEARN_TEST_HELD": str(held)},
            stdout=output,
            stderr=subprocess.STDOUT,
        )
    try:
        yield snakemake
    finally:
        snakemake.kill()
        snakemake.wait(PATIENCE)
        print(log.read_text())  # pytest shows it if the test fails.


def wait_until_held(snakemake, held):
    """The Slurm id and the host name of the job that is held."""
    deadline = time.monotonic() + PATIENCE
    while not held.exists():
        assert snakemake.poll() is None, "Snakemake ended before a job was held"
        assert time.monotonic() < deadline, "no job was held in time"
        time.sleep(0.2)
    return held.read_text().split()


def test_slurm_gives_the_local_tables_though_a_node_fails(finished, tmp_path):
    assert "CELEARN_TEST_SLURM" in os.environ, "run `make test-cluster`, so that no real cluster gets these jobs"
    checkout = Checkout.create(tmp_path / "checkout")
    log, held = tmp_path / "snakemake.log", tmp_path / "held"

    with running(checkout, log, held) as snakemake:
        held_id, stopped = wait_until_held(snakemake, held)
        (output,) = checkout.path.glob("results/learning/**/*.npz")
        os.truncate(output, output.stat().st_size // 2)  # A power cut loses what is not yet on disk.
        subprocess.run([SLURM / "stop-node", stopped], check=True, timeout=PATIENCE)
        assert snakemake.wait(PATIENCE) == 0

    assert checkout.tables().items() <= finished.tables().items()
    assert finished.tables().keys() - checkout.tables().keys() == {"claims.csv", "noise.csv"}

    jobs = slurm_jobs()
    (other,) = {"node1", "node2"} - {stopped}
    learners = [job for job in jobs if "compare_learners" in job.comment]
    # Had Slurm requeued the job itself, the second try would have replaced the first under the same id.
    assert [(job.state, job.node) for job in learners] == [("NODE_FAIL", stopped), ("COMPLETED", other)]
    assert learners[0].id == held_id
    assert [job.state for job in jobs if job not in learners] == ["COMPLETED"]  # Nine jobs, in two groups.

    text = log.read_text().partition("Error in group")[0]  # From there on, it quotes the failed job's own log.
    submitted = set(re.findall(r"^ *rule (\w+):", text, re.M))
    assert submitted == {"ea", "eap", "ea_equilibria", "eap_equilibria", "compare_learners", "compare_demand"}
    assert "Provided remote nodes: 100" in text
    assert "Provided cores" not in text
