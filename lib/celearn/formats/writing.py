"""Bids and queries as CSV that reads back to the same names."""

import csv
from collections.abc import Iterable

import numpy as np

from celearn.formats.names import escape, is_misjoined, lookalikes
from celearn.market import Market, Pairs
from celearn.support.arrays import Ints
from celearn.support.errors import InputError, require
from celearn.support.files import PathLike, atomic


def write_market(market: Market, path: PathLike) -> None:
    """Write `buyer,bundle,value`, one row per bid."""
    _write(path, market.pairs, np.arange(len(market.pairs)), "value", market.values.tolist())


def write_queries(pairs: Pairs, positions: Ints, counts: Ints, path: PathLike) -> None:
    """Write `buyer,bundle,count`, one row per pair to ask about."""
    _write(path, pairs, positions, "count", counts.tolist())


def _write(path: PathLike, pairs: Pairs, positions: Ints, column: str, amounts: Iterable[float]) -> None:
    _check_names(pairs, path)
    with atomic(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["buyer", "bundle", column])
        for (buyer, goods), amount in zip(pairs.named(positions), amounts, strict=True):
            writer.writerow([escape(str(buyer)), escape("+".join(map(str, goods))), amount])


def _check_names(pairs: Pairs, path: PathLike) -> None:
    buyers, goods = set(map(str, pairs.buyers)), set(map(str, pairs.goods))
    distinct = (len(buyers), len(goods)) == (len(pairs.buyers), len(pairs.goods))
    require(distinct, f"{path}: two names would be written alike; rename one")
    for complaint in (*lookalikes(sorted(buyers)), *lookalikes(sorted(goods))):
        raise InputError(f"{path}: {complaint}")
    for name in sorted(buyers | goods):
        split = name in goods and ("+" in name or is_misjoined(name, goods))
        writable = bool(name) and name == name.strip() and not split and not set(name) & set("\r\n\0")
        require(writable, f"{path}: the name {name!r} would not read back; remove its separators or outer space")
