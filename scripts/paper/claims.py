"""Each quantitative claim in the paper's text, with a verdict computed from our tables.

`_CLAIMS`, at the end, lists the claims. Each has a test, which reads the tables and returns a `_Finding`.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from reporting.glossary import title

_ALIKE = 1.5
"""Figures within this factor count as "roughly the same" or "approximately"."""
_NEARLY_ALWAYS = 0.9
"""A trend holds if more than this share of its steps go the right way."""
_USUALLY = 0.5
"""That share, for a trend that is only said to hold usually."""


class _NotRunError(Exception):
    """The config left out what a claim is about."""


@dataclass(frozen=True)
class _Tables:
    """Our tables by name, to be read under one convention and the paper's pruning."""

    tables: Mapping[str, pd.DataFrame]
    convention: str

    def rows(self, name: str, **labels: object) -> pd.DataFrame:
        """The rows of a table that have these labels. A list stands for any of its members."""
        table = self.tables[name]
        wanted = {"convention": self.convention, "pruning": "paper"} | labels
        for column, label in wanted.items():
            if column in table:
                table = table[table[column].isin(label if isinstance(label, list) else [label])]
        if table.empty:
            raise _NotRunError
        return table

    def value_models(self, name: str = "table2") -> pd.DataFrame:
        """The rows for the paper's two value models."""
        return self.rows(name, model=["gsvm", "lsvm"])


class _Finding(NamedTuple):
    """What our tables show, in words that include the test, and whether the claim passes."""

    ours: str
    holds: bool


class _Claim(NamedTuple):
    statement: str
    papers_words: str
    test: Callable[[_Tables], _Finding]


def claims(tables: Mapping[str, pd.DataFrame], convention: str) -> pd.DataFrame:
    """One row per claim: what the paper says, what we find, and "holds", "false" or "not run"."""
    rows = []
    for claim in _CLAIMS:
        try:
            ours, holds = claim.test(_Tables(tables, convention))
            verdict = "holds" if holds else "false"
        except _NotRunError:
            ours = "not in this config"
            verdict = "not run"
        rows.append({"claim": claim.statement, "paper": claim.papers_words, "ours": ours, "verdict": verdict})
    return pd.DataFrame(rows)


# Tests that several claims share.


def _below_bound(table: pd.DataFrame, factor: float) -> _Finding:
    """Whether every UM loss is this many times below 2ε, the bound of Theorem 1."""
    share = (table["um_loss"] / (2 * table["epsilon"])).max()
    return _Finding(f"at most {share:.2%} of 2ε; the test is {1 / factor:.0%}", share <= 1 / factor)


def _trend(
    table: pd.DataFrame,
    column: str,
    along: str,
    fixed: list[str],
    *,
    falling: bool = False,
    share: float = _NEARLY_ALWAYS,
) -> _Finding:
    """Whether `column` rises, or falls, in over `share` of the steps `along` one label, with the others `fixed`."""
    steps = table.sort_values(along).groupby(fixed)[column].diff().dropna()
    if steps.empty:
        raise _NotRunError
    follows_trend = steps < 0 if falling else steps > 0
    count = int(follows_trend.sum())
    return _Finding(f"in {count} of {len(steps)} steps; the test is over {share:.0%}", count > share * len(steps))


# Table 1.


def _loss_is_alike(tables: _Tables) -> _Finding:
    table = tables.rows("table1").query("distribution != 'preferred_good_distinct' or prices != 'min'")
    losses = table.groupby(["epsilon", "prices"])["um_loss"]
    has_two_distributions = losses.size().max() > 1
    if not has_two_distributions:
        raise _NotRunError
    spread = (losses.max() / losses.min()).max()
    return _Finding(f"within a factor of {spread:.2f}; the test is {_ALIKE}", bool(spread <= _ALIKE))


def _distinct_loses_little(tables: _Tables) -> _Finding:
    distinct = tables.rows("table1", distribution="preferred_good_distinct", prices="min")
    uniform = tables.rows("table1", distribution="uniform", prices="min")
    share = distinct["um_loss"].sum() / uniform["um_loss"].sum()
    return _Finding(f"{share:.1%} of Uniform's loss; the test is 10%", share <= 0.1)


# Figure 1.


def _saves_over_thirty(tables: _Tables) -> _Finding:
    savings = tables.rows("figure1", epsilon=0.05)["saving_pct"]
    ours = f"{(savings <= 30).sum()} of {len(savings)} cells are at most 30%, down to {savings.min():.0f}%"
    return _Finding(ours, savings.min() > 30)


def _saving_rank(tables: _Tables, names: set[str], *, least: bool) -> _Finding:
    """Whether these distributions save the least, or else the most.

    Preferred-Good-Distinct exists only where buyers are no more than goods, so only those sizes are compared.
    """
    table = tables.rows("figure1", epsilon=0.05)
    by_size = table.pivot(index=["buyers", "goods"], columns="distribution", values="saving_pct")
    means = by_size.dropna().mean().sort_values(ascending=least)
    if not names < set(means.index):
        raise _NotRunError
    ranking = ", ".join(f"{title(str(name))} {mean:.0f}%" for name, mean in means.items())
    leaders = set(means.index[: len(names)])
    return _Finding(f"over the sizes that all share: {ranking}", leaders == names)


def _savings_rise_with_goods(table: pd.DataFrame, share: float) -> _Finding:
    return _trend(table, "saving_pct", "goods", ["distribution", "buyers", "epsilon"], share=share)


def _savings_fall_with_buyers(table: pd.DataFrame) -> _Finding:
    return _trend(table, "saving_pct", "buyers", ["distribution", "goods", "epsilon"], falling=True, share=_USUALLY)


def _trends_at_other_epsilons(tables: _Tables) -> _Finding:
    table = tables.rows("figure1").query("epsilon != 0.05")
    goods = _savings_rise_with_goods(table, _USUALLY)
    buyers = _savings_fall_with_buyers(table)
    return _Finding(f"rising with goods {goods.ours}. Falling with buyers {buyers.ours}", goods.holds and buyers.holds)


def _savings_fall_with_epsilon(tables: _Tables) -> _Finding:
    return _trend(tables.rows("figure1"), "saving_pct", "epsilon", ["distribution", "buyers", "goods"], falling=True)


def _eap_may_cost_more(tables: _Tables) -> _Finding:
    at_largest_epsilon = tables.rows("figure1", epsilon=0.2)["saving_pct"].mean()
    means = tables.rows("figure1").groupby("epsilon")["saving_pct"].mean()
    listing = ", ".join(f"{mean:.0f}% at {epsilon}" for epsilon, mean in means.items())
    return _Finding(f"mean savings {listing}", at_largest_epsilon < 0)


# The value models, from the table of larger noise.


def _mean_value_is_80(tables: _Tables) -> _Finding:
    means = _by_model(tables, "mean_value")
    holds = all(80 / _ALIKE <= mean <= 80 * _ALIKE for mean in means.values())
    return _Finding(f"{_listed(means)}; within a factor of {_ALIKE}", holds)


def _values_are_bounded(tables: _Tables) -> _Finding:
    limits = {"gsvm": 400, "lsvm": 500}
    tops = _by_model(tables, "top_value")
    holds = all(top <= limits[model] for model, top in tops.items())
    return _Finding(f"{_listed(tops)}; the largest drawn", holds)


def _pair_counts(tables: _Tables) -> _Finding:
    counts = _by_model(tables, "pairs")
    holds = all(count == 4480 if model == "gsvm" else 1e5 <= count < 1e6 for model, count in counts.items())
    return _Finding(f"{_listed(counts)}; on average", holds)


def _by_model(tables: _Tables, column: str) -> dict[str, float]:
    """A figure that is the same in all of a model's rows."""
    figures = tables.value_models("noise").groupby("model")[column].first()
    return {str(model): figure for model, figure in figures.items()}


def _listed(figures: Mapping[str, float]) -> str:
    return ", ".join(f"{title(model)} {figure:,.0f}" for model, figure in figures.items())


def _loss_scales_with_noise(tables: _Tables) -> _Finding:
    texts = []
    holds = True
    for model, rows in tables.value_models("noise").groupby("model"):
        means = rows.groupby("noise_width")[["um_loss", "saving_pct"]].mean().dropna()
        if len(means) != 2:
            continue
        usual, larger = means.reset_index().to_dict("records")
        noise_factor = larger["noise_width"] / usual["noise_width"]
        loss_factor = np.divide(larger["um_loss"], usual["um_loss"])  # The usual loss may be 0.
        saving_shift = larger["saving_pct"] - usual["saving_pct"]
        texts.append(
            f"{title(str(model))}: {noise_factor:g} times the noise gives {loss_factor:.1f} times the loss "
            f"and moves savings by {saving_shift:z.1f} points"
        )
        holds &= 1 / 2 <= loss_factor / noise_factor <= 2 and abs(saving_shift) <= 10
    if not texts:
        raise _NotRunError
    return _Finding("; ".join([*texts, "the test is a factor of 2 and 10 points"]), holds)


# Table 2.


def _far_fewer_samples(table: pd.DataFrame) -> _Finding:
    savings = 1 - table["eap_millions"] / table["ea_millions"]
    ours = (
        f"it saves in {(savings > 0).sum()} of {len(savings)} cells, {savings.max():.0%} at best "
        f"and {savings.mean():.0%} on average; the test is 25% on average"
    )
    return _Finding(ours, savings.mean() >= 0.25)


def _better_epsilon(tables: _Tables) -> _Finding:
    table = tables.value_models()
    upper_bounds = table["eap_epsilon"] + table["eap_epsilon_ci95"].fillna(0)
    share = (upper_bounds / table["epsilon"]).max()
    return _Finding(f"at most {share:.0%} of EA's, interval included", share < 1)


def _epsilon_is_worse_on_lsvm(tables: _Tables) -> _Finding:
    lsvm = tables.rows("table2", model="lsvm").set_index("epsilon")["eap_epsilon"]
    gsvm = tables.rows("table2", model="gsvm").set_index("epsilon")["eap_epsilon"]
    ratios = (lsvm / gsvm).dropna()
    ours = f"worse at {(ratios > 1).sum()} of {len(ratios)} ε, by {ratios.mean() - 1:.0%} on average"
    return _Finding(ours, ratios.mean() > 1)


def _linear_share(tables: _Tables, model: str, reported: int, out_of: int) -> _Finding:
    """Whether linear prices clear as many markets as reported, by Fisher's exact test: the paper drew other markets."""
    from scipy.stats import fisher_exact

    row = tables.rows("table2", model=model).iloc[0]
    counts = np.array([[row["linear_markets"], row["nonlinear_markets"]], [reported, out_of - reported]])
    p_value = fisher_exact(counts).pvalue
    ours = f"{row['linear_markets']} of {row['markets']}; p = {p_value:.2f} for an equal share, and the test is 0.05"
    return _Finding(ours, bool(p_value >= 0.05))


def _nonlinear_loss(tables: _Tables) -> _Finding:
    losses = tables.rows("table2", model="lsvm").get("nonlinear_loss_total_slack", pd.Series()).dropna()
    if losses.empty:
        raise _NotRunError
    ours = f"from {losses.min():.1f} to {losses.max():.1f}; the test is 8 to 16"
    return _Finding(ours, bool(losses.between(8, 16).all()))


_CLAIMS = [
    _Claim(
        "EA's loss on unit demand is far below its bound",
        "by one or two orders of magnitude",
        lambda tables: _below_bound(tables.rows("table1"), factor=10),
    ),
    _Claim(
        "EA's loss on unit demand grows with ε",
        "it degrades as expected",
        lambda tables: _trend(tables.rows("table1"), "um_loss", "epsilon", ["distribution", "prices"]),
    ),
    _Claim("The loss is alike across distributions", "roughly the same, but for one case", _loss_is_alike),
    _Claim("Preferred-Good-Distinct at minimum prices loses almost nothing", "near no loss", _distinct_loses_little),
    _Claim("EAP saves over 30% on unit demand at ε = 0.05", "over 30% across the board", _saves_over_thirty),
    _Claim("Uniform saves least", "Uniform", partial(_saving_rank, names={"uniform"}, least=True)),
    _Claim(
        "Preferred-Subset and Preferred-Good-Distinct save most",
        "those two",
        partial(_saving_rank, names={"preferred_subset", "preferred_good_distinct"}, least=False),
    ),
    _Claim(
        "Savings rise with goods",
        "for a fixed number of buyers",
        lambda tables: _savings_rise_with_goods(tables.rows("figure1", epsilon=0.05), _NEARLY_ALWAYS),
    ),
    _Claim(
        "Savings usually rise with goods",
        "a weaker reading of that",
        lambda tables: _savings_rise_with_goods(tables.rows("figure1", epsilon=0.05), _USUALLY),
    ),
    _Claim(
        "Savings usually fall with buyers",
        "usually",
        lambda tables: _savings_fall_with_buyers(tables.rows("figure1", epsilon=0.05)),
    ),
    _Claim("The trends are alike at other ε", "similar", _trends_at_other_epsilons),
    _Claim("Savings fall as ε grows", "they degrade quickly", _savings_fall_with_epsilon),
    _Claim("EAP may cost more than EA at ε = 0.2", "on average, at 0.2", _eap_may_cost_more),
    _Claim("A bundle's mean value is about 80", "about 80 in GSVM and LSVM", _mean_value_is_80),
    _Claim("Values are at most 400 in GSVM and 500 in LSVM", "400 and 500", _values_are_bounded),
    _Claim("GSVM has 4,480 pairs, and LSVM hundreds of thousands", "4,480; hundreds of thousands", _pair_counts),
    _Claim(
        "Larger noise behaves alike on GSVM and LSVM",
        "similar, with errors scaling accordingly",
        _loss_scales_with_noise,
    ),
    _Claim(
        "EAP uses far fewer samples than EA on the value models",
        "far fewer on average",
        lambda tables: _far_fewer_samples(tables.value_models()),
    ),
    _Claim(
        "EAP saves substantially on LSVM",
        "substantial savings",
        lambda tables: _far_fewer_samples(tables.rows("table2", model="lsvm")),
    ),
    _Claim("EAP reaches a better ε than EA", "significantly better", _better_epsilon),
    _Claim("EAP's ε is slightly worse on LSVM than on GSVM", "slightly worse", _epsilon_is_worse_on_lsvm),
    _Claim(
        "EAP's loss on the value models is within its bound",
        "consistently",
        lambda tables: _below_bound(tables.value_models(), factor=1),
    ),
    _Claim(
        "EAP's loss on the value models grows with ε",
        "it degrades as expected",
        lambda tables: _trend(tables.value_models(), "um_loss", "epsilon", ["model"]),
    ),
    _Claim(
        "GSVM markets have linear equilibria as often as reported",
        "40 of 40",
        partial(_linear_share, model="gsvm", reported=40, out_of=40),
    ),
    _Claim(
        "LSVM markets have linear equilibria as seldom as reported",
        "18 of 50",
        partial(_linear_share, model="lsvm", reported=18, out_of=50),
    ),
    _Claim("The other LSVM markets lose 12 ± 4 at every ε", "12 ± 4", _nonlinear_loss),
]
