"""The paper's long tables rearranged for a page, Table 1 and Table 2 in its own rows and columns."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from reporting import marks
from reporting.glossary import title
from reporting.shapes import Band, Line, Shape, band, bands_by_model, cell, number

_CONVENTIONS = "The published convention is how the paper's numbers were made; printed follows its definitions."
_UM_LOSS = "the most that a buyer would gain by choosing freely"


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


def table2(table: pd.DataFrame, rules: Sequence[str], bounds: pd.DataFrame) -> Shape:
    """Every convention and pruning, with two models side by side if they share their ε.

    `bounds` has the `bound` of each `pruning` and `model`.
    """
    epsilons = {model: list(rows["epsilon"].unique()) for model, rows in table.groupby("model", sort=False)}
    bands = []
    for models in _side_by_side(epsilons):
        names = [title(model) for model in models]
        labels = ["ε", *["EA", "EAP", "ε reached", "UM loss"] * len(models)]
        of_models = table[table["model"].isin(models)]
        for (convention, pruning), cells in of_models.groupby(["convention", "pruning"], sort=False):
            by_key = {(means["model"], means["epsilon"]): _table2_cells(means) for means in cells.to_dict("records")}
            rows = [[f"{epsilon:g}"] for epsilon in epsilons[models[0]]]
            for row, epsilon in zip(rows, epsilons[models[0]], strict=True):
                for model in models:
                    row += by_key.get((model, epsilon), [""] * 4)
            bands.append(Band(_caption(convention, pruning), names, labels, rows))
    sentences = [
        "EA and EAP: millions of samples for the nominal ε, the fewer in bold",
        "ε reached: the accuracy at which EAP ended",
        f"UM loss: {_UM_LOSS}, at {rules[0]} prices, in the markets that have an equilibrium with linear prices: "
        + _linear_markets(table),
    ]
    if rules[1:]:
        sentences.append(f"The table by price rule adds {', '.join(rules[1:])} prices")
    for pruning, rows_of_pruning in bounds[bounds["pruning"] != bounds["bound"]].groupby("pruning", sort=False):
        uses = ", ".join(f"{row['bound']} for {title(row['model'])}" for row in rows_of_pruning.to_dict("records"))
        subject = "Unless stated, pruning" if pruning == "paper" else f"The {pruning!s} pruning"
        sentences.append(f"{subject} is {uses}")
    sentences += [*marks.explained(table), "± gives a 95% interval", _CONVENTIONS]
    return Shape(bands, ". ".join(sentences))


def table2_prices(table: pd.DataFrame) -> Shape:
    """A row for each model and price rule, with the loss at each ε on the markets with and without an equilibrium."""
    bands = []
    for (convention, pruning), own in table.groupby(["convention", "pruning"], sort=False):
        for model, cells in own.groupby("model", sort=False):
            rows = []
            for rule, by_epsilon in cells.groupby("prices", sort=False):
                means = by_epsilon.to_dict("records")
                rows.append([f"{rule}, linear", *(_loss(row, "um_loss") for row in means)])
                if by_epsilon["nonlinear_markets"].any():
                    rows.append([f"{rule}, others", *(_loss(row, "nonlinear_loss") for row in means)])
            labels = ["Prices, markets", *(f"ε = {epsilon:g}" for epsilon in cells["epsilon"].unique())]
            earned = marks.of_row(cells.sum(numeric_only=True).to_dict())
            bands.append(Band(f"{_caption(convention, pruning)}: {title(str(model))}{earned}", [], labels, rows))
    note = (
        f"Mean UM loss of EAP under each price rule: {_UM_LOSS}. Linear: in the markets that have an equilibrium with "
        f"linear prices, which are {_linear_markets(table)}. Others: in the rest. ± gives a 95% interval. "
    )
    return Shape(bands, note + ". ".join([*marks.explained(table), _CONVENTIONS]), intervals_beside=True)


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
    note = (
        f"The percentage of samples that EAP saves at ε = {table['epsilon'].min():g}. It is measured against EA at the "
        "accuracy that EAP reached, and not at that nominal ε. "
    )
    return Shape(bands, note + _CONVENTIONS)


def noise(table: pd.DataFrame) -> Shape:
    """Each model at its usual noise and at a larger one."""
    labels = {
        "noise_width": "Noise width",
        "epsilon": "ε",
        "saving_pct": "Saving (%)",
        "eap_epsilon": "ε reached",
        "um_loss": "UM loss",
    }
    if table.empty:
        return Shape([band(table, labels)], "No model was run again with larger noise.")
    savings = [marks.of_row(row) + cell(row, "saving_pct") for row in table.to_dict("records")]
    bands = bands_by_model(table.assign(saving_pct=savings), labels)
    note = (
        "Saving: the samples that EAP does without, against EA at the nominal ε; every draw counts. "
        f"ε reached: the accuracy at which EAP ended. UM loss: {_UM_LOSS}, in the markets that have an equilibrium "
        "with linear prices. ± gives a 95% interval."
    )
    return Shape(bands, note + "".join(f" {phrase}." for phrase in marks.explained(table)), intervals_beside=True)


def _caption(convention: object, pruning: object) -> str:
    return f"The {convention} convention" + f", {pruning} pruning" * (pruning != "paper")


def _linear_markets(table: pd.DataFrame) -> str:
    """How many of each model's markets the UM loss covers. Noise can move the count from cell to cell."""
    parts = []
    for model, own in table.groupby("model", sort=False):
        least, most = own["linear_markets"].min(), own["linear_markets"].max()
        markets = (own["linear_markets"] + own["nonlinear_markets"]).max()
        count = f"{least}" if least == most else f"{least} to {most}"
        parts.append(f"{count} of {markets} for {title(str(model))}")
    return ", ".join(parts)


def _loss(row: dict[Any, Any], column: str) -> str:
    return number(row[column], 4 if column == "um_loss" else 2, row[f"{column}_ci95"])


def _side_by_side(epsilons: Mapping[Any, list[float]]) -> Iterator[list[str]]:
    """The models in order, two at a time where they share their ε."""
    models = list(epsilons)
    while models:
        count = 2 if len(models) > 1 and epsilons[models[0]] == epsilons[models[1]] else 1
        yield models[:count]
        models = models[count:]


def _table2_cells(row: dict[Any, Any]) -> Line:
    def written(column: str, least_places: int) -> str:
        value = row[column]
        places = max(least_places, 1 - math.floor(math.log10(value))) if value > 1e-8 else least_places
        return number(value, places, row[f"{column}_ci95"])

    costs = [written("ea_millions", 0), written("eap_millions", 0)]
    if marks.of_row(row):
        costs[1] = marks.of_row(row) + costs[1]
    else:
        fewer = int(row["eap_millions"] < row["ea_millions"])
        costs[fewer] = f"**{costs[fewer]}**"
    return [*costs, written("eap_epsilon", 2), _loss(row, "um_loss")]
