"""Reduce all the batches of one experiment to its table."""

from celearn.experiments import summaries, tables
from celearn.experiments.job import Job, run


def main(job: Job) -> None:
    runs = summaries.gather(job.inputs, job.settings["stage"], job.settings["folders"])
    tables.write(summaries.SUMMARIES[job.settings["table"]](runs), job.outputs)


if __name__ == "__main__":
    run(main)
