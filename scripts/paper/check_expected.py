"""Fail unless the paper's three tables match the expected ones."""

import sys
from pathlib import Path

from paper.expected import Verdict, verdict
from plumbing.job import Snakemake


def main(snakemake: Snakemake) -> None:
    if changed := snakemake.params.changed:
        sentence = f"the expected tables are for the default config; drop your setting of {', '.join(changed)}"
        verdicts = [Verdict(False, sentence)]
    else:
        verdicts = [verdict(Path(table)) for table in snakemake.input.tables]
    text = "".join(f"celearn: {each.sentence}\n" for each in verdicts)
    Path(snakemake.log[0]).write_text(text, encoding="utf-8")
    if not all(each.matches for each in verdicts):
        sys.exit(2)  # Snakemake shows the log.
    print(text, end="", file=sys.stderr)


if __name__ == "__main__":
    main(snakemake)  # type: ignore[name-defined]
