"""What a user states about a file, and the terms of sale. docs/formats.md describes each."""

import math
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from numbers import Real
from typing import Any

from celearn.formats.text.names import label_key
from celearn.market.side_constraints import Reserve, Wins
from noisy_markets.errors import is_between, require
from noisy_markets.markets import MAX_VALUE

COLUMN_FLAGS = ("buyer", "bundle", "value")
TERM_ROLES = ("supply", "reserve", "wins")
_LAYOUTS = ("bids", "matrix", "ticks", "choices")
_ROLES = (*TERM_ROLES, "buyer", "good")

Labels = Collection[Any] | None
"""Some labels, or a single one as text."""


@dataclass(frozen=True, kw_only=True)
class Options:
    """The keywords of the readers."""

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
        require(self.names or self.buyer_column is None, "--no-names contradicts --buyer-column; drop one")
        is_both = self.lower_is_better and self.higher_is_better
        require(not is_both, "--higher-is-better contradicts --lower-is-better; drop one")
        if self.roles is not None:
            are_roles = isinstance(self.roles, Mapping) and all(role in _ROLES for role in self.roles.values())
            require(are_roles, f"give each label one of the roles {', '.join(_ROLES)}")
        if self.scores is not None:
            scores = self.scores.values() if isinstance(self.scores, Mapping) else [None]
            are_numbers = all(is_between(score, -MAX_VALUE, MAX_VALUE) for score in scores)
            require(are_numbers, "give each word a finite number as its score, such as {'yes': 2}")
            both = self.no_bids.intersection(map(cell_key, self.scores))
            require(not both, f"{min(both, default='')!r} has both a --score and --no-bid; drop one")

    @classmethod
    def among(cls, arguments: Mapping[str, Any]) -> "Options":
        """The options among some named `arguments`."""
        return cls(**{option.name: arguments[option.name] for option in fields(cls) if option.name in arguments})

    @cached_property
    def given(self) -> dict[tuple[str, str], tuple[object, str]]:
        """Each label that the user gave a role, or "skip", with that role. Keys are its kind and its `label_key`."""
        given = [("row", label, "skip") for label in several(self.skip_rows)]
        given += [("column", label, "skip") for label in several(self.skip_columns)]
        given += [("row or column", label, role) for label, role in (self.roles or {}).items()]
        return {(kind, label_key(str(label))): (label, role) for kind, label, role in given}

    @cached_property
    def no_bids(self) -> frozenset[str]:
        """What a cell may hold to mean no bid."""
        return frozenset(map(cell_key, several(self.no_bid)))

    @cached_property
    def words(self) -> dict[str, float]:
        """What each word that the user explained is worth. No bid is ∞."""
        scores = {cell_key(word): float(score) for word, score in (self.scores or {}).items()}
        return dict.fromkeys(self.no_bids, math.inf) | scores

    @cached_property
    def patterns(self) -> dict[str, str]:
        """Each of `goods`, by its `label_key`."""
        return {label_key(str(pattern)): str(pattern).strip() for pattern in several(self.goods)}

    @cached_property
    def _wildcards(self) -> dict[str, re.Pattern[str]]:
        """Only * is special, unlike in fnmatch, since the labels of a form's grid hold brackets."""
        return {key: re.compile(".*".join(map(re.escape, key.split("*")))) for key in self.patterns if "*" in key}

    @property
    def states_supply(self) -> bool:
        """Whether `supply` says anything. It may be a pandas Series, which has no truth value."""
        return self.supply is not None and (not hasattr(self.supply, "items") or bool(dict(self.supply.items())))

    def patterns_for(self, name: str) -> set[str]:
        """The keys of the `patterns` that match a name."""
        key = label_key(name)
        matching = {pattern for pattern, wildcard in self._wildcards.items() if wildcard.fullmatch(key)}
        return matching | (self.patterns.keys() & {key})

    def names_good(self, name: str) -> bool:
        """Whether `goods` has this very name, and not only a pattern for it."""
        return bool(self.patterns) and label_key(name) in self.patterns

    def column_for(self, role: str) -> str | None:
        """The label that the user gave for the buyer, the bundle or the value."""
        label = getattr(self, f"{role}_column")
        return None if label is None else str(label).strip()


def cell_key(cell: object) -> str:
    """A cell as it is compared with words: trimmed, and in lower case."""
    return str(cell).strip().casefold()


def several(labels: Any) -> list[Any]:
    """`Labels` as a list."""
    if labels is None:
        return []
    return [labels] if isinstance(labels, str | Real) else list(labels)
