"""Write down the run's config, and what made each result that there is so far."""

from plumbing import provenance
from plumbing.job import Output, run


def main(path: Output, settings: provenance.LatestRun) -> None:
    provenance.write(settings, path)


if __name__ == "__main__":
    run(main)
