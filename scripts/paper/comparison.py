"""Each published number beside ours, with a computed verdict."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from reporting.tables import as_markdown


@dataclass(frozen=True, kw_only=True)
class Comparison:
    """The convention to judge, and how near counts as close."""

    convention: str
    relative: float
    """Close is within this fraction of the paper's number."""
    points: float
    """In Figure 1, close is within this many percentage points."""
    scale: str
    truncated: bool = False
    """Whether the paper's Table 1 is taken as cut at its last digit, so that x stands for [x, x + 0.0001)."""


class _Quantity(NamedTuple):
    """One kind of published number: a `column` of a `table`."""

    title: str
    table: str
    column: str
    rounding: float
    """Half of the paper's last printed digit."""
    cluster_by: tuple[str, ...]
    """Cells that agree in these labels share their markets, and so count as one in the pooled test."""


_QUANTITIES = (
    _Quantity("Table 1: UM loss of EA", "table1", "um_loss", 0.00005, ("distribution",)),
    _Quantity(
        "Figure 1: draws saved by EAP, in percent", "figure1", "saving_pct", 0.5, ("distribution", "buyers", "goods")
    ),
    _Quantity("Table 2: EA's queries, in millions", "table2", "ea_millions", 0.5, ("model",)),
    _Quantity("Table 2: EAP's queries, in millions", "table2", "eap_millions", 0.5, ("model",)),
    _Quantity("Table 2: the ε that EAP reached", "table2", "eap_epsilon", 0.005, ("model",)),
    _Quantity("Table 2: UM loss where linear prices exist", "table2", "um_loss", 0.00005, ("model", "epsilon")),
)
_LABELS = ("distribution", "model", "buyers", "goods", "epsilon", "prices")
_Z = 1.96
"""The standard normal quantile of a 95% interval."""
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
    summaries = []
    details = []
    for quantity in _QUANTITIES:
        paired = _paired(quantity, ours[quantity.table], published[quantity.table], settings.convention)
        judged = _judged(quantity, paired, settings)
        counts = {verdict: int((judged["verdict"] == verdict).sum()) for verdict in _VERDICTS}
        summaries.append({"figure": quantity.title} | counts | _pooled_test(quantity, judged))
        details.append(f"## {quantity.title}\n\n{as_markdown(judged.drop(columns='z'))}")
    sections = [
        _PREAMBLE.format(**vars(settings)),
        as_markdown(pd.DataFrame(summaries)),
        "## Claims in the text\n\nEach row of **ours** gives the test that decides its verdict.\n",
        as_markdown(claims),
        *details,
    ]
    return "\n".join(sections)


def _paired(quantity: _Quantity, ours: pd.DataFrame, published: pd.DataFrame, convention: str) -> pd.DataFrame:
    """Each published number in the column `paper`, beside the one with the same labels in the column `ours`."""
    keys = [label for label in _LABELS if label in published]
    columns = [quantity.column, f"{quantity.column}_ci95"]

    published = published.filter([*keys, *columns])  # The paper gives only some of its numbers an interval.
    published = published.rename(columns=dict(zip(columns, ["paper", "paper_ci95"], strict=True)))
    published = published.astype({"epsilon": float, "paper": float})

    ours = ours[ours["convention"] == convention]
    if "pruning" in ours:
        ours = ours[ours["pruning"] == "paper"]
    ours = ours[[*keys, *columns]].set_axis([*keys, "ours", "ours_ci95"], axis="columns")
    return published.merge(ours.astype({"epsilon": float}), on=keys, how="left")


def _judged(quantity: _Quantity, paired: pd.DataFrame, settings: Comparison) -> pd.DataFrame:
    """The pairs of numbers with their difference, its z-score and a verdict. `_PREAMBLE` defines these."""
    difference = paired["ours"] - paired["paper"]
    if settings.truncated and quantity.table == "table1":
        difference -= quantity.rounding
    our_interval = paired["ours_ci95"].fillna(0)
    papers_interval = paired.get("paper_ci95", our_interval)
    agrees_within = np.hypot(our_interval, papers_interval) + quantity.rounding
    close_within = settings.points if quantity.table == "figure1" else settings.relative * paired["paper"]
    verdicts = np.select(
        [difference.abs() <= agrees_within, difference.abs() <= close_within, difference.notna()],
        ["agrees", "close", "differs"],
        default="not run",
    )
    return paired.assign(difference=difference, z=_Z * difference / agrees_within, verdict=verdicts)


def _pooled_test(quantity: _Quantity, judged: pd.DataFrame) -> dict[str, object]:
    """Stouffer's method: the sum of k independent z-scores, divided by √k."""
    scores = judged.groupby(list(quantity.cluster_by))["z"].mean().dropna()
    z = float(scores.sum() / len(scores) ** 0.5) if len(scores) else np.nan
    if np.isnan(z):
        verdict = "not run"
    elif abs(z) <= _Z:
        verdict = "passes"
    else:
        verdict = "fails"
    return {"pooled z": round(z, 2), "pooled test": verdict}
