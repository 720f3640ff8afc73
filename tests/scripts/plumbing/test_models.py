"""The config's models of markets."""

from helpers.checkout import checked_config
from plumbing.models import own_markets


def test_an_own_market_takes_the_readers_keywords(file):
    keywords = {"scores": {"yes": 2}, "names": False, "goods": ["A"], "higher_is_better": True}
    settings = checked_config({"own_markets": {"mine": {"file": str(file("A,B\nyes,7\n")), **keywords}}})
    assert own_markets(settings)["mine"]["max_value"] == 2
