"""Run every learning algorithm on one batch of markets."""

from celearn import archive
from celearn.experiments.job import Job, run
from celearn.experiments.learning import compare
from celearn.experiments.markets import read_markets


def main(job: Job) -> None:
    records = (compare(market, job.settings) for market in read_markets(job.inputs[0]))
    archive.write(job.outputs[0], "learning", records)


if __name__ == "__main__":
    run(main)
