"""The long tables rearranged for a page: Table 1 and Table 2 in the paper's rows and columns."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd

from reporting.glossary import market_name, noise_name, title

Line = list[str]
"""A cell may hold "mean ± half-width", and **bold** marks the better of two."""


class Band(NamedTuple):
    """Rows under one caption. Each of `groups` spans an equal share of the `labels` after the first."""

    caption: str
    groups: list[str]
    labels: list[str]
    rows: list[Line]


class Shape(NamedTuple):
    """A table for reading, and the note that explains it."""

    bands: list[Band]
    note: str


def table1(table: pd.DataFrame, truncated: Sequence[str]) -> Shape:
    """The smallest and the largest ε, as in the paper."""
    bands, epsilons = [], sorted({table["epsilon"].min(), table["epsilon"].max()})
    for convention, own in table.groupby("convention", sort=False):
        rules, cut = list(own["prices"].unique()), math.floor if convention in truncated else round
        losses = own.set_index(["distribution", "epsilon", "prices"])["um_loss"].to_dict()
        rows = [
            [title(name), *(f"{cut(losses[name, e, rule] * 1e4) / 1e4:.4f}" for e in epsilons for rule in rules)]
            for name in own["distribution"].unique()
        ]
        caption = f"The {convention} convention" + ", cut at four decimals" * (convention in truncated)
        labels = ["Distribution", *(f"{rule} prices" for rule in rules * len(epsilons))]
        bands.append(Band(caption, [f"ε = {epsilon:g}" for epsilon in epsilons], labels, rows))
    note = (
        "Mean UM loss of EA at accuracy ε: the most that a buyer would gain by choosing freely. "
        "min and max are the equilibrium prices of least and most revenue. "
    )
    return Shape(bands, note + _CONVENTIONS)


def table2(table: pd.DataFrame, *, first_pruning_only: bool = False) -> Shape:
    """Two models side by side, if they share their ε."""
    if first_pruning_only:
        table = table[table["pruning"] == table.groupby("model")["pruning"].transform("first")]
    bands = []
    for (convention, pruning), own in table.groupby(["convention", "pruning"], sort=False):
        caption = f"The {convention} convention" + f", {pruning} pruning" * (pruning != "paper")
        for models in _side_by_side([model for _, model in own.groupby("model", sort=False)]):
            cells = [list(map(_table2_cells, model.to_dict("records"))) for model in models]
            rows = [[f"{e:g}", *sum(parts, [])] for e, *parts in zip(models[0]["epsilon"], *cells, strict=True)]  # noqa: RUF017
            names = [title(model["model"].iloc[0]) for model in models]
            bands.append(Band(caption, names, ["ε", *["EA", "EAP", "ε reached", "UM loss"] * len(models)], rows))
    note = (
        "EA and EAP: millions of answers for the accuracy ε, the fewer in bold. ε reached: the accuracy at which EAP "
        "ended. UM loss: the most that a buyer would gain by choosing freely, over the markets that prices per good "
        "can clear. ± gives a 95% interval. "
    )
    return Shape(bands, note + _CONVENTIONS)


def figure1(table: pd.DataFrame) -> Shape:
    """The numbers of the heat maps at the smallest ε."""
    table, bands = table[table["epsilon"] == table["epsilon"].min()], []
    conventions, goods = list(table["convention"].unique()), sorted(table["goods"].unique())
    for name, own in table.groupby("distribution", sort=False):
        cells = own.set_index(["convention", "buyers", "goods"])["saving_pct"].to_dict()
        rows = [
            [str(n), *(number(cells.get((c, n, m), math.nan), 0) for c in conventions for m in goods)]
            for n in own["buyers"].unique()
        ]
        bands.append(Band(title(str(name)), conventions, ["Buyers / goods", *map(str, goods * len(conventions))], rows))
    return Shape(
        bands, f"The percentage of answers that EAP saves over EA, at ε = {table['epsilon'].min():g}. {_CONVENTIONS}"
    )


def learning(table: pd.DataFrame, names: Mapping[str, str]) -> Shape:
    """Each model's tightest target, with each algorithm under its label in `names`."""
    bands, labels = [], ["Algorithm", "Answers", "EA ratio", "Loss", "Floor", "Gap", "True loss"]
    for _, own in table.groupby(["model", "noise"], sort=False):
        runs = own[own["target_loss"] == own["target_loss"].min()].to_dict("records")
        columns, first = ("queries", "ea_ratio", "certified_loss", "floor", "welfare_gap", "true_loss"), runs[0]
        rows = [[_label(run, names), *(significant(run[key], 2) for key in columns)] for run in runs]
        market = f"{market_name(first['model'], first['generator'])}, {first['buyers']} buyers"
        bands.append(Band(f"{market}; {noise_name(first['noise'])}; target {first['target_loss']:g}", [], labels, rows))
    note = (
        "Means over markets. EA ratio: how many times more answers EA needs, told the same range or scale. Loss: the "
        "certified bound on any buyer's gain. Floor: the part that no prices per good avoid. Gap: the bound on lost "
        "welfare. Our algorithms that are told the scale use bundle prices. A dash marks a missing certificate or EA."
    )
    return Shape(bands, note)


def _label(run: dict[Any, Any], names: Mapping[str, str]) -> str:
    """An algorithm's label, with a warning where its certified figures did not always hold."""
    label = names[run["algorithm"]]
    if run["covered"] < run["markets"]:
        return f"{label} (held in {run['covered']:.0f} of {run['markets']} markets)"
    return label


def significant(value: float, digits: int = 4) -> str:
    """A number with at least this many digits, and never an exponent."""
    places = digits - 1 - math.floor(math.log10(abs(value))) if math.isfinite(value) and value else 0
    text = number(value, min(max(places, 0), 8))
    return text.rstrip("0").rstrip(".") if "." in text else text


def number(value: float, places: int, half_width: float = math.nan) -> str:
    """A number to this many places, with its interval if that is more than rounding."""
    interval = f" ± {half_width:,.{places}f}" if half_width > 1e-12 * abs(value) else ""
    return "–" if math.isnan(value) else f"{value:z,.{places}f}{interval}"


def _side_by_side(models: list[pd.DataFrame]) -> Iterator[list[pd.DataFrame]]:
    while models:
        count = 2 if len(models) > 1 and list(models[0]["epsilon"]) == list(models[1]["epsilon"]) else 1
        yield models[:count]
        models = models[count:]


def _table2_cells(row: dict[Any, Any]) -> Line:
    def cell(column: str, least_places: int) -> str:
        value = row[column]
        places = max(least_places, 1 - math.floor(math.log10(value))) if value > 1e-8 else least_places
        return number(value, places, row[f"{column}_ci95"])

    costs = [cell("ea_millions", 0), cell("eap_millions", 0)]
    fewer = int(row["eap_millions"] < row["ea_millions"])
    costs[fewer] = f"**{costs[fewer]}**"
    return [*costs, cell("eap_epsilon", 2), number(row["um_loss"], 4, row["um_loss_ci95"])]


_CONVENTIONS = "published is how the paper's numbers were made; printed follows its definitions as typeset."
