"""The paper's design under some changes to the config."""

import benchmark.design
import demand.design
import paper.design
from helpers.checkout import checked_config
from plumbing.models import own_markets
from plumbing.own_files import Finder


def design(overrides):
    settings = checked_config(overrides)
    demand.design.models(settings, Finder())
    benchmark.design.check(settings)
    return paper.design.build(settings, own_markets(settings), Finder())
