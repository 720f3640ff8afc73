"""Random markets. A generator takes a NumPy generator or a seed first, and then its sizes by keyword."""

from collections.abc import Callable, Mapping
from functools import wraps
from typing import ParamSpec

from celearn.generators.bands import srvm as srvm
from celearn.generators.regions import RegionalMarket as RegionalMarket, mrvm as mrvm
from celearn.market.values import Market, checked_market
from noisy_markets import generators as paper, markets
from noisy_markets.errors import require
from noisy_markets.seeds import Seed

P = ParamSpec("P")


def _from_paper(generator: Callable[P, markets.Market]) -> Callable[P, Market]:
    """One of the paper's generators, with a market that has the toolkit's methods."""

    # It keeps this module as its own, since pickle finds a function by its module and name.
    @wraps(generator, assigned=("__name__", "__qualname__", "__doc__"))
    def draw(*arguments: P.args, **sizes: P.kwargs) -> Market:
        return checked_market(generator(*arguments, **sizes))

    return draw


uniform = _from_paper(paper.uniform)
preferred_good = _from_paper(paper.preferred_good)
preferred_good_distinct = _from_paper(paper.preferred_good_distinct)
preferred_subset = _from_paper(paper.preferred_subset)
gsvm = _from_paper(paper.gsvm)
lsvm = _from_paper(paper.lsvm)

MODELS = paper.MODELS | {"srvm": srvm}
__all__ = sorted([*MODELS, "mrvm", "RegionalMarket"])


def generator_for(model: str, parameters: Mapping[str, object]) -> Callable[[Seed], markets.Market]:
    """The generator called `model`, with these parameters, if its markets can be listed as bids."""
    require(
        model != "mrvm",
        "mrvm has 6 × 10²¹ bundles for each buyer, too many to list as bids; "
        "in Python, give celearn.generators.mrvm(seed) to learn_from_demand, or run `snakemake demand`",
    )
    return paper.named(model, parameters, MODELS)
