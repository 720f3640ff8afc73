"""Repeat a user's market to fill one batch. Each copy will get its own noise."""

from celearn.experiments.job import Job, run
from celearn.experiments.markets import Numbered, numbers, write_markets
from celearn.formats import read_market


def main(job: Job) -> None:
    market, kind = read_market(job.settings["file"], **job.settings["options"]), {"own": job.settings["name"]}
    write_markets(job.outputs[0], (Numbered(number, kind, market) for number in numbers(job.outputs[0])))


if __name__ == "__main__":
    run(main)
