"""Solve and score one batch of estimates."""

from celearn import archive
from celearn.experiments.job import Job, run
from celearn.experiments.markets import read_markets
from celearn.experiments.outcomes import outcomes


def main(job: Job) -> None:
    batch = zip(read_markets(job.inputs[0]), archive.read(job.inputs[1], "estimates"), strict=True)
    archive.write(job.outputs[0], "outcomes", (outcomes(true.market, found, job.settings) for true, found in batch))


if __name__ == "__main__":
    run(main)
