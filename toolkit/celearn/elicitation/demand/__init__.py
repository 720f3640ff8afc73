"""Learning a market that is too large to list, from demand queries and value queries. docs/demand.md describes it.

A demand query asks which bundle a buyer would choose at given prices. In a *round*, every buyer chooses at the same
prices. A bundle is *listed* once it has been chosen or asked about, and only listed bundles are allocated.

`learner` runs two stages: `search` finds the bundles that matter, and `tightening` improves the certificate. They take
prices from `query_prices` and bundles from `query_bundles`. `elicitor` puts the queries, and `inference` works out what
the replies imply.
"""

from celearn.elicitation.demand.learner import LearnedFromDemand, learn_from_demand

__all__ = ["LearnedFromDemand", "learn_from_demand"]
