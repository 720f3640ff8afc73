"""Write down what the run was made with."""

import json
from pathlib import Path

from plumbing.job import run
from plumbing.provenance import record


def main(facts: str, path: Path) -> None:
    record(json.loads(facts), path)


if __name__ == "__main__":
    run(main)
