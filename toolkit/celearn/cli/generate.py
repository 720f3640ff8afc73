"""`celearn generate`: draw a market from one of the value models, and write it as bids."""

from argparse import Namespace
from functools import partial

from celearn import generators
from celearn.cli.files import check_outputs
from celearn.cli.replacing import is_copy_or_random
from celearn.formats.writing import write_market
from celearn.support.progress import begin
from noisy_markets.seeds import stream

_PARAMETERS = ("buyers", "goods", "regions", "rows", "columns", "activity_limits")
"""The flags that are passed on to the value model, if they are given."""


def run(options: Namespace) -> str:
    """Write a random market, and return what to print."""
    parameters = {name: value for name, value in vars(options).items() if name in _PARAMETERS and value is not None}
    model = options.model.lower().replace("-", "_")
    generator = generators.generator_for(model, parameters)
    market = generator(stream(options.seed, "market"))
    check_outputs(options, inputs=[], is_own_output=partial(is_copy_or_random, market, options.output))
    begin("writing")
    write_market(market, options.output)
    return f"Wrote {market.pairs.summary} to {options.output}"
