"""A result as a picture: who got what, what they pay and keep, and any intervals."""

import warnings
from decimal import ROUND_CEILING, Context
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from celearn.equilibrium.sale import Sale
from celearn.evidence.outcome import CertifiedOutcome
from celearn.market import won
from celearn.market.naming import locate
from celearn.support.files import PathLike, atomic

_MOST_ROWS = 120
_PAYS, _KEEPS, _OVER = "#0173b2", "#8fcbb5", "#d55e00"


def draw(sale: Sale, path: PathLike) -> None:
    """One bar per winner, largest first. Losers are named beneath if there is room."""
    rows = sale.rows()
    order = sorted(range(len(rows)), key=lambda k: (not rows[k][1], -rows[k][2]))
    winners = sum(bool(row[1]) for row in rows)
    order = order[: len(rows) if len(rows) <= 25 else min(max(winners, 1), _MOST_ROWS)]
    values, paid = (np.array([rows[k][column] for k in order], dtype=float) for column in (2, 3))
    places, height = np.arange(len(order)), 0.36 if len(order) <= 25 else 0.17
    figure = Figure(figsize=(9, 1.7 + height * len(order)), layout="constrained")
    axes, certified = figure.add_subplot(), isinstance(sale, CertifiedOutcome)
    axes.barh(places, np.minimum(paid, values), color=_PAYS, label="pays")
    axes.barh(
        places,
        np.maximum(values - paid, 0),
        left=paid,
        color=_KEEPS,
        label="keeps (estimated)" if certified else "keeps",
    )
    if (paid > values * (1 + 1e-9)).any():
        axes.barh(places, np.maximum(paid - values, 0), left=values, color=_OVER, label="pays above its value")
    title = f"Welfare {sale.welfare:,.6g}, revenue {sum(sale.payments.values()):,.6g}; "
    title += f"{winners:,} of {len(rows):,} buyers win"
    if winners > len(order):
        title += f"; the {len(order)} largest are shown"
    if isinstance(sale, CertifiedOutcome):
        held = locate(sale.intervals.estimates.pairs, sale.allocation)[order]
        lower, upper = (won(end, held)[held >= 0] for end in (sale.intervals.lower, sale.intervals.upper))
        spans = np.abs([values[held >= 0] - lower, upper - values[held >= 0]])
        axes.errorbar(
            values[held >= 0],
            places[held >= 0],
            xerr=spans,
            fmt="none",
            ecolor="black",
            capsize=2,
            label="interval of the value",
        )
        title += f"\nCertified loss {_at_most(sale.certified_loss)} and welfare gap {_at_most(sale.welfare_gap)}"
        title += f", with probability {1 - sale.delta:.6g}"
    labels = [f"{_short(str(rows[k][0]), 24)}: {_short(rows[k][1], 48) or 'nothing'}" for k in order]
    axes.set_yticks(places, labels, parse_math=False, fontsize=10 if len(order) <= 25 else 7.5)
    axes.set(ylim=(len(order) - 0.4, -0.6), xlabel="value of the bundle won")
    axes.spines[["top", "right"]].set_visible(False)
    axes.tick_params(axis="y", length=0)
    axes.tick_params(axis="x", labeltop=len(order) > 25)
    axes.grid(axis="x", alpha=0.3)
    figure.suptitle(title, fontsize=11)
    axes.legend(
        loc="lower right",
        bbox_to_anchor=(1, 1.0 + (len(order) > 25) * 1.5 / len(order)),
        ncols=4,
        frameon=False,
        fontsize=9,
    )
    with atomic(path) as draft, warnings.catch_warnings(record=True) as complaints:
        figure.savefig(draft, dpi=130, format=Path(path).suffix[1:].lower())
    if any("missing from" in str(complaint.message) for complaint in complaints):
        warnings.warn(
            f"{path}: the font lacks some letters of the names; set font.family in a matplotlibrc", stacklevel=1
        )


def _at_most(bound: float) -> str:
    return f"{Context(prec=4, rounding=ROUND_CEILING).create_decimal(f'{bound:.12g}').normalize():,f}"


def _short(name: str, length: int) -> str:
    name = "".join(char if char.isprintable() else " " for char in name)
    return name if len(name) <= length else f"{name[: length - 1]}…"
