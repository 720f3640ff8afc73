"""`celearn reproduce` starts Snakemake on the packaged workflow."""

import os
import sys

from helpers.checkout import ROOT


def test_reproduce_hands_its_words_to_snakemake_as_they_are(cli, tmp_path, monkeypatch):
    started = []

    def become(_, words):
        started.extend(words)
        sys.exit(0)

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(os, "execv", become)
    words = ["-n", "table1", "--config", "seed=1", "--", "--help"]
    assert cli("reproduce", "--profile", "profiles/slurm", *words).status == 0
    snakemake = [sys.executable, "-m", "snakemake", "--snakefile", str(ROOT / "Snakefile")]
    assert started == [*snakemake, "--profile", str(ROOT / "profiles" / "slurm"), *words]
    assert "passed on to Snakemake" in cli("reproduce", "--help").out
