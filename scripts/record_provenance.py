"""Write down what the run was made with."""

import json
from pathlib import Path

from celearn.report.pages import as_html
from celearn.support.files import write_text
from celearn.workflow.job import run


def main(facts: str, record: Path, html: Path) -> None:
    text = json.dumps(json.loads(facts), indent=2) + "\n"
    write_text(record, text)
    write_text(html, as_html(f"# Provenance\n\n```\n{text}```"))


if __name__ == "__main__":
    run(main)
