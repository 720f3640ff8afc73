"""The bundles of some files as they were spelled, and what those show about the names of goods."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from celearn.formats.assembly.mentions import mentions
from celearn.formats.entries import Categorical, Entries, entry_error
from noisy_markets.arrays import Ints, first_true
from noisy_markets.errors import InputError


class Listing:
    """Row `rows[k]` holds `units[k]` of the k-th of `names`.

    The rows are the `spellings` of the bids' bundles, and then the subjects of the `terms`: supplies and reserves.
    """

    def __init__(self, files: Sequence[Entries], whole_names: set[str]) -> None:
        self.files = files
        self.source = files[0].source
        self.spellings, self.row_of_entry = Categorical.joined([entries.bundles for entries in files])
        self.terms = [(entries, term) for entries in files for term in entries.terms if term.role != "wins"]
        self.declared = {good for entries in files for good in entries.goods}
        spellings = self.spellings + [term.subject for _, term in self.terms]
        counts_units = self.source.options.states_supply or any(term.role == "supply" for _, term in self.terms)
        whole = self.declared | whole_names
        self.rows, self.names, self.units = mentions(
            self.source, spellings, whole, self.error, counts_units=counts_units
        )

    def by_entry(self, amounts: Any) -> Any:
        """The sum of an amount for each mention, over the bundle of each entry."""
        return np.bincount(self.rows, amounts, len(self.spellings))[self.row_of_entry]

    def error(self, row: int, problem: str, **answers: Any) -> InputError:
        """An error about a bundle, or about a row that states a supply or a reserve."""
        if row < len(self.spellings):
            return entry_error(self.files, self.row_of_entry == row, problem, **answers)
        entries, term = self.terms[row - len(self.spellings)]
        return entries.source.error(problem, term.line, **answers)

    def good_error(self, name: str, problem: str, **answers: Any) -> InputError:
        """An error about the first mention of a good."""
        if name not in self._codes:
            return self.source.error(problem, None, **answers)
        return self.error(self.rows[first_true(self.names.codes == self._codes[name])], problem, **answers)

    def buyers_of(self, name: str) -> Ints:
        """The buyers who list a good. A buyer who is in two files counts as two."""
        return np.asarray(self._buyers[[self._codes[name]]].indices)

    def are_apart(self, names: Sequence[str]) -> bool:
        """Two columns are two goods, and so are two names in one bundle, or among one buyer's bids in one file.

        Answers repeat a pair, so there it takes two buyers.
        """
        first, second = names[:2]
        if set(names) <= self.declared:
            return True
        if first not in self._codes or second not in self._codes:
            return False
        bundles = [self._bundles[[self._codes[name]]].indices for name in (first, second)]
        shared_buyers = np.intersect1d(self.buyers_of(first), self.buyers_of(second))
        return bool(np.isin(bundles[0], bundles[1]).any()) or len(shared_buyers) > self.source.holds_answers

    @cached_property
    def _codes(self) -> dict[str, int]:
        return {name: code for code, name in enumerate(self.names.distinct)}

    @cached_property
    def _bundles(self) -> Any:
        return _incidence(self.names.codes, self.rows, len(self.spellings) + len(self.terms))

    @cached_property
    def _buyers(self) -> Any:
        buyers = Categorical.joined([entries.buyers for entries in self.files])
        return (self._bundles @ _incidence(buyers.codes, self.row_of_entry, self._bundles.shape[1]).T).tocsr()


def _incidence(rows: Ints, columns: Ints, width: int) -> Any:
    return csr_array((np.ones(len(rows)), (rows, columns)), shape=(rows.max(initial=0) + 1, width))
