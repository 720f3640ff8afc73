"""A scratch copy of the project to run Snakemake in."""

import re
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import jsonschema
import yaml

from noisy_markets.errors import InputError
from plumbing import config

ROOT = Path(__file__).parents[2]
TINY = ROOT / "tests" / "tiny.yaml"
PARTS = ("config", "envs", "examples", "lib", "profiles", "report", "results/expected", "rules", "scripts", "toolkit")


def checked_config(overrides, files=()):
    """The config as rules/config.smk leaves it, without the second that Snakemake takes to start."""
    settings = config.completed(overrides, files)
    schema = yaml.safe_load((ROOT / "config" / "schema.yaml").read_text())
    try:
        jsonschema.Draft202012Validator(schema).validate(settings)
    except jsonschema.ValidationError as error:
        raise InputError(config.explained(error)) from error
    return settings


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

    def pending(self, *words, tiny=True):
        """The rules whose scripts would run."""
        plan = self.run("--dry-run", *words, tiny=tiny)
        return set(re.findall(r"^(?:local)?rule (\w+):\n(?: .*\n)*? +log: ", plan, re.M)) - {"settings"}

    def append(self, name, text="\n"):
        with (self.path / name).open("a") as file:
            file.write(text)

    def tables(self):
        return {path.name: path.read_bytes() for path in sorted(self.path.glob("results/tables/*.csv"))}
