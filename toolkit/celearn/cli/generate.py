"""`celearn generate`."""

from argparse import Namespace
from functools import partial

from celearn import generators
from celearn.cli.files import check_outputs
from celearn.cli.replacing import is_copy_or_random
from celearn.formats.writing import write_market
from celearn.support.progress import begin
from noisy_markets.seeds import stream

_PARAMETERS = ("buyers", "goods", "regions", "rows", "columns", "activity_limits")


def run(options: Namespace) -> str:
    """Write a random market, and return what to print."""
    sizes = {name: size for name, size in vars(options).items() if name in _PARAMETERS and size is not None}
    model = options.model.lower().replace("-", "_")
    market = generators.generator_for(model, sizes)(stream(options.seed, "market"))
    check_outputs(options, [], is_output=partial(is_copy_or_random, market, options.output))
    begin("writing")
    write_market(market, options.output)
    return f"Wrote {market.pairs.summary} to {options.output}"
