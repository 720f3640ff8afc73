"""Write down what the run was made with."""

import json

from celearn.experiments.job import Job, run
from celearn.files import write_text


def main(job: Job) -> None:
    write_text(job.outputs[0], json.dumps(job.settings, indent=2) + "\n")


if __name__ == "__main__":
    run(main)
