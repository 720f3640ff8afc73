"""Draw one batch of markets."""

from itertools import product

from celearn.experiments.job import Job, run
from celearn.experiments.markets import Numbered, numbers, write_markets
from celearn.generators import generate
from celearn.seeds import stream


def main(job: Job) -> None:
    seed, model = job.settings["seed"], job.settings["generator"]
    markets = (
        Numbered(number, {model: sizes}, generate(model, stream(seed, "market", model, sizes, number), sizes))
        for sizes, number in product(job.settings["variants"], numbers(job.outputs[0]))
    )
    write_markets(job.outputs[0], markets)


if __name__ == "__main__":
    run(main)
