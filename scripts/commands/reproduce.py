"""`celearn reproduce`: become Snakemake on this workflow, so that signals and the exit status are its own."""

import os
import sys
from itertools import pairwise
from pathlib import Path

from celearn.cli.parser import Parser

_SETTINGS = {"--config": "--config", "-C": "--config", "--configfile": "--configfile", "--configfiles": "--configfile"}
_RESULTS = (".csv", ".md", ".tex", ".html", ".png", ".pdf", ".npz")


def main(arguments: list[str]) -> None:
    if arguments in (["-h"], ["--help"]):
        parser = Parser(prog="celearn reproduce", description="Run the paper's workflow in this folder.")
        parser.add_argument("arguments", nargs="*", help="passed on to Snakemake, such as: table1 --config scale=quick")
        parser.parse_args(arguments)
    workflow = Path(__file__).resolve().parents[2]
    words = [_packaged(word, workflow) for word in merged_settings(arguments)]
    os.execv(sys.executable, [sys.executable, "-m", "snakemake", "--snakefile", str(workflow / "Snakefile"), *words])


def merged_settings(arguments: list[str]) -> list[str]:
    """The arguments with every --config as one, and every --configfile too. Snakemake would keep only the last."""
    if "--" in arguments:
        end = arguments.index("--")
        return [*merged_settings(arguments[:end]), *arguments[end:]]
    merged = []
    settings: dict[str, list[str]] = {"--config": [], "--configfile": []}
    current = None
    for previous, word in pairwise(["", *arguments]):
        if word.startswith("-C"):
            flag, attached = "-C", word[2:]
        else:
            flag, _, attached = word.partition("=")
        if flag in _SETTINGS:
            current = _SETTINGS[flag]
            if attached:
                settings[current].append(attached)
        elif current and (previous in _SETTINGS or _continues(current, word)):
            settings[current].append(word)
        else:
            current = None
            merged.append(word)
    for flag, values in settings.items():
        if values:
            merged += [flag, *values]
    return merged


def _continues(flag: str, word: str) -> bool:
    """Whether `word` is one more value of `flag`, and not a target or another flag."""
    if word.startswith("-"):
        return False
    if flag == "--configfile":
        suffix = Path(word).suffix  # A target is a rule's name, which has none, or the path of a result.
        return suffix not in _RESULTS if suffix else Path(word).is_file()
    return "=" in word


def _packaged(word: str, workflow: Path) -> str:
    """Let `--profile profiles/slurm` mean the packaged profile where the folder has none."""
    flag, equals, value = word.rpartition("=")
    if value.startswith("profiles/") and not Path(value).exists() and (workflow / value).exists():
        return f"{flag}{equals}{workflow / value}"
    return word
