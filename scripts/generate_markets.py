"""Draw one batch of markets."""

from celearn.experiments.drawing import draw_markets
from celearn.experiments.job import Job, run
from celearn.experiments.markets import numbers, write_markets


def main(job: Job) -> None:
    write_markets(job.outputs[0], draw_markets(job.settings, numbers(job.outputs[0])))


if __name__ == "__main__":
    run(main)
