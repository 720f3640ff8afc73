"""`--plot`: a bar for each winner, split into its payment and its utility, with any confidence interval.

Under --lower-is-better, a bar is the winner's rank or cost, and is not split.
"""

import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from celearn.cli import assignment
from celearn.cli.display import upper_bound
from celearn.equilibrium.outcome import Sale
from celearn.evidence.certified_outcome import CertifiedOutcome
from celearn.market import NOTHING
from celearn.market.naming import locate
from noisy_markets.archive import PathLike, atomic

_FEW_BARS = 25
"""Up to this many buyers, losers are shown too. More bars than this are drawn thinner."""
_MOST_BARS = 120

_PAYMENT_COLOUR = "#0173b2"
_UTILITY_COLOUR = "#8fcbb5"
_SUBSIDY_COLOUR = "#cc78bc"
_OVERCHARGE_COLOUR = "#d55e00"


class _Bar(NamedTuple):
    buyer_index: int
    buyer: str
    bundle: str
    value: float
    payment: float


def draw(sale: Sale, path: PathLike) -> None:
    """Draw a bar for each winner, largest first, up to _MOST_BARS. Losers are named beneath if there is room."""
    bars = _bars_to_show(sale)
    is_crowded = len(bars) > _FEW_BARS
    inches_per_bar = 0.17 if is_crowded else 0.36
    figure = Figure(figsize=(9, 1.7 + inches_per_bar * len(bars)), layout="constrained")
    axes = figure.add_subplot()

    if sale.lower_is_better:
        title = assignment.picture_title(sale)
        _draw_values(axes, bars, assignment.VALUE_LABEL)
    else:
        title = _title(sale)
        _draw_payments_and_utilities(axes, bars, are_estimates=isinstance(sale, CertifiedOutcome))
    if _winner_count(sale) > len(bars):
        title += f"; the {len(bars)} largest are shown"
    if isinstance(sale, CertifiedOutcome):
        title += f"\n{_guarantee(sale)}"
        _draw_intervals(axes, bars, sale)
    figure.suptitle(title, fontsize=11)
    _label_axes(axes, bars, is_crowded=is_crowded)
    _save(figure, path)


def _bars_to_show(sale: Sale) -> list[_Bar]:
    bars = [
        _Bar(index, str(buyer), bundle, value, payment)
        for index, (buyer, bundle, value, payment, _utility) in enumerate(sale.rows())
    ]
    bars.sort(key=lambda bar: -bar.value)
    winners = [bar for bar in bars if bar.bundle]
    losers = [bar for bar in bars if not bar.bundle]
    if len(bars) <= _FEW_BARS:
        return winners + losers
    if not winners:
        return losers[:1]  # The axes need at least one row.
    return winners[:_MOST_BARS]


def _winner_count(sale: Sale) -> int:
    return sum(1 for bundle in sale.allocation.values() if bundle)


def _title(sale: Sale) -> str:
    revenue = sum(sale.payments.values())
    winners = _winner_count(sale)
    return f"Welfare {sale.welfare:,.6g}, revenue {revenue:,.6g}; {winners:,} of {len(sale.allocation):,} buyers win"


def _guarantee(outcome: CertifiedOutcome) -> str:
    loss = upper_bound(outcome.certified_loss)
    gap = upper_bound(outcome.welfare_gap)
    return f"Certified loss {loss} and welfare gap {gap}, with probability {1 - outcome.delta:.6g}"


def _draw_values(axes: Axes, bars: list[_Bar], label: str) -> None:
    axes.set_xlabel(label)
    axes.barh(np.arange(len(bars)), [bar.value for bar in bars], color=_PAYMENT_COLOUR, label=label)


def _draw_payments_and_utilities(axes: Axes, bars: list[_Bar], *, are_estimates: bool) -> None:
    """Split each value into the part paid and the part kept. A negative payment, under --total, lies left of 0."""
    rows = np.arange(len(bars))
    values = np.array([bar.value for bar in bars])
    payments = np.array([max(bar.payment, 0.0) for bar in bars])
    subsidies = np.array([max(-bar.payment, 0.0) for bar in bars])
    axes.set_xlabel("value of the bundle won")
    axes.barh(rows, np.minimum(payments, values), color=_PAYMENT_COLOUR, label="pays")
    utility_label = "keeps (estimated)" if are_estimates else "keeps"
    axes.barh(rows, np.maximum(values - payments, 0), left=payments, color=_UTILITY_COLOUR, label=utility_label)
    if (payments > values * (1 + 1e-9)).any():  # The factor allows for floating-point error.
        overcharges = np.maximum(payments - values, 0)
        axes.barh(rows, overcharges, left=values, color=_OVERCHARGE_COLOUR, label="pays above its value")
    if subsidies.max() > 1e-9 * np.abs(values).max():
        axes.barh(rows, -subsidies, color=_SUBSIDY_COLOUR, label="is paid")


def _draw_intervals(axes: Axes, bars: list[_Bar], outcome: CertifiedOutcome) -> None:
    """An error bar from the lower to the upper confidence bound on each winner's value."""
    intervals = outcome.intervals
    allocation = locate(intervals.estimates.pairs, outcome.allocation)
    position_of_bar = allocation[[bar.buyer_index for bar in bars]]  # The pair that each bar's buyer wins.
    rows = np.flatnonzero(position_of_bar != NOTHING)
    winning = position_of_bar[rows]
    values = intervals.estimates.values[winning]
    below = np.abs(values - intervals.lower[winning])
    above = np.abs(intervals.upper[winning] - values)
    axes.errorbar(
        values,
        rows,
        xerr=np.array([below, above]),
        fmt="none",
        ecolor="black",
        capsize=2,
        label="interval of the value",
    )


def _label_axes(axes: Axes, bars: list[_Bar], *, is_crowded: bool) -> None:
    labels = [_bar_label(bar) for bar in bars]
    axes.set_yticks(np.arange(len(bars)), labels, parse_math=False, fontsize=7.5 if is_crowded else 10)
    axes.set_ylim(len(bars) - 0.4, -0.6)  # Reversed, so that the first bar is at the top.
    axes.spines[["top", "right"]].set_visible(False)
    axes.tick_params(axis="y", length=0)
    axes.tick_params(axis="x", labeltop=is_crowded)
    axes.grid(axis="x", alpha=0.3)
    room_for_top_labels = 1.5 / len(bars) if is_crowded else 0.0
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1 + room_for_top_labels), ncols=4, frameon=False, fontsize=9)


def _bar_label(bar: _Bar) -> str:
    bundle = _shortened(bar.bundle, 48) if bar.bundle else "nothing"
    return f"{_shortened(bar.buyer, 24)}: {bundle}"


def _shortened(name: str, length: int) -> str:
    """At most this many characters, all printable."""
    name = "".join(char if char.isprintable() else " " for char in name)
    return name if len(name) <= length else f"{name[: length - 1]}…"


def _save(figure: Figure, path: PathLike) -> None:
    """Matplotlib warns once for each letter that its font lacks. Those warnings become a single one."""
    with atomic(path) as draft, warnings.catch_warnings(record=True) as caught:
        figure.savefig(draft, dpi=130, format=Path(path).suffix.removeprefix(".").lower())
    if any("missing from" in str(warning.message) for warning in caught):
        warnings.warn(
            f"{path}: the font lacks some letters of the names; set font.family in a matplotlibrc", stacklevel=1
        )
