"""Which names of goods each bundle of some files mentions, and what that shows about those names."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from celearn.formats.assembly.mentions import find_mentions
from celearn.formats.categorical import Categorical
from celearn.formats.entries import Entries, StatedConstraint, entry_error
from celearn.formats.input_file import InputFile
from noisy_markets.arrays import Bools, Floats, Ints, first_true
from noisy_markets.errors import InputError


class ConstraintOnGoods(NamedTuple):
    """A supply or a reserve, and the file that states it."""

    source: InputFile
    constraint: StatedConstraint


class Listing:
    """A sparse table with a row for each spelling of a bundle, and a column for each name of a good.

    The bids' bundles come first. Each stated supply or reserve then has a row, which holds the goods that it is for.

    Attributes:
        files: The entries of each file.
        source: The first file. It holds the options, and takes the notes and faults that concern all the files.
        declared: The goods that the files declare apart from any bid.
        bid_rows: The number of rows for the bids' bundles.
        row_of_entry: The row of each entry's bundle, over the entries of all the files in turn.
        constraints: The supply or the reserve in each of the later rows, by row.
        mentions: The cells of the table.
    """

    def __init__(self, files: Sequence[Entries], whole_names: set[str]) -> None:
        """Split the files' bundles into names. Neither a declared good nor one of the `whole_names` is split."""
        self.files = files
        self.source = files[0].source
        self.declared = {good for entries in files for good in entries.goods}

        bundles = Categorical.joined([entries.bundles for entries in files])
        self.bid_rows = len(bundles.distinct)
        self.row_of_entry = bundles.codes

        spellings = list(bundles.distinct)
        self.constraints: dict[int, ConstraintOnGoods] = {}
        for entries in files:
            for constraint in entries.side_constraints:
                if constraint.role != "wins":
                    self.constraints[len(spellings)] = ConstraintOnGoods(entries.source, constraint)
                    spellings.append(constraint.subject)

        counts_units = self.source.options.states_supply or bool(self.stated("supply"))
        self.mentions = find_mentions(
            self.source, spellings, self.declared | whole_names, self.error, counts_units=counts_units
        )

    def stated(self, role: str) -> dict[int, StatedConstraint]:
        """The statements of a "supply" or of a "reserve", by row."""
        return {row: constraint for row, (_, constraint) in self.constraints.items() if constraint.role == role}

    def sizes_of_entries(self) -> Floats:
        """The number of units in each entry's bundle."""
        sizes = np.bincount(self.mentions.rows, weights=self.mentions.units, minlength=self.bid_rows)
        return np.asarray(sizes[self.row_of_entry])

    def rows_with(self, is_marked: Bools) -> Bools:
        """For each row, whether any of its mentions is marked."""
        has_mark = np.zeros(self._row_count, dtype=bool)
        has_mark[self.mentions.rows[is_marked]] = True
        return has_mark

    def error(self, row: int, problem: str, **answers: Any) -> InputError:
        """An error that points to the first line with the bundle, the supply or the reserve of one row."""
        if row < self.bid_rows:
            return entry_error(self.files, self.row_of_entry == row, problem, **answers)
        source, constraint = self.constraints[row]
        return source.error(problem, constraint.line, **answers)

    def good_error(self, name: str, problem: str, **answers: Any) -> InputError:
        """An error that points to the first mention of a name, if it has one."""
        if name not in self._code_of:
            return self.source.error(problem, None, **answers)
        mention = first_true(self.mentions.names.codes == self._code_of[name])
        return self.error(self.mentions.rows[mention], problem, **answers)

    def buyers_of(self, name: str) -> Ints:
        """The buyers who list a good. A buyer who is in two files counts as two."""
        return _nonzero_columns(self._names_by_buyers, self._code_of[name])

    def are_distinct_goods(self, names: Sequence[str]) -> bool:
        """Whether the files show that some similar names are different goods.

        They do if all the names are declared, or if one bundle holds the first two, or one buyer lists those two.
        Among samples, it takes two such buyers.
        """
        if set(names) <= self.declared:
            return True
        first, second = names[:2]
        if first not in self._code_of or second not in self._code_of:
            return False
        if np.isin(self._rows_of(first), self._rows_of(second)).any():
            return True
        buyers_of_both = np.intersect1d(self.buyers_of(first), self.buyers_of(second))
        buyers_needed = 2 if self.source.holds_samples else 1  # Samples repeat a pair, and one repeat may be a typo.
        return len(buyers_of_both) >= buyers_needed

    def _rows_of(self, name: str) -> Ints:
        return _nonzero_columns(self._names_by_rows, self._code_of[name])

    @property
    def _row_count(self) -> int:
        return self.bid_rows + len(self.constraints)

    @cached_property
    def _code_of(self) -> dict[str, int]:
        return {name: code for code, name in enumerate(self.mentions.names.distinct)}

    @cached_property
    def _names_by_rows(self) -> Any:
        return _incidence_matrix(self.mentions.names.codes, self.mentions.rows, self._row_count)

    @cached_property
    def _names_by_buyers(self) -> Any:
        buyers = Categorical.joined([entries.buyers for entries in self.files])
        buyers_by_rows = _incidence_matrix(buyers.codes, self.row_of_entry, self._row_count)
        return (self._names_by_rows @ buyers_by_rows.T).tocsr()


def _incidence_matrix(rows: Ints, columns: Ints, width: int) -> Any:
    """A sparse matrix that is nonzero at each (`rows[k]`, `columns[k]`)."""
    height = rows.max(initial=0) + 1
    return csr_array((np.ones(len(rows)), (rows, columns)), shape=(height, width))


def _nonzero_columns(matrix: Any, row: int) -> Ints:
    return np.asarray(matrix[[row]].indices)
