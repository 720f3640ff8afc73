"""The units of each good, and bundles such as 2*A+B that ask for several."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Mapping

from celearn.formats.entries import Goods
from celearn.market.naming import checked_supply
from celearn.support.errors import InputError

_COUNTED = re.compile(r"([-+]?\d[\d.,]*)\s*[*×]\s*(.+)", re.DOTALL)


def counted(goods: Goods, named: Collection[str] = ()) -> Mapping[str, float]:
    """The units of each good in a bundle. A name among those `named` is never taken apart."""
    if isinstance(goods, Mapping):
        return goods
    units = dict[str, float]()
    for good in goods:
        count = 1.0
        if good not in named and (match := _COUNTED.fullmatch(good)):
            count, good = float(match[1]) if match[1].isdecimal() else -1.0, match[2]
        units[good] = units.get(good, 0) + count
    return units


def without_counts(text: str) -> str:
    """A bundle's text, for judging how it is joined."""
    return re.sub(r"\d+\s*[*×]\s*", "", text)


def stated_supply(flags: Mapping[str, int], rows: list[tuple[Goods, Callable[[str], InputError]]]) -> dict[str, int]:
    """The supply from the options and from one file's rows, each with the way to blame it."""
    supply = dict(flags)
    for goods, blame in rows:
        units = counted(goods)
        if not units or (
            repeats := [g for g, n in Counter(map(without_counts, goods)).items() if n > 1 and g not in goods]
        ):
            raise blame(
                f"the supply of {repeats[0]!r} is stated twice; keep one"
                if units
                else "the supply is missing; write it as a bundle, such as 3*A+B"
            )
        for good in sorted(units.keys() & supply.keys()):
            raise blame(f"the supply of {good!r} is stated twice; keep one row or one --supply for it")
        for good in (good for good, count in units.items() if count < 0 and not isinstance(goods, Mapping)):
            raise blame(f"the supply of {good!r} must be a whole number from 1 up; correct it")
        try:
            checked = checked_supply({good: int(n) if n % 1 == 0 else n for good, n in units.items()})  # type: ignore[misc]
        except InputError as error:
            raise blame(str(error)) from error
        supply |= {str(good): count for good, count in checked.items()}
    return supply


def looks_counted(goods: Collection[str]) -> tuple[str, bool] | None:
    """Where no supply is stated: a name such as 2*A, and whether A is a good too."""
    found = [(match[2] in goods, good) for good in goods if (match := _COUNTED.fullmatch(good))]
    return (max(found)[1], max(found)[0]) if found else None
