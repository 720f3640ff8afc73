"""Write down what the run was made with."""

import json

from celearn.experiments.job import Job, run
from celearn.experiments.pages import as_html
from celearn.files import write_text


def main(job: Job) -> None:
    text = json.dumps(job.settings, indent=2) + "\n"
    write_text(job.outputs[0], text)
    write_text(job.outputs[1], as_html(f"# Provenance\n\n```\n{text}```"))


if __name__ == "__main__":
    run(main)
