"""Draw the learning curves or the scaling curves."""

from celearn.experiments import plots, tables
from celearn.experiments.job import Job, run


def main(job: Job) -> None:
    draw = {"learning": plots.learning_curves, "scaling": plots.scaling_curves}[job.settings["table"]]
    plots.save(draw(tables.load(job.inputs[0])), job.outputs)


if __name__ == "__main__":
    run(main)
