"""GitHub's jobs agree with the Makefile."""

import re

import yaml

from helpers.checkout import ROOT


def test_github_calls_targets_that_the_makefile_has():
    matrix = yaml.safe_load((ROOT / ".github/workflows/ci.yaml").read_text())["jobs"]["make"]["strategy"]["matrix"]
    called = {*matrix["target"], *(target for job in matrix["include"] for target in job["target"].split())}
    assert {"test", "lint"} <= called <= set(re.findall(r"^([\w-]+):", (ROOT / "Makefile").read_text(), re.M))
