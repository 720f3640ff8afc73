"""Each published figure beside ours, with a computed verdict."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from reporting.tables import typeset


@dataclass(frozen=True, kw_only=True)
class Comparison:
    """The convention to judge, and how near counts as close."""

    convention: str
    relative: float
    points: float
    scale: str
    truncated: bool = False
    """Whether the paper's Table 1 is taken as cut at its last digit, so that x stands for [x, x + 0.0001)."""


class _Figure(NamedTuple):
    title: str
    table: str
    column: str
    rounding: float
    """Half of the paper's last printed digit."""
    independent: tuple[str, ...]
    """Cells that agree in these labels share their markets, and so count as one in the pooled test."""


_FIGURES = (
    _Figure("Table 1: UM loss of EA", "table1", "um_loss", 0.00005, ("distribution",)),
    _Figure(
        "Figure 1: draws saved by EAP, in percent", "figure1", "saving_pct", 0.5, ("distribution", "buyers", "goods")
    ),
    _Figure("Table 2: EA's queries, in millions", "table2", "ea_millions", 0.5, ("model",)),
    _Figure("Table 2: EAP's queries, in millions", "table2", "eap_millions", 0.5, ("model",)),
    _Figure("Table 2: the ε that EAP reached", "table2", "eap_epsilon", 0.005, ("model",)),
    _Figure("Table 2: UM loss where linear prices exist", "table2", "um_loss", 0.00005, ("model", "epsilon")),
)
_LABELS = ("distribution", "model", "buyers", "goods", "epsilon", "prices")
_Z = 1.96
_VERDICTS = ("agrees", "close", "differs", "not run")

_PREAMBLE = """\
# Comparison with the paper

Published figures are from Areyan Viqueira, Cousins and Greenwald, *Learning Competitive Equilibria in Noisy
Combinatorial Markets*. Ours follow the `{convention}` convention at scale `{scale}`; ± is a 95% interval.
The verdicts mean something only with the paper's settings, which are the defaults at scale `full`.

- **agrees**: the difference is within the two intervals, added in quadrature, plus the paper's rounding. Where the
  paper gives no interval, ours stands in for it. Chance alone puts about one figure in twenty outside.
- **close**: otherwise within {relative:.0%} of the paper, or {points:g} points in Figure 1.
- **differs**: neither.
- **pooled z** catches many small errors in one direction. Each difference is scaled so that agreement ends at ±1.96;
  those that share markets are averaged; and the sum is divided by the root of their number. It **passes** within ±1.96.
- **difference** is ours less the paper's. A figure that the paper cut short counts from the middle of its last digit.
"""


def comparison(
    ours: Mapping[str, pd.DataFrame], published: Mapping[str, pd.DataFrame], claims: pd.DataFrame, settings: Comparison
) -> str:
    """The whole page, in Markdown."""
    judged = {figure: _judge(figure, ours[figure.table], published[figure.table], settings) for figure in _FIGURES}
    counts = [
        {"figure": figure.title}
        | {verdict: int((table["verdict"] == verdict).sum()) for verdict in _VERDICTS}
        | _pooled(figure, table)
        for figure, table in judged.items()
    ]
    sections = [f"## {figure.title}\n\n{typeset(table.drop(columns='z'))}" for figure, table in judged.items()]
    said = (
        f"## Claims in the text\n\nEach row of **ours** gives the test that decides its verdict.\n\n{typeset(claims)}"
    )
    return "\n".join([_PREAMBLE.format(**vars(settings)), typeset(pd.DataFrame(counts)), said, *sections])


def _pooled(figure: _Figure, table: pd.DataFrame) -> dict[str, object]:
    scores = table.groupby(list(figure.independent))["z"].mean().dropna()
    z = float(scores.sum() / len(scores) ** 0.5) if len(scores) else np.nan
    return {"pooled z": round(z, 2), "pooled test": "not run" if np.isnan(z) else "passes" if abs(z) <= _Z else "fails"}


def _judge(figure: _Figure, ours: pd.DataFrame, published: pd.DataFrame, settings: Comparison) -> pd.DataFrame:
    ours = ours[ours["convention"] == settings.convention]
    if "pruning" in ours:
        ours = ours[ours["pruning"] == "paper"]
    keys = [label for label in _LABELS if label in published]
    names = {figure.column: "paper", f"{figure.column}_ci95": "paper_ci95"}
    left = published[keys + [name for name in names if name in published]].rename(columns=names)
    right = ours[[*keys, *names]].set_axis([*keys, "ours", "ours_ci95"], axis="columns")
    table = left.astype({"epsilon": float, "paper": float}).merge(right.astype({"epsilon": float}), on=keys, how="left")
    difference, interval = table["ours"] - table["paper"], table["ours_ci95"].fillna(0)
    difference -= figure.rounding * (settings.truncated and figure.table == "table1")
    noise = np.hypot(interval, table.get("paper_ci95", interval)) + figure.rounding
    close = settings.points if figure.table == "figure1" else settings.relative * table["paper"]
    tests = [difference.abs() <= noise, difference.abs() <= close, difference.notna()]
    return table.assign(
        difference=difference, z=_Z * difference / noise, verdict=np.select(tests, _VERDICTS[:3], _VERDICTS[3])
    )
