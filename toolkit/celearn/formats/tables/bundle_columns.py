"""The columns of a matrix that stand for bundles, as "A+B" does beside "A" and "B"."""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping

from celearn.formats.questions import flags
from celearn.formats.tables.roles import Axis
from celearn.formats.tables.table import Table
from celearn.formats.tables.values import no_bids_as_blanks
from celearn.formats.text.bundles import pieces, with_units
from noisy_markets.arrays import Floats

_POSSIBLE_SEPARATOR = re.compile(r"\s*[+&,;|/]\s*| and ")


def goods_in_label(label: str, separator: str | None) -> list[tuple[str, float]]:
    """The goods, each with its units, that a label would join by + or by the `separator`."""
    goods = []
    for part in label.split("+"):
        # An empty part stays as a good without a name, which shows that a label such as "C++" is no bundle.
        for piece in pieces(part, separator) or [""]:
            goods.append(with_units(piece.strip()))
    return goods


def bundles_of_columns(table: Table, labels: list[str], numbers: Floats) -> list[Mapping[str, float]]:
    """The units of each good that each column stands for. `numbers` has a column for each of the `labels`.

    A column is one good, unless its label joins the labels of other columns. Under --separator, it is enough that the
    label joins several goods and shares one of them with another label.
    """
    options = table.options
    if options.as_written:
        return [{label: 1} for label in labels]
    goods_of = {label: goods_in_label(label, options.separator) for label in labels}
    mentions = Counter(good for goods in goods_of.values() for good, _ in goods)
    values_of = dict(zip(labels, no_bids_as_blanks(numbers).T, strict=True))

    bundles: list[Mapping[str, float]] = []
    for label, goods in goods_of.items():
        units: dict[str, float] = defaultdict(float)
        for good, count in goods:
            units[good] += count
        joins_columns = all(good in goods_of and good != label for good in units)
        shares_goods = len(goods) > 1 and "" not in units and any(mentions[good] > 1 for good in units)
        if joins_columns or (shares_goods and options.separator is not None):
            bundles.append(units)
            continue
        if options.separator is None:
            _check_is_one_good(table, label, values_of, shares_goods=shares_goods)
        bundles.append({label: 1})
    return bundles


def _check_is_one_good(table: Table, label: str, values_of: Mapping[str, Floats], *, shares_goods: bool) -> None:
    """Ask about a label such as "Law & Economics" beside "Law" and "Economics"."""
    match = _POSSIBLE_SEPARATOR.search(label)
    if match is None or table.options.names_good(label):
        return
    # Nobody values a bundle below one of its goods, so a lower value speaks for a good of its own.
    could_be_bundle_of_parts = all(
        part in values_of and not (values_of[part] > values_of[label]).any()
        for part in _POSSIBLE_SEPARATOR.split(label)
    )
    if (shares_goods or could_be_bundle_of_parts) and not table.source.role(Axis.COLUMN, label):
        separator = match[0].strip()
        hint = f"pass {flags(separator=separator)} if so, or {flags(roles={label: 'good'})} if it is one good"
        raise table.error(f"the column {label!r} could be a bundle; {hint}", separator=separator)
