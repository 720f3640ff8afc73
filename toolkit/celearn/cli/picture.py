"""A result as a picture: who got what, what they pay and keep, and any intervals."""

import warnings
from decimal import ROUND_CEILING
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from celearn.cli.display import four_digits
from celearn.equilibrium.outcome import Sale
from celearn.evidence.certificate import CertifiedOutcome
from celearn.market import NOTHING
from celearn.market.naming import locate
from noisy_markets.archive import PathLike, atomic
from noisy_markets.arrays import Floats

_FEW_ROWS = 25
_MOST_ROWS = 120
_PAYS, _KEEPS, _OVER = "#0173b2", "#8fcbb5", "#d55e00"


def draw(sale: Sale, path: PathLike) -> None:
    """One bar per winner, largest first. Losers are named beneath if there is room."""
    buyers, bundles, values, payments, _ = zip(*sale.rows(), strict=True)
    winners = sum(1 for bundle in bundles if bundle)
    shown = sorted(range(len(buyers)), key=lambda k: (not bundles[k], -values[k]))
    if len(shown) > _FEW_ROWS:
        shown = shown[: min(max(winners, 1), _MOST_ROWS)]
    crowded = len(shown) > _FEW_ROWS
    figure = Figure(figsize=(9, 1.7 + (0.17 if crowded else 0.36) * len(shown)), layout="constrained")
    axes = figure.add_subplot(xlabel="rank or cost" if sale.lower_is_better else "value of the bundle won")

    title = f"Welfare {sale.welfare:,.6g}, revenue {sum(payments):,.6g}; {winners:,} of {len(buyers):,} buyers win"
    if winners > len(shown):
        title += f"; the {len(shown)} largest are shown"
    if sale.lower_is_better:
        title = f"Ranks or costs add up to {sale.welfare:,.6g}; {winners:,} of {len(buyers):,} buyers are placed"
        axes.barh(np.arange(len(shown)), np.take(values, shown), color=_PAYS, label="rank or cost")
    else:
        _bars(axes, np.take(values, shown), np.take(payments, shown), estimated=isinstance(sale, CertifiedOutcome))
    if isinstance(sale, CertifiedOutcome):
        _intervals(axes, sale, shown)
        loss, gap = four_digits(sale.certified_loss, ROUND_CEILING), four_digits(sale.welfare_gap, ROUND_CEILING)
        title += f"\nCertified loss {loss} and welfare gap {gap}, with probability {1 - sale.delta:.6g}"
    figure.suptitle(title, fontsize=11)
    labels = [f"{_short(str(buyers[k]), 24)}: {_short(bundles[k], 48) or 'nothing'}" for k in shown]
    _decorate(axes, labels, crowded=crowded)
    _save(figure, path)


def _bars(axes: Axes, values: Floats, paid: Floats, *, estimated: bool) -> None:
    places = np.arange(len(values))
    axes.barh(places, np.minimum(paid, values), color=_PAYS, label="pays")
    keeps = "keeps (estimated)" if estimated else "keeps"
    axes.barh(places, np.maximum(values - paid, 0), left=paid, color=_KEEPS, label=keeps)
    if (paid > values * (1 + 1e-9)).any():
        axes.barh(places, np.maximum(paid - values, 0), left=values, color=_OVER, label="pays above its value")


def _intervals(axes: Axes, outcome: CertifiedOutcome, shown: list[int]) -> None:
    intervals = outcome.intervals
    held = locate(intervals.estimates.pairs, outcome.allocation)[shown]
    places = np.flatnonzero(held != NOTHING)
    winning = held[places]
    values = intervals.estimates.values[winning]
    spans = np.abs([values - intervals.lower[winning], intervals.upper[winning] - values])
    axes.errorbar(values, places, xerr=spans, fmt="none", ecolor="black", capsize=2, label="interval of the value")


def _decorate(axes: Axes, labels: list[str], *, crowded: bool) -> None:
    axes.set_yticks(np.arange(len(labels)), labels, parse_math=False, fontsize=7.5 if crowded else 10)
    axes.set_ylim(len(labels) - 0.4, -0.6)
    axes.spines[["top", "right"]].set_visible(False)
    axes.tick_params(axis="y", length=0)
    axes.tick_params(axis="x", labeltop=crowded)
    axes.grid(axis="x", alpha=0.3)
    above_top_labels = 1.5 / len(labels) if crowded else 0.0
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1 + above_top_labels), ncols=4, frameon=False, fontsize=9)


def _save(figure: Figure, path: PathLike) -> None:
    with atomic(path) as draft, warnings.catch_warnings(record=True) as complaints:
        figure.savefig(draft, dpi=130, format=Path(path).suffix[1:].lower())
    if any("missing from" in str(complaint.message) for complaint in complaints):
        warnings.warn(
            f"{path}: the font lacks some letters of the names; set font.family in a matplotlibrc", stacklevel=1
        )


def _short(name: str, length: int) -> str:
    name = "".join(char if char.isprintable() else " " for char in name)
    return name if len(name) <= length else f"{name[: length - 1]}…"
