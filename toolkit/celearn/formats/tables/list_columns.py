"""Whether a table is a list, with a row for each bid or sample, and which column holds what."""

from collections import defaultdict
from dataclasses import dataclass

from celearn.formats.tables.columns import sole_column
from celearn.formats.tables.labels import SAMPLE_WORDS, plain, role_of, stem
from celearn.formats.tables.roles import Role
from celearn.formats.tables.table import Table
from celearn.formats.tables.ticks import TICK_MARKS


@dataclass(frozen=True)
class ListColumns:
    """The columns of a list. Only a file of samples can have several values, bounds or a check."""

    bundle: int
    values: list[int]
    """There may be none, if there are bounds."""
    bounds: list[int]
    """The lower and the upper bound that the buyer states, or neither."""
    check: list[int]
    """The column that ticks the held-out samples, if there is one."""

    @property
    def numeric(self) -> list[int]:
        """The columns with numbers about the bid: the values, and then the bounds."""
        return self.values + self.bounds

    def by_use(self) -> dict[str, list[int]]:
        """The columns, under the words by which the user is told how they were used."""
        return {
            "bundle": [self.bundle],
            "value": self.values,
            "low": self.bounds[:1],
            "high": self.bounds[1:],
            "check": self.check,
        }


def list_columns(table: Table) -> ListColumns | None:
    """The columns of the list. None if the table is no list."""
    holds_samples = table.source.holds_samples
    values = table.with_role(Role.VALUE)
    bounds: list[int] = []
    check: list[int] = []
    if holds_samples:
        bounds, check = _bounds_and_check(table, has_values=bool(values))
        values = _sample_columns(table, values)
    if not (values or bounds):
        values = table.with_role(Role.KIND_OF_VALUE)
    if not (values or bounds):
        return None

    bundles = table.with_role(Role.BUNDLE)
    if not bundles and not table.with_role(Role.CHOICE):
        bundles = _likely_bundles(table, values + bounds[:1])
    if not bundles:
        return None
    if not holds_samples:
        values = [sole_column(table, Role.VALUE, values)]
    return ListColumns(sole_column(table, Role.BUNDLE, bundles), values, bounds, check)


def _likely_bundles(table: Table, values: list[int]) -> list[int]:
    """The columns that likely hold bundles, where no label plainly says so.

    A column with a label such as "Room", or an unknown one, could also be a good of a matrix or of ticks.
    """
    table = table.only_buyers()

    def holds_ticks(column: int) -> bool:
        return table.distinct_cells(column) <= TICK_MARKS

    unknown = table.with_role(Role.UNKNOWN, Role.GOOD)
    unknown = [column for column in unknown if column not in values and table.examples(column)]
    if sum(map(holds_ticks, unknown)) > 1 and table.options.layout is None:
        return []

    kinds_of_good = [column for column in table.with_role(Role.KIND_OF_GOOD) if not holds_ticks(column)]
    if kinds_of_good:
        in_words = [column for column in kinds_of_good if not table.holds_numbers(column)]
        is_only_candidate = len(kinds_of_good) == 1 and not any(map(table.holds_numbers, unknown))
        if not (is_only_candidate or any(map(table.varies_within_buyer, in_words))):
            return []
        return in_words if in_words else kinds_of_good

    if len(unknown) == len(values) == 1 and not holds_ticks(unknown[0]) and table.varies_within_buyer(unknown[0]):
        return unknown
    return []


def _bounds_and_check(table: Table, *, has_values: bool) -> tuple[list[int], list[int]]:
    """The `bounds` and the `check` of `ListColumns`."""
    first_with: dict[Role | None, int] = {}
    # "Min" and "Max" were taken for side constraints, but here their labels may mean the bounds.
    for column in table.with_role(Role.LOW, Role.HIGH, Role.CHECK, Role.MINIMUM, Role.LIMIT):
        first_with.setdefault(role_of(table.label(column)), column)
    check = [first_with[Role.CHECK]] if Role.CHECK in first_with else []
    if Role.LOW not in first_with or Role.HIGH not in first_with:
        return [], check

    bounds = [first_with[Role.LOW], first_with[Role.HIGH]]
    has_exact_labels = [label.casefold() for label in table.labels(bounds)] == ["low", "high"]
    if has_values and not has_exact_labels:  # Beside samples, columns such as "min" and "max" only sum them up.
        return [], check
    return bounds, check


def _sample_columns(table: Table, values: list[int]) -> list[int]:
    """A row may hold several samples. They stand under one label, which is repeated, or numbered as in "answer 2"."""
    if not table.with_role(Role.BUNDLE, Role.KIND_OF_GOOD) or table.options.value_column is not None:
        return values
    if len({plain(label) for label in table.labels(values)}) > 1:
        values = [sole_column(table, Role.VALUE, values)]

    by_stem = defaultdict(list)
    for column in table.with_role(Role.UNKNOWN):
        if words := stem(table.header.labels[column]):
            by_stem[words].append(column)
    series = [columns for words, columns in by_stem.items() if role_of(words) == Role.VALUE]
    if not values and not series:
        series = [columns for words, columns in by_stem.items() if words in SAMPLE_WORDS or len(columns) > 1]
    return sorted({*values, *series[0]}) if len(series) == 1 else values
