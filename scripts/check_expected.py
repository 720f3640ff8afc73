"""Fail unless the paper's tables match the expected ones."""

from dataclasses import dataclass
from pathlib import Path

from noisy_markets.errors import require
from plumbing.expected import verdict
from plumbing.job import run


@dataclass(frozen=True, kw_only=True)
class Check:
    """The config keys that differ from the defaults."""

    changed: list[str]


def main(tables: list[Path], settings: Check) -> None:
    require(
        not settings.changed,
        f"the expected tables are for the default config; drop your setting of {', '.join(settings.changed)}",
    )
    failures = [sentence for matches, sentence in map(verdict, tables) if not matches]
    require(not failures, "\n".join(failures))


if __name__ == "__main__":
    run(main)
