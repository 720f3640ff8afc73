"""Draw one batch of the paper's markets."""

from experiments.markets import numbers, write_markets
from experiments.random_markets import draw_markets
from experiments.settings import RandomMarkets
from plumbing.job import Output, run


def main(markets: Output, settings: RandomMarkets) -> None:
    write_markets(markets, draw_markets(settings, numbers(markets)))


if __name__ == "__main__":
    run(main)
