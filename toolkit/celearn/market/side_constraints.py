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
_WRITTEN_COUNT = re.compile(r"\d+([.,]00?|(\.\d*)?[eE]\+?\d\d?)?")
"""A whole number as a spreadsheet may save it: 2, 2.0, 2,00 or 2E+01."""
_ASSIGNING = "placing everyone (--place-all, --lower-is-better or --total)"


def with_side_constraints(
    pairs: ExtendedPairs,
    reserve: Reserve = None,
    wins: Wins = None,
    *,
    place_all: bool = False,
    lower_is_better: bool = False,
    are_ranks: bool = False,
) -> ExtendedPairs:
    """The pairs with these side constraints added. New `wins` replace the old, and a second `reserve` is refused.

    If anything is added, `total` and `look_like_ranks` are reset.
    """
    lower_is_better = lower_is_better or are_ranks
    place_all = place_all or lower_is_better
    if reserve is None and wins is None and not place_all:
        return pairs
    old = pairs.side_constraints
    new = SideConstraints(
        reserve=old.reserve,
        wins=old.wins,
        place_all=bool(old.place_all or place_all),
        lower_is_better=bool(old.lower_is_better or lower_is_better),
        are_ranks=old.are_ranks or are_ranks,
    )
    if reserve is not None:
        require(old.reserve is None, "these pairs have reserves already; drop `reserve`")
        reserves = _by_name(reserve, pairs.goods, keyword="reserve", noun="good", check=checked_reserve, default=0.0)
        new = replace(new, reserve=reserves)
    if wins is not None:
        capacities = _by_name(wins, pairs.buyers, keyword="wins", noun="buyer", check=checked_wins, default=1.0)
        new = replace(new, wins=capacities)
    if new.place_all:
        _check_assignment(pairs, new)
    return replace(pairs, side_constraints=new)


def with_total(pairs: ExtendedPairs, total: float | None) -> ExtendedPairs:
    """The pairs with this total, in place of any from an earlier call. A total makes the market an assignment."""
    check_total(total)
    if total is None and pairs.side_constraints.total is None:
        return pairs
    pairs = with_side_constraints(pairs, place_all=total is not None)
    return replace(pairs, side_constraints=replace(pairs.side_constraints, total=total))


def _by_name(
    stated: object,
    names: tuple[Name, ...],
    *,
    keyword: str,
    noun: str,
    check: Callable[[object], float],
    default: float,
) -> Floats | None:
    """A figure for each name, from one figure or from a mapping by name. None if they are all the `default`."""
    by_name = dict(stated.items()) if hasattr(stated, "items") else {None: stated}
    for_the_others = check(by_name.pop(None, default))
    figures = np.full(len(names), for_the_others)
    index = NameIndex(names)
    for name, figure in by_name.items():
        position = index.find(name, f"`{keyword}` names {name!r}, which is not a {noun} here; check its spelling")
        figures[position] = check(figure)
    if (figures == default).all():
        return None
    return figures


def checked_reserve(figure: object) -> float:
    """A reserve as a number, or an error."""
    if not (isinstance(figure, Real) and 0 <= float(figure) <= MAX_VALUE):
        raise InputError(f"a reserve must be a number from 0 up, not {figure!r}; correct it")
    return float(figure)


def checked_wins(figure: object) -> float:
    """A number of wins, with ∞ for "any", or an error."""
    if figure == math.inf or (isinstance(figure, str) and figure.strip().casefold() == "any"):
        return math.inf
    if isinstance(figure, str) and _WRITTEN_COUNT.fullmatch(figure):
        figure = float(figure.replace(",", "."))
    if isinstance(figure, bool) or not (isinstance(figure, Real) and is_whole(figure) and float(figure) >= 1):
        raise InputError(f"wins must be a whole number from 1 up, or any, not {figure!r}; correct it")
    return float(figure)


def check_total(total: float | None) -> None:
    """Refuse a total that is not a finite number."""
    if total is None:
        return
    is_amount = isinstance(total, int | float | np.number) and abs(total) <= MAX_VALUE
    require(is_amount, f"the total must be a finite number, not {total!r}")


def _check_assignment(pairs: ExtendedPairs, constraints: SideConstraints) -> None:
    require(
        constraints.reserve is None, f"{_ASSIGNING} sells a good whatever is bid, so a reserve has no meaning; drop one"
    )
    if not pairs.bundles.are_singletons:
        pair = pairs.describe(first_true(pairs.sizes > 1))
        raise InputError(f"{_ASSIGNING} needs every bid to be for one good, unlike {pair}; drop that bid, or the flag")
