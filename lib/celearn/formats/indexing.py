"""From the entries of one or more files to pairs: split bundles, count units, and check the names."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from operator import itemgetter

import numpy as np

from celearn.formats.bundle_text import split_bundles
from celearn.formats.entries import Entries, Goods
from celearn.formats.letter_case import shown_distinct, twins
from celearn.formats.names import lookalikes
from celearn.formats.supply import counted, looks_counted, stated_supply, without_counts
from celearn.market import Pairs
from celearn.market.naming import checked_supply, index_pairs
from celearn.support.errors import InputError

_Rows = list[tuple[str, Goods]]


@dataclass(frozen=True)
class _Files:
    """Row k is the k-th spelling of all the files in turn."""

    files: Sequence[Entries]

    def error(self, row: int, problem: str) -> InputError:
        for entries in self.files:
            if row < len(entries.spellings):
                return self.at(entries, int(entries.lines[np.argmax(entries.listed == row)]), problem)
            row -= len(entries.spellings)
        return self.files[0].source.error(problem)

    def at(self, entries: Entries, line: int, problem: str) -> InputError:
        return InputError(f"{entries.source.name}, {entries.place(line)}: {problem}")

    def about(self, name: str, problem: str) -> InputError:
        """An error about the first bundle whose text holds `name`."""
        texts = enumerate(what for entries in self.files for _, what in entries.spellings)
        return self.error(next((k for k, what in texts if name in what), 2**62), f"bundle {name!r}: {problem}")


def indexed(files: Sequence[Entries], *, answers: bool) -> Pairs:
    """A pair for each spelling of each file in turn, repeats included."""
    blame, source = _Files(files), files[0].source
    if not any(entries.spellings for entries in files):
        raise source.error("it lists no bids; add at least one")
    rows, declared, supply = _split(blame)
    buyers = [buyer for entries in files for buyer in entries.buyers]
    bidders, goods = set(map(itemgetter(0), rows)), set[str]().union(*map(itemgetter(1), rows))
    _check_spelling(blame, rows, bidders, goods)
    has_twins = twins([*bidders, *buyers]) or twins([*goods, *supply, *declared])
    rename = _case_merges(blame, rows, buyers, [*supply, *declared], answers=answers) if has_twins else ({}, {})
    if any(rename):
        rows = [(rename[0].get(who, who), _renamed(what, rename[1])) for who, what in rows]
        buyers, declared = [rename[0].get(b, b) for b in buyers], [rename[1].get(g, g) for g in declared]
        supply, goods = {rename[1].get(g, g): n for g, n in supply.items()}, {rename[1].get(g, g) for g in goods}
    flagged = [rename[1].get(str(good), str(good)) for good in source.options.supply or ()]
    for good in (good for good in flagged if good not in goods and good not in declared):
        raise source.error(f"--supply names {good!r}, which is not a good here; check its spelling")
    _check_units(blame, rows, goods, supply)
    if all(units == 1 for units in supply.values()):
        for k, (_, what) in enumerate(rows):
            if len(set(what)) < len(what):
                raise blame.error(
                    k, "a good is named twice; state its units with --supply, or give each copy its own name"
                )
    try:
        pairs = index_pairs(rows, buyers=buyers, goods=declared, supply=supply)
    except InputError as error:
        raise source.error(str(error)) from error
    for names in (pairs.buyers, pairs.goods):
        for complaint in lookalikes(map(str, names)):
            raise source.error(complaint)
        texts = set(map(str, names))
        for name in sorted(name for name in texts if name[-1:] in ".,;:" and name[:-1] in texts)[:1]:
            source.doubt(f"kept {name!r} and {name[:-1]!r} apart, though they differ only in the last mark")
    labels = {text: label for entries in files for text, label in entries.source.labels.items()}
    own_buyers, own_goods = (tuple(labels.get(str(name), name) for name in own) for own in (pairs.buyers, pairs.goods))
    return replace(pairs, buyers=own_buyers, goods=own_goods)


def _split(blame: _Files) -> tuple[_Rows, list[str], dict[str, int]]:
    """Each row's goods, the goods declared apart from any bid, and the supply."""
    files, source = blame.files, blame.files[0].source
    flags = {str(good): units for good, units in checked_supply(source.options.supply).items()}
    stated = bool(flags) or any(entries.supply for entries in files)
    spelled = [what for own in files for what in chain(map(itemgetter(1), chain(own.spellings, own.supply)), own.goods)]
    texts = [text for text in spelled if isinstance(text, str)]
    if stated:  # Then A is a good wherever 2*A is written.
        texts = [*(distinct := dict.fromkeys(texts)), *map(without_counts, distinct), *flags]
    split = split_bundles(texts, source.options.separator, blame.about, source.doubt) if texts else {}

    def goods_of(what: str | Goods) -> Goods:
        return split[what] if isinstance(what, str) else what

    supply = dict(flags)
    for entries in files:
        own = stated_supply(
            flags, [(goods_of(what), partial(blame.at, entries, line)) for line, what in entries.supply]
        )
        for good in (good for good, units in own.items() if supply.setdefault(good, units) != units):
            raise entries.source.error(
                f"the supply of {good!r} is stated twice, and differently in another file; keep one"
            )
    rows: _Rows = [
        (who, split[what] if isinstance(what, str) else what) for own in files for who, what in own.spellings
    ]
    declared = [goods_of(what) for entries in files for what in entries.goods]
    if stated:
        known = {what: counted(split[what], supply) for what in texts}
        spellings = (spelling for entries in files for spelling in entries.spellings)
        rows = [(who, known[what] if isinstance(what, str) else counted(what, supply)) for who, what in spellings]  # type: ignore[misc]
        declared = [list(counted(goods, supply)) for goods in declared]
    return rows, list(chain.from_iterable(declared)), supply


def _check_spelling(blame: _Files, rows: _Rows, buyers: set[str], goods: set[str]) -> None:
    for buyer in sorted(buyers):
        if not buyer or "\n" in buyer:
            row = next(k for k, (who, _) in enumerate(rows) if who == buyer)
            raise blame.error(row, "every row needs its buyer's name, on one line")
    for good in sorted(good for good in goods if not good or "\n" in good):
        row = next(k for k, (_, bundle) in enumerate(rows) if good in bundle)
        raise blame.error(row, "write a bundle as names of goods joined by +, such as A+B, or name another --separator")


def _case_merges(
    blame: _Files, rows: _Rows, buyers: list[str], declared: list[str], *, answers: bool
) -> tuple[dict[str, str], dict[str, str]]:
    """For buyers and for goods, the first spelling of each name whose case is to be ignored."""
    first, case = blame.files[0], blame.files[0].source.options.case
    if case == "keep" or (case is None and not first.typed):
        return {}, {}
    names = (
        twins(chain(buyers, (who for who, _ in rows))),
        twins(chain(chain.from_iterable(b for _, b in rows), declared)),
    )
    if case == "ignore":
        merged = [{name: group[0] for group in groups for name in group[1:]} for groups in names]
        first.source.notes.extend(
            f"read {name!r} as {kept!r}" for name, kept in list((merged[0] | merged[1]).items())[:3]
        )
        return merged[0], merged[1]
    if any(names):
        values = np.zeros(len(rows))
        values[first.listed] = first.values
        shown = shown_distinct(rows, None if answers else values.tolist())
        listed = (
            buyers,
            [g for own in blame.files for what in own.goods for g in ([what] if isinstance(what, str) else what)],
        )
        for kind, groups, distinct, apart in zip(("buyer", "good"), names, shown, listed, strict=True):
            for one, other, *_ in groups:
                if one.casefold() not in distinct and not {one, other} <= set(apart):
                    row = next(
                        (
                            k
                            for k, (who, what) in enumerate(rows)
                            if (other == who if kind == "buyer" else other in what)
                        ),
                        2**62,
                    )
                    cure = f"pass --case ignore if they are one {kind}, or --case keep if they are two"
                    raise blame.error(row, f"{one!r} and {other!r} differ only in case; {cure}")
                first.source.notes.append(f"kept {one!r} and {other!r} apart (--case ignore merges them)")
    return {}, {}


def _renamed(goods: Goods, names: dict[str, str]) -> Goods:
    if not isinstance(goods, Mapping):
        return [names.get(good, good) for good in goods]
    units = dict.fromkeys((names.get(good, good) for good in goods), 0)
    for good, count in goods.items():
        units[names.get(good, good)] += count
    return units


def _check_units(blame: _Files, rows: _Rows, goods: set[str], supply: dict[str, int]) -> None:
    for k, (buyer, bundle) in enumerate(rows if dict in map(type, map(itemgetter(1), rows)) else ()):
        for good, count in bundle.items() if type(bundle) is dict else ():
            if count <= 0 or count % 1:
                raise blame.error(k, f"buyer {buyer!r}: the units of {good!r} must be a whole number from 1 up")
            if count > supply.get(good, 1):
                stated = f"its supply is {supply[good]}" if good in supply else "no supply is stated for it"
                problem = f"buyer {buyer!r} bids for {count:g} units of {good!r}, but {stated}"
                raise blame.error(k, f"{problem}; correct the bid, or pass --supply {good}=UNITS")
    if not supply and (found := looks_counted(goods)):
        cure = "to count units, state the supply, as in --supply A=3"
        if found[1] and blame.files[0].source.options.separator is None:
            raise blame.about(
                found[0], f"this could be several units or one good; {cure}, or pass --separator + for a name"
            )
        blame.files[0].source.doubt(f"read {found[0]!r} as one good ({cure})")
