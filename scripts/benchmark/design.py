"""What the config's schema cannot say about the section `benchmark`."""

from experiments.own_code import blaming
from noisy_markets.errors import require
from plumbing.config import Config
from plumbing.models import suits_library


def check(config: Config) -> None:
    """Refuse sizes that no market can have."""
    with blaming("benchmark.lsvm"):
        suits_library("lsvm", config["benchmark"]["lsvm"])
    for name, shape in config["benchmark"]["single_goods"].items():
        problem = f"config benchmark.single_goods.{name}: a buyer bids once for a good; lower bids, or raise goods"
        require(shape["bids"] <= shape["goods"], problem)
