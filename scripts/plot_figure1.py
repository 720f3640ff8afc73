"""Draw Figure 1 for one convention, at every ε."""

from celearn.experiments import plots, tables
from celearn.experiments.job import Job, run


def main(job: Job) -> None:
    table = tables.load(job.inputs[0])
    for epsilon in job.settings["epsilons"]:
        paths = [path for path in job.outputs if path.stem.endswith(f"_{epsilon}")]
        plots.save(plots.savings(table, job.settings["convention"], epsilon), paths)


if __name__ == "__main__":
    run(main)
