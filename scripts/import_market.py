"""Repeat a user's market to fill one batch. Each copy will get its own noise."""

from celearn.formats import read_market
from celearn.market.storage import pairs_record
from experiments.markets import Numbered, numbers, write_markets
from experiments.settings import OwnMarket
from plumbing.job import Output, run


def main(markets: Output, settings: OwnMarket) -> None:
    market, kind = read_market(settings.file, **settings.options), {"own": settings.name}
    copies = (Numbered(number, kind, settings.noise_width, market) for number in numbers(markets))
    write_markets(markets, copies, pairs_record)


if __name__ == "__main__":
    run(main)
