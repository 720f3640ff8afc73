"""The library's two fast solvers, with the interface that the toolkit asks of a solver."""

from celearn.welfare.solver import AnytimeSolver
from noisy_markets import welfare


class Matching(welfare.Assignment, AnytimeSolver):
    """SciPy's matching on a dense matrix. A forced assignment needs a square matrix with a bid in every cell."""

    @property
    def least(self) -> float:  # type: ignore[override]
        """The utility of a buyer who wins nothing."""
        return self.market.pairs.outside_option


class SubsetTables(AnytimeSolver, welfare.SubsetProgram):
    """The dynamic program over sets of goods."""

    def drop_tables(self) -> None:
        for cached_property in ("_buyer_tables", "_before"):
            vars(self).pop(cached_property, None)
