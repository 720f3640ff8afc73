"""The keywords of the readers: how to read a file, and the side constraints. docs/formats.md describes each."""

import math
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from numbers import Real
from typing import Any, NamedTuple

from celearn.formats.text.names import label_key
from celearn.market.side_constraints import Reserve, Wins
from noisy_markets.errors import InputError, is_between, require
from noisy_markets.markets import MAX_VALUE

COLUMN_FLAGS = ("buyer", "bundle", "value")
"""The columns that a flag such as --buyer-column can name."""
CONSTRAINT_ROLES = ("supply", "reserve", "wins")
"""The roles of a row or a column that states a side constraint. The wins are a buyer's capacity."""
_ROLES = (*CONSTRAINT_ROLES, "buyer", "good")
_LAYOUTS = ("bids", "matrix", "ticks", "choices")

Labels = Collection[Any] | None
"""Some labels, or a single one as text."""


class GivenRole(NamedTuple):
    """A label as the user typed it, and the role that the user gave it. The role may be "skip"."""

    label: object
    role: str


@dataclass(frozen=True, kw_only=True)
class Options:
    """The keywords that `read_market` and `read_observations` share. `read_market` documents each."""

    encoding: str | None = None
    decimal: str | None = None
    separator: str | None = None
    buyer_column: str | None = None
    bundle_column: str | None = None
    value_column: str | None = None
    layout: str | None = None
    case: str | None = None
    sheet_name: str | None = None
    supply: int | Mapping[Any, int] | None = None
    goods: Labels = ()
    skip_rows: Labels = ()
    skip_columns: Labels = ()
    roles: Mapping[Any, str] | None = None
    scores: Mapping[Any, float] | None = None
    no_bid: Labels | float = ()
    keep: str | None = None
    header: bool = True
    names: bool = True
    as_written: bool = False
    reserve: Reserve = None
    wins: Wins = None
    place_all: bool = False
    lower_is_better: bool = False
    higher_is_better: bool = False

    def __post_init__(self) -> None:
        require(self.decimal in (None, ".", ","), f"the decimal mark must be '.' or ',', not {self.decimal!r}")
        require(self.layout in (None, *_LAYOUTS), f"no layout {self.layout!r}; choose one of {', '.join(_LAYOUTS)}")
        require(self.case in (None, "keep", "ignore"), f"case must be keep or ignore, not {self.case!r}")
        require(self.keep in (None, "last"), f"keep must be last, not {self.keep!r}")
        require(self.names in (True, False), "names must be False, if no column names the buyers, or else True")
        if not self.names and self.buyer_column is not None:
            raise InputError("--no-names contradicts --buyer-column; drop one")
        if self.lower_is_better and self.higher_is_better:
            raise InputError("--higher-is-better contradicts --lower-is-better; drop one")
        self._check_roles()
        self._check_scores()

    def _check_roles(self) -> None:
        if self.roles is None:
            return
        are_roles = isinstance(self.roles, Mapping) and all(role in _ROLES for role in self.roles.values())
        require(are_roles, f"give each label one of the roles {', '.join(_ROLES)}")

    def _check_scores(self) -> None:
        if self.scores is None:
            return
        are_numbers = isinstance(self.scores, Mapping) and all(
            is_between(score, -MAX_VALUE, MAX_VALUE) for score in self.scores.values()
        )
        require(are_numbers, "give each word a finite number as its score, such as {'yes': 2}")
        contradicted = self.no_bids & {cell_key(word) for word in self.scores}
        if contradicted:
            raise InputError(f"{min(contradicted)!r} has both a --score and --no-bid; drop one")

    @classmethod
    def among(cls, arguments: Mapping[str, Any]) -> "Options":
        """Make options from those named `arguments` that are fields here, and ignore the others."""
        return cls(**{option.name: arguments[option.name] for option in fields(cls) if option.name in arguments})

    @cached_property
    def given(self) -> dict[tuple[str, str], GivenRole]:
        """The labels in `skip_rows`, `skip_columns` and `roles`.

        A key holds what the label may stand on ("row", "column" or "row or column"), and its `label_key`.
        """
        given = {}
        for label in several(self.skip_rows):
            given["row", label_key(str(label))] = GivenRole(label, "skip")
        for label in several(self.skip_columns):
            given["column", label_key(str(label))] = GivenRole(label, "skip")
        for label, role in (self.roles or {}).items():
            given["row or column", label_key(str(label))] = GivenRole(label, role)
        return given

    @cached_property
    def no_bids(self) -> frozenset[str]:
        """The `cell_key` of each text that means no bid."""
        return frozenset(cell_key(text) for text in several(self.no_bid))

    @cached_property
    def words(self) -> dict[str, float]:
        """The value of each word in `scores` and `no_bid`, by its `cell_key`. The value ∞ stands for no bid."""
        values = dict.fromkeys(self.no_bids, math.inf)
        for word, score in (self.scores or {}).items():
            values[cell_key(word)] = float(score)
        return values

    @cached_property
    def patterns(self) -> dict[str, str]:
        """Each name or pattern in `goods`, by its `label_key`."""
        return {label_key(str(pattern)): str(pattern).strip() for pattern in several(self.goods)}

    @cached_property
    def _wildcards(self) -> dict[str, re.Pattern[str]]:
        """A regular expression for each of the `patterns` that has a *.

        fnmatch would not do: it gives brackets a meaning, and the labels of a form's grid hold brackets.
        """
        wildcards = {}
        for key in self.patterns:
            if "*" in key:
                literal_parts = [re.escape(part) for part in key.split("*")]
                wildcards[key] = re.compile(".*".join(literal_parts))
        return wildcards

    @property
    def states_supply(self) -> bool:
        """Whether `supply` gives any figure."""
        if self.supply is None:
            return False
        if hasattr(self.supply, "items"):  # A mapping, or a pandas Series, which has no truth value.
            return len(dict(self.supply.items())) > 0
        return True

    @property
    def asks_for_assignment(self) -> bool:
        """Whether a keyword makes the market an assignment, in which buyers have no outside option."""
        return self.place_all or self.lower_is_better

    def patterns_for(self, name: str) -> set[str]:
        """The keys of the `patterns` that match a name."""
        key = label_key(name)
        matching = {pattern for pattern, wildcard in self._wildcards.items() if wildcard.fullmatch(key)}
        if key in self.patterns:
            matching.add(key)
        return matching

    def names_good(self, name: str) -> bool:
        """Whether `goods` has this very name, and not only a pattern for it."""
        return bool(self.patterns) and label_key(name) in self.patterns

    def column_for(self, role: str) -> str | None:
        """The label that the user gave for the column of the "buyer", the "bundle" or the "value"."""
        label = getattr(self, f"{role}_column")
        return None if label is None else str(label).strip()


def cell_key(cell: object) -> str:
    """A cell in the form in which it is compared with words: trimmed, and in lower case."""
    return str(cell).strip().casefold()


def several(labels: Any) -> list[Any]:
    """Turn None, a single label or a collection of labels into a list."""
    if labels is None:
        return []
    if isinstance(labels, str | Real):
        return [labels]
    return list(labels)
