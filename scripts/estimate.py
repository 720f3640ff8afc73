"""Run EA or EAP on one batch of markets."""

from celearn import archive
from celearn.experiments.estimates import estimate
from celearn.experiments.job import Job, run
from celearn.experiments.markets import read_markets


def main(job: Job) -> None:
    records = (estimate(market, job.settings) for market in read_markets(job.inputs[0]))
    archive.write(job.outputs[0], "estimates", records)


if __name__ == "__main__":
    run(main)
