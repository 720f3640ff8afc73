"""A scratch copy of the project to run Snakemake in."""

import re
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).parents[1]
TINY = ROOT / "tests" / "tiny.yaml"
PARTS = ("config", "envs", "examples", "lib", "profiles", "report", "results/expected", "rules", "scripts", "toolkit")


@dataclass(frozen=True)
class Checkout:
    path: Path

    @classmethod
    def create(cls, path):
        for part in PARTS:
            shutil.copytree(ROOT / part, path / part)
        shutil.copy(ROOT / "Snakefile", path)
        return cls(path)

    def command(self, *words, tiny=True):
        return [sys.executable, "-m", "snakemake", *words, *(["--configfile", str(TINY)] if tiny else [])]

    def run(self, *words, tiny=True, succeeds=True):
        done = subprocess.run(
            self.command(*words, tiny=tiny), cwd=self.path, capture_output=True, text=True, check=False
        )
        assert (done.returncode == 0) == succeeds, done.stdout + done.stderr
        return done.stdout + done.stderr

    def pending(self, *words):
        """The rules that would run. Provenance follows any change, so it is left out."""
        return set(re.findall(r"^(?:local)?rule (\w+):", self.run("--dry-run", *words), re.M)) - {
            "all",
            "record_provenance",
        }

    def tables(self):
        return {path.name: path.read_bytes() for path in sorted(self.path.glob("results/tables/*.csv"))}
