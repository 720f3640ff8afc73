"""Side constraints as users state them: reserves, several wins, assignment and a total. This checks and adds them."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from celearn.market.naming import NameIndex, is_whole
from celearn.market.pairs import ExtendedPairs, SideConstraints
from noisy_markets.arrays import Floats, first_true
from noisy_markets.errors import InputError, require
from noisy_markets.markets import MAX_VALUE, Name

Reserve = float | Mapping[Any, float] | None
"""One figure for all goods, or one for each good that has one. The key None stands for all the others."""
Wins = int | str | Mapping[Any, int | str] | None
"""Likewise for buyers: a whole number, or "any"."""
_PLACING = "placing everyone (--place-all, --lower-is-better or --total)"


def with_side_constraints(
    pairs: ExtendedPairs,
    reserve: Reserve = None,
    wins: Wins = None,
    *,
    place_all: bool = False,
    lower_is_better: bool = False,
    are_ranks: bool = False,
) -> ExtendedPairs:
    """The pairs with these terms, beside any that they have."""
    lower_is_better = lower_is_better or are_ranks
    if reserve is None and wins is None and not place_all and not lower_is_better:
        return pairs
    old = pairs.side_constraints
    require(reserve is None or old.reserve is None, "these pairs have reserves already; drop `reserve`")
    terms = SideConstraints(
        old.reserve if reserve is None else _by_name(reserve, pairs.goods, "reserve", "good", checked_reserve, 0.0),
        old.wins if wins is None else _by_name(wins, pairs.buyers, "wins", "buyer", checked_wins, 1.0),
        place_all=old.place_all or bool(place_all) or bool(lower_is_better),
        lower_is_better=old.lower_is_better or bool(lower_is_better),
        are_ranks=old.are_ranks or are_ranks,
    )
    if terms.place_all:
        _check_placing(pairs, terms)
    return replace(pairs, side_constraints=terms)


def with_total(pairs: ExtendedPairs, total: float | None) -> ExtendedPairs:
    """The pairs with this total, in place of any from an earlier call. A total makes the market an assignment."""
    check_total(total)
    if total is None and pairs.side_constraints.total is None:
        return pairs
    pairs = with_side_constraints(pairs, place_all=total is not None)
    return replace(pairs, side_constraints=replace(pairs.side_constraints, total=total))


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
    if isinstance(figure, str) and re.fullmatch(r"\d+([.,]00?|(\.\d*)?[eE]\+?\d\d?)?", figure):
        figure = float(figure.replace(",", "."))
    if isinstance(figure, bool) or not (isinstance(figure, Real) and is_whole(figure) and float(figure) >= 1):
        raise InputError(f"wins must be a whole number from 1 up, or any, not {figure!r}; correct it")
    return float(figure)


def check_total(total: float | None) -> None:
    """Refuse a total that is no amount."""
    is_amount = total is None or (isinstance(total, int | float | np.number) and abs(total) <= MAX_VALUE)
    require(is_amount, f"the total must be a finite number, not {total!r}")


def _check_placing(pairs: ExtendedPairs, terms: SideConstraints) -> None:
    require(terms.reserve is None, f"{_PLACING} sells a good whatever is bid, so a reserve has no meaning; drop one")
    if not pairs.bundles.are_singletons:
        pair = pairs.describe(first_true(pairs.sizes > 1))
        raise InputError(f"{_PLACING} needs every bid to be for one good, unlike {pair}; drop that bid, or the flag")
