"""Side constraints, and the rewrite into a plain market: one without reserves, in which more is better.

`Rewrite` serves a sale, which is the usual case. `AssignmentRewrite` holds all that differs where everyone who fits
must get a good. Code outside this package asks the rewrite, and so need not know which kind it has.
"""

from celearn.market import ExtendedPairs
from celearn.side_constraints.assignment import AssignmentRewrite
from celearn.side_constraints.rewrite import Rewrite


def rewrite_for(pairs: ExtendedPairs) -> Rewrite:
    """The rewrite that suits the side constraints of these pairs."""
    if pairs.side_constraints.place_all:
        return AssignmentRewrite(pairs)
    return Rewrite(pairs)
