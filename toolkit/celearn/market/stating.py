"""From the terms that a user states to a market's record of them, refusing what has no meaning."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from celearn.market.naming import NameIndex, is_whole
from celearn.market.pairs import Pairs, Terms
from noisy_markets.arrays import Floats, first_true
from noisy_markets.errors import InputError, require
from noisy_markets.markets import Name

Reserve = float | Mapping[Any, float] | None
"""One figure for all goods, or one for each good that has one. The key None stands for all the others."""
Wins = int | str | Mapping[Any, int | str] | None
"""Likewise for buyers: a whole number, or "any"."""
_PLACING = "placing everyone (--place-all, --lower-is-better or --total)"


def with_terms(
    pairs: Pairs, reserve: Reserve = None, wins: Wins = None, *, place_all: bool = False, lower_is_better: bool = False
) -> Pairs:
    """The pairs with these terms, beside any that they have."""
    if reserve is None and wins is None and not place_all and not lower_is_better:
        return pairs
    old = pairs.terms
    require(reserve is None or old.reserve is None, "these pairs have reserves already; drop `reserve`")
    terms = Terms(
        old.reserve if reserve is None else _by_name(reserve, pairs.goods, "reserve", "good", checked_reserve, 0.0),
        old.wins if wins is None else _by_name(wins, pairs.buyers, "wins", "buyer", checked_wins, 1.0),
        place_all=old.place_all or bool(place_all) or bool(lower_is_better),
        lower_is_better=old.lower_is_better or bool(lower_is_better),
    )
    if terms.place_all:
        _check_placing(pairs, terms)
    return replace(pairs, terms=terms)


def _by_name(
    stated: object, names: tuple[Name, ...], term: str, kind: str, check: Callable[[object], float], usual: float
) -> Floats | None:
    """A figure for each name, or None if they are all the `usual` one."""
    own = dict(stated.items()) if hasattr(stated, "items") else {None: stated}
    figures = np.full(len(names), check(own.pop(None, usual)))
    index = NameIndex(names)
    for name, figure in own.items():
        position = index.find(name, f"`{term}` names {name!r}, which is not a {kind} here; check its spelling")
        figures[position] = check(figure)
    return None if (figures == usual).all() else figures


def checked_reserve(figure: object) -> float:
    """A reserve as a number, or an error."""
    if not (isinstance(figure, Real) and 0 <= float(figure) <= 1e100):
        raise InputError(f"a reserve must be a number from 0 up, not {figure!r}; correct it")
    return float(figure)


def checked_wins(figure: object) -> float:
    """A number of wins, with ∞ for "any", or an error."""
    if figure == math.inf or (isinstance(figure, str) and figure.strip().casefold() == "any"):
        return math.inf
    if isinstance(figure, bool) or not (isinstance(figure, Real) and is_whole(figure) and float(figure) >= 1):
        raise InputError(f"wins must be a whole number from 1 up, or any, not {figure!r}; correct it")
    return float(figure)


def _check_placing(pairs: Pairs, terms: Terms) -> None:
    require(terms.reserve is None, f"{_PLACING} sells a good whatever is bid, so a reserve has no meaning; drop one")
    require(terms.wins is None, f"{_PLACING} gives each buyer exactly one good, so it takes no wins; drop one")
    if (pairs.sizes > 1).any():
        pair = pairs.describe(first_true(pairs.sizes > 1))
        raise InputError(f"{_PLACING} needs every bid to be for one good, unlike {pair}; drop that bid, or the flag")
