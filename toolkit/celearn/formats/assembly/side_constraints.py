"""The supply, the reserves and the buyers' capacities (their wins), as files and flags state them together.

A flag may add to what a file states, but may not contradict it. Unlike `Market.from_bids`, the readers accept a supply
or a capacity of 0, which takes that good's or that buyer's bids out.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from celearn.formats.assembly.catalogue import Catalogue
from celearn.formats.entries import Entries, StatedConstraint, original_names
from celearn.market import Name
from celearn.market.naming import MAX_UNITS, checked_supply
from celearn.market.side_constraints import checked_reserve, checked_wins
from noisy_markets.arrays import Ints
from noisy_markets.errors import InputError

_ZERO = re.compile(r"0([.,]0*)?")


class SupplyOption(NamedTuple):
    """What --supply says."""

    by_good: dict[str, int]
    default: int
    """The supply of every good for which neither the flag nor a file states one."""


def checked_supply_option(option: Any) -> SupplyOption:
    """Check --supply, which is None, one figure, or a mapping by good in which the key None stands for the others."""
    if isinstance(option, int | float | np.number):
        option = {None: option}
    off_sale = [good for good, units in option.items() if units == 0] if hasattr(option, "items") else []
    if off_sale:  # `checked_supply` refuses a 0.
        option = {**option, **dict.fromkeys(off_sale, 1)}
    supply = checked_supply(option) | dict.fromkeys(off_sale, 0)
    default = supply.pop(None, 1)
    return SupplyOption({str(good): units for good, units in supply.items()}, default)


def supply_of(catalogue: Catalogue, option: SupplyOption) -> Ints:
    """The units of each good."""
    stated = _stated_supply(catalogue)
    for name, units in option.by_good.items():
        if stated.setdefault(catalogue.position_of[name], units) != units:
            raise catalogue.listing.source.error(f"the file and --supply disagree about {name!r}; keep one")
    supply = np.full(len(catalogue.goods), option.default, dtype=np.intp)
    supply[list(stated)] = list(stated.values())
    return supply


def reserves_of(catalogue: Catalogue) -> dict[Name, Any]:
    """The reserves by the name of the good. The key None stands for all other goods."""
    stated = _stated_reserves(catalogue)
    return _with_flag(catalogue.listing.files, "reserve", stated, catalogue.goods, checked_reserve)


def capacities_of(files: Sequence[Entries], buyers: list[str], position_of: dict[str, int]) -> dict[Name, Any]:
    """The capacities by the name of the buyer. The key None stands for all other buyers.

    `position_of` gives the position among the `buyers` for each spelling of a name.
    """
    stated = _stated_capacities(files, position_of)
    return _with_flag(files, "wins", stated, buyers, _checked_capacity)


class _Figure(NamedTuple):
    """The supply or the reserve of one good, and the row of the listing that states it."""

    row: int
    good: int
    amount: float


def _stated_supply(catalogue: Catalogue) -> dict[int, float]:
    """The supply that the files state, by good."""
    supply: dict[int, float] = {}
    for row, good, units in _stated_figures(catalogue, "supply"):
        subject = f"the supply of {catalogue.goods[good]!r}"
        if not (0 <= units <= MAX_UNITS and units % 1 == 0):
            problem = f"{subject} must be a whole number from 0 to the limit of {MAX_UNITS:,}; correct it"
            raise catalogue.listing.error(row, problem)
        if supply.setdefault(good, float(units)) != units:
            raise catalogue.listing.error(row, f"{subject} is stated twice; keep one")
    return supply


def _stated_reserves(catalogue: Catalogue) -> dict[int, float]:
    """The reserves that the files state, by good."""
    listing = catalogue.listing
    reserve_rows = list(listing.stated("reserve"))
    if not reserve_rows:
        return {}
    # A good that only a reserve names is likely misspelt.
    mentioned_elsewhere = catalogue.good_of_mention[~np.isin(listing.mentions.rows, reserve_rows)]
    known_goods = set(mentioned_elsewhere.tolist()) | {catalogue.position_of[name] for name in listing.declared}

    reserves: dict[int, float] = {}
    for row, good, price in _stated_figures(catalogue, "reserve"):
        name = catalogue.goods[good]
        if np.isnan(price) or price < 0:
            raise listing.error(row, f"the reserve of {name!r} must be a number from 0 up; correct it")
        if good not in known_goods:
            raise listing.error(row, f"nobody bids on {name!r}; check its spelling, or drop it")
        if reserves.setdefault(good, float(price)) != price:
            raise listing.error(row, f"the reserve of {name!r} is stated twice; keep one")
    return reserves


def _stated_figures(catalogue: Catalogue, role: str) -> Iterator[_Figure]:
    """Each "supply" or each "reserve" that the files state. A row such as `supply,3*A+B,` states several."""
    listing = catalogue.listing
    for row, constraint in listing.stated(role).items():
        start, end = np.searchsorted(listing.mentions.rows, [row, row + 1])
        goods = catalogue.good_of_mention[start:end].tolist()
        units = listing.mentions.units[start:end].tolist()
        if goods and _is_supply_as_bundle(constraint):
            for good, amount in zip(goods, units, strict=True):
                yield _Figure(row, good, amount)
        elif units == [1]:
            yield _Figure(row, goods[0], constraint.figure)
        else:
            raise listing.error(row, f"the {role} must name one good; state it for each good by itself")


def _is_supply_as_bundle(constraint: StatedConstraint) -> bool:
    return constraint.role == "supply" and bool(np.isnan(constraint.figure))


def _stated_capacities(files: Sequence[Entries], position_of: dict[str, int]) -> dict[int, float]:
    """The capacities that the files state, by the buyer's position."""
    capacities: dict[int, float] = {}
    for entries in files:
        for role, line, buyer, figure in entries.side_constraints:
            if role != "wins":
                continue
            try:
                capacity = _checked_capacity(figure)
            except InputError as error:
                raise entries.source.error(str(error), line) from error
            if capacities.setdefault(position_of[str(buyer)], capacity) != capacity:
                problem = f"buyer {buyer!r} has another number of wins on an earlier row; keep one"
                raise entries.source.error(problem, line)
    return capacities


def _checked_capacity(figure: object) -> float:
    """A whole number from 0 up, or ∞ for "any"."""
    if _ZERO.fullmatch(str(figure)):
        return 0.0
    try:
        return checked_wins(figure)
    except InputError:
        raise InputError(f"wins must be a whole number from 0 up, or any, not {figure!r}; correct it") from None


def _with_flag(
    files: Sequence[Entries], keyword: str, stated: dict[int, float], names: list[str], checked: Callable[[Any], float]
) -> dict[Name, Any]:
    """Join the figures that the files state to those of a flag, by name.

    Args:
        files: The files.
        keyword: The flag, "reserve" or "wins".
        stated: The files' figures, by position among the `names`.
        names: All the goods, or all the buyers.
        checked: The function that turns one of the flag's figures into a number.
    """
    source = files[0].source
    from_flag = _as_mapping(getattr(source.options, keyword))
    stated_names = original_names(files, [names[position] for position in stated])
    from_files = dict(zip(stated_names, stated.values(), strict=True))

    flag_by_text = {str(name): figure for name, figure in from_flag.items() if name is not None}
    # The flag's figure for all others fills the files' gaps. If there are no gaps, it is meant for everyone.
    figure_for_everyone = from_flag.get(None) if len(from_files) == len(names) else None
    for name, figure in from_files.items():
        flag_figure = flag_by_text.get(str(name), figure_for_everyone)
        if flag_figure is not None and checked(flag_figure) != figure:
            raise source.error(f"the file and --{keyword} disagree about {name!r}; keep one")
    return from_flag | from_files


def _as_mapping(option: Any) -> dict[Name, Any]:
    """A flag's figures by name. A single figure gets the key None."""
    if option is None:
        return {}
    if hasattr(option, "items"):
        return dict(option.items())
    return {None: option}
