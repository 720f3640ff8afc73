"""Each quantitative claim in the paper's text, with a verdict computed from our tables."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from reporting.glossary import title

_Finding = tuple[str, bool]
_ALIKE = 1.5
"""Figures within this factor count as "roughly the same" or "approximately"."""


class _NotRunError(Exception):
    """The config left out what a claim is about."""


@dataclass(frozen=True)
class _Tables:
    tables: Mapping[str, pd.DataFrame]
    convention: str

    def rows(self, name: str, **labels: object) -> pd.DataFrame:
        table = self.tables[name]
        wanted = {"convention": self.convention, "pruning": "paper"} | labels
        for column in wanted.keys() & set(table.columns):
            table = table[table[column].isin(np.atleast_1d(np.array(wanted[column])))]
        if table.empty:
            raise _NotRunError
        return table

    def models(self, name: str = "table2") -> pd.DataFrame:
        return self.rows(name, model=["gsvm", "lsvm"])


def claims(tables: Mapping[str, pd.DataFrame], convention: str) -> pd.DataFrame:
    """One row per claim: what the paper says, what we find, and "holds", "false" or "not run"."""
    rows = []
    for claim, paper, test in _claims():
        try:
            ours, holds = test(_Tables(tables, convention))
            rows.append((claim, paper, ours, "holds" if holds else "false"))
        except _NotRunError:
            rows.append((claim, paper, "not in this config", "not run"))
    return pd.DataFrame(rows, columns=["claim", "paper", "ours", "verdict"])


def _claims() -> Iterator[tuple[str, str, Callable[[_Tables], _Finding]]]:
    yield (
        "EA's loss on unit demand is far below its bound",
        "by one or two orders of magnitude",
        lambda t: _far_below(t.rows("table1"), 10),
    )
    yield (
        "EA's loss on unit demand grows with ε",
        "it degrades as expected",
        lambda t: _steps(t.rows("table1"), "um_loss", "epsilon", ["distribution", "prices"]),
    )
    yield "The loss is alike across distributions", "roughly the same, but for one case", _alike
    yield "Preferred-Good-Distinct at minimum prices loses almost nothing", "near no loss", _distinct
    yield "EAP saves over 30% on unit demand at ε = 0.05", "over 30% across the board", _over_thirty
    yield "Uniform saves least", "Uniform", lambda t: _ranked(t, {"uniform"}, least=True)
    yield (
        "Preferred-Subset and Preferred-Good-Distinct save most",
        "those two",
        lambda t: _ranked(t, {"preferred_subset", "preferred_good_distinct"}, least=False),
    )
    yield (
        "Savings rise with goods",
        "for a fixed number of buyers",
        lambda t: _by_goods(t.rows("figure1", epsilon=0.05)),
    )
    yield (
        "Savings usually rise with goods",
        "a weaker reading of that",
        lambda t: _by_goods(t.rows("figure1", epsilon=0.05), 0.5),
    )
    yield "Savings usually fall with buyers", "usually", lambda t: _by_buyers(t.rows("figure1", epsilon=0.05))
    yield "The trends are alike at other ε", "similar", _other_epsilons
    yield (
        "Savings fall as ε grows",
        "they degrade quickly",
        lambda t: _steps(t.rows("figure1"), "saving_pct", "epsilon", ["distribution", "buyers", "goods"], falling=True),
    )
    yield "EAP may cost more than EA at ε = 0.2", "on average, at 0.2", _costs_more
    yield (
        "A bundle's mean value is about 80",
        "about 80 in GSVM and LSVM",
        lambda t: _each_model(t, "mean_value", "within a factor of 1.5", lambda x, _: 80 / _ALIKE <= x <= 80 * _ALIKE),
    )
    yield (
        "Values are at most 400 in GSVM and 500 in LSVM",
        "400 and 500",
        lambda t: _each_model(
            t, "top_value", "the largest drawn", lambda x, model: x <= {"gsvm": 400, "lsvm": 500}[model]
        ),
    )
    yield (
        "GSVM has 4,480 pairs, and LSVM hundreds of thousands",
        "4,480; hundreds of thousands",
        lambda t: _each_model(
            t, "pairs", "on average", lambda x, model: x == 4480 if model == "gsvm" else 1e5 <= x < 1e6
        ),
    )
    yield "Larger noise behaves alike on GSVM and LSVM", "similar, with errors scaling accordingly", _larger_noise
    yield "EAP uses far fewer samples than EA on the value models", "far fewer on average", lambda t: _fewer(t.models())
    yield "EAP saves substantially on LSVM", "substantial savings", lambda t: _fewer(t.rows("table2", model="lsvm"))
    yield "EAP reaches a better ε than EA", "significantly better", _better_epsilon
    yield "EAP's ε is slightly worse on LSVM than on GSVM", "slightly worse", _lsvm_worse
    yield "EAP's loss on the value models is within its bound", "consistently", lambda t: _far_below(t.models(), 1)
    yield (
        "EAP's loss on the value models grows with ε",
        "it degrades as expected",
        lambda t: _steps(t.models(), "um_loss", "epsilon", ["model"]),
    )
    yield (
        "GSVM markets have linear equilibria as often as reported",
        "40 of 40",
        lambda t: _linear_share(t, "gsvm", 40, 40),
    )
    yield (
        "LSVM markets have linear equilibria as seldom as reported",
        "18 of 50",
        lambda t: _linear_share(t, "lsvm", 18, 50),
    )
    yield "The other LSVM markets lose 12 ± 4 at every ε", "12 ± 4", _nonlinear


def _far_below(table: pd.DataFrame, factor: float) -> _Finding:
    share = (table["um_loss"] / (2 * table["epsilon"])).max()
    return f"at most {share:.2%} of 2ε; the test is {1 / factor:.0%}", bool(share <= 1 / factor)


def _steps(
    table: pd.DataFrame, column: str, along: str, fixed: list[str], *, falling: bool = False, share: float = 0.9
) -> _Finding:
    steps = table.sort_values(along).groupby(fixed)[column].diff().dropna()
    if steps.empty:
        raise _NotRunError
    right = int((steps < 0 if falling else steps > 0).sum())
    return f"in {right} of {len(steps)} steps; the test is over {share:.0%}", right > share * len(steps)


def _by_goods(table: pd.DataFrame, share: float = 0.9) -> _Finding:
    return _steps(table, "saving_pct", "goods", ["distribution", "buyers", "epsilon"], share=share)


def _by_buyers(table: pd.DataFrame) -> _Finding:
    return _steps(table, "saving_pct", "buyers", ["distribution", "goods", "epsilon"], falling=True, share=0.5)


def _other_epsilons(tables: _Tables) -> _Finding:
    table = tables.rows("figure1").query("epsilon != 0.05")
    (goods, rising), (buyers, falling) = _by_goods(table, 0.5), _by_buyers(table)
    return f"rising with goods {goods}. Falling with buyers {buyers}", rising and falling


def _alike(tables: _Tables) -> _Finding:
    table = tables.rows("table1").query("distribution != 'preferred_good_distinct' or prices != 'min'")
    cells = table.groupby(["epsilon", "prices"])["um_loss"]
    if not cells.size().max() > 1:
        raise _NotRunError
    spread = (cells.max() / cells.min()).max()
    return f"within a factor of {spread:.2f}; the test is {_ALIKE}", bool(spread <= _ALIKE)


def _distinct(tables: _Tables) -> _Finding:
    own, usual = (
        tables.rows("table1", distribution=name, prices="min") for name in ("preferred_good_distinct", "uniform")
    )
    share = own["um_loss"].sum() / usual["um_loss"].sum()
    return f"{share:.1%} of Uniform's loss; the test is 10%", bool(share <= 0.1)


def _over_thirty(tables: _Tables) -> _Finding:
    savings = tables.rows("figure1", epsilon=0.05)["saving_pct"]
    return f"{(savings <= 30).sum()} of {len(savings)} cells are at most 30%, down to {savings.min():.0f}%", bool(
        savings.min() > 30
    )


def _ranked(tables: _Tables, names: set[str], *, least: bool) -> _Finding:
    """Preferred-Good-Distinct exists only where buyers are no more than goods, so only those sizes are compared."""
    cells = tables.rows("figure1", epsilon=0.05).pivot(
        index=["buyers", "goods"], columns="distribution", values="saving_pct"
    )
    means = cells.dropna().mean().sort_values(ascending=least)
    if not names < set(means.index):
        raise _NotRunError
    ranking = ", ".join(f"{title(str(name))} {mean:.0f}%" for name, mean in means.items())
    return f"over the sizes that all share: {ranking}", set(means.index[: len(names)]) == names


def _costs_more(tables: _Tables) -> _Finding:
    at_largest = tables.rows("figure1", epsilon=0.2)["saving_pct"].mean()
    means = tables.rows("figure1").groupby("epsilon")["saving_pct"].mean()
    return "mean savings " + ", ".join(f"{mean:.0f}% at {epsilon}" for epsilon, mean in means.items()), bool(
        at_largest < 0
    )


def _each_model(tables: _Tables, column: str, test: str, holds: Callable[[float, str], bool]) -> _Finding:
    found = {str(model): value for model, value in tables.models("noise").groupby("model")[column].first().items()}
    listing = ", ".join(f"{title(model)} {value:,.0f}" for model, value in found.items())
    return f"{listing}; {test}", all(holds(value, model) for model, value in found.items())


def _larger_noise(tables: _Tables) -> _Finding:
    texts, holds = [], True
    for model, own in tables.models("noise").groupby("model"):
        means = own.groupby("noise_width")[["um_loss", "saving_pct"]].mean().dropna()
        if len(means) == 2:
            factor, growth = means.index[1] / means.index[0], means["um_loss"].iloc[1] / means["um_loss"].iloc[0]
            shift = means["saving_pct"].iloc[1] - means["saving_pct"].iloc[0]
            texts.append(
                f"{title(str(model))}: {factor:g} times the noise gives {growth:.1f} times the loss "
                f"and moves savings by {shift:z.1f} points"
            )
            holds &= 1 / 2 <= growth / factor <= 2 and abs(shift) <= 10
    if not texts:
        raise _NotRunError
    return "; ".join([*texts, "the test is a factor of 2 and 10 points"]), holds


def _fewer(table: pd.DataFrame) -> _Finding:
    savings = 1 - table["eap_millions"] / table["ea_millions"]
    found = f"it saves in {(savings > 0).sum()} of {len(savings)} cells, {savings.max():.0%} at best"
    found += f" and {savings.mean():.0%} on average"
    return f"{found}; the test is 25% on average", bool(savings.mean() >= 0.25)


def _better_epsilon(tables: _Tables) -> _Finding:
    table = tables.models()
    share = ((table["eap_epsilon"] + table["eap_epsilon_ci95"].fillna(0)) / table["epsilon"]).max()
    return f"at most {share:.0%} of EA's, interval included", bool(share < 1)


def _lsvm_worse(tables: _Tables) -> _Finding:
    lsvm, gsvm = (tables.rows("table2", model=model).set_index("epsilon")["eap_epsilon"] for model in ("lsvm", "gsvm"))
    ratios = (lsvm / gsvm).dropna()
    return f"worse at {(ratios > 1).sum()} of {len(ratios)} ε, by {ratios.mean() - 1:.0%} on average", bool(
        ratios.mean() > 1
    )


def _linear_share(tables: _Tables, model: str, theirs: int, out_of: int) -> _Finding:
    """The paper drew other markets, so the counts are compared by Fisher's exact test."""
    from scipy.stats import fisher_exact

    row = tables.rows("table2", model=model).iloc[0]
    chance = fisher_exact(
        np.array([[row["linear_markets"], row["nonlinear_markets"]], [theirs, out_of - theirs]])
    ).pvalue
    return (
        f"{row['linear_markets']} of {row['markets']}; p = {chance:.2f} for an equal share, and the test is 0.05",
        bool(chance >= 0.05),
    )


def _nonlinear(tables: _Tables) -> _Finding:
    losses = tables.rows("table2", model="lsvm").get("nonlinear_loss_total_slack", pd.Series()).dropna()
    if losses.empty:
        raise _NotRunError
    return f"from {losses.min():.1f} to {losses.max():.1f}; the test is 8 to 16", bool(losses.between(8, 16).all())
