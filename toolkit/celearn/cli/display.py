"""The layout of a result on the screen: numbers, tables, and the page that holds them above some sentences."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal
from typing import Self

from tabulate import tabulate

from celearn.cli.notes import printable
from celearn.equilibrium.outcome import Sale
from celearn.market import Name
from celearn.market.pairs import SideConstraints

Amount = float | Decimal
BuyerRow = tuple[Name, str, float, Amount, float]
"""A buyer, its bundle, its value, its payment and its utility, as `Sale.rows` gives them."""

_BUNDLE_WIDTH = 60
"""The characters after which a bundle goes on in the next line."""


def four_digits(amount: float, rounding: str = ROUND_HALF_EVEN) -> str:
    """Four significant digits. Floating-point error is dropped first, so 0.1 + 0.2 does not round up to 0.3001."""
    without_error = f"{amount:.12g}" if abs(amount) < 1e9 else f"{amount:.3f}"
    rounded = Context(prec=4, rounding=rounding).create_decimal(without_error)
    return f"{rounded.normalize():,f}"


def upper_bound(amount: float) -> str:
    """Four significant digits, rounded up so that the bound still holds."""
    return four_digits(amount, ROUND_CEILING)


def lower_bound(amount: float) -> str:
    """Four significant digits, rounded down so that the bound still holds."""
    return four_digits(amount, ROUND_FLOOR)


@dataclass(frozen=True)
class MoneyFormat:
    """Writes all the amounts of a page with the same number of decimals."""

    decimals: int

    @classmethod
    def for_largest(cls, largest: float) -> Self:
        """Two decimals, or as many as give the largest amount four significant digits."""
        if largest > 0:
            return cls(max(2, 3 - math.floor(math.log10(largest))))
        return cls(2)

    def __call__(self, amount: Amount) -> str:
        return f"{amount:z,.{self.decimals}f}"


def sale_page(sale: Sale, side_constraints: SideConstraints, value_label: str, verdict: list[str]) -> str:
    """The winners, the prices of the goods sold, a line of totals, and then the sentences of the `verdict`."""
    money = MoneyFormat.for_largest(max(sale.values.values()))
    tables = [winners_table(sale.rows(), value_label, money), price_table(sale, sale.prices, money)]
    return page(tables, [_totals(sale, side_constraints, money), *verdict])


def _totals(sale: Sale, side_constraints: SideConstraints, money: MoneyFormat) -> str:
    revenue = sum(sale.payments.values())
    winners = sum(1 for bundle in sale.allocation.values() if bundle)
    sentences = [
        f"Welfare {money(sale.welfare)}, revenue {money(revenue)}.",
        f"Winners: {winners:,} of {len(sale.allocation):,} buyers.",
    ]
    unsold = len(sale.prices) - len(_goods_sold(sale))
    if unsold > 0:
        price = "price 0" if side_constraints.reserve is None else "their reserves"
        sentences.append(f"Unsold goods, at {price}: {unsold:,}.")
    return " ".join(sentences)


def page(tables: list[str], lines: list[str]) -> str:
    """The tables that are not empty, and then the lines, with a blank line after each table."""
    blocks = [table for table in tables if table]
    return "\n\n".join([*blocks, "\n".join(lines)])


def winners_table(rows: Iterable[BuyerRow], value_label: str, money: MoneyFormat) -> str:
    """A row for each buyer who wins a bundle."""
    cells = [
        [printable(buyer), wrapped(bundle), money(value), money(payment), money(utility)]
        for buyer, bundle, value, payment, utility in rows
        if bundle
    ]
    return table(cells, left=["buyer", "bundle"], right=[value_label, "payment", "utility"])


def price_table(sale: Sale, prices: Mapping[Name, Amount], money: MoneyFormat) -> str:
    """A row for each of these prices whose good is sold."""
    sold = _goods_sold(sale)
    cells = [[printable(good), money(price)] for good, price in prices.items() if good in sold]
    return table(cells, left=["good"], right=["price"])


def _goods_sold(sale: Sale) -> frozenset[Name]:
    return frozenset().union(*sale.allocation.values())


def table(rows: list[list[str]], *, left: Sequence[str], right: Sequence[str] = ()) -> str:
    """The rows under the labels of the left-aligned columns and then the right-aligned ones. No rows give no text."""
    if not rows:
        return ""
    alignment = ["left"] * len(left) + ["right"] * len(right)
    return tabulate(rows, [*left, *right], disable_numparse=True, colalign=alignment)


def wrapped(bundle: str) -> str:
    """A bundle such as A+B+C, broken into lines after a + where it is too long."""
    lines = [""]
    for good in printable(bundle).split("+"):
        if lines[-1] and len(lines[-1]) + len(good) > _BUNDLE_WIDTH:
            lines.append("")
        lines[-1] += f"{good}+"
    return "\n".join(lines).removesuffix("+")


def assuming(assumptions: Iterable[str]) -> str:
    """The sentence that lists what a result rests on."""
    return f"This assumes that {printable('; that '.join(assumptions))}."
