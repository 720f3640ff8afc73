"""The page layouts of the paper's tables. Table 1 and Table 2 get the rows and columns that they have in the paper."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import Any

import pandas as pd

from reporting import marks
from reporting.glossary import title
from reporting.layout import Layout, Line, Section, cell, decimal_places, number, section, sections_by_model

_CONVENTIONS = "The published convention is how the paper's numbers were made; printed follows its definitions."
_UM_LOSS = "the most that a buyer would gain by choosing freely"
_TABLE2_LABELS = ["EA", "EAP", "ε reached", "UM loss"]
"""The columns that Table 2 has for each model."""


def table1(table: pd.DataFrame, truncated: Sequence[str]) -> Layout:
    """A section for each convention, with the smallest and the largest ε, as in the paper.

    The `truncated` conventions cut their losses at four decimals, and the others round them.
    """
    epsilons = sorted({table["epsilon"].min(), table["epsilon"].max()})
    sections = [
        _table1_section(means, str(convention), epsilons, is_truncated=convention in truncated)
        for convention, means in table.groupby("convention", sort=False)
    ]
    note = (
        f"Mean UM loss of EA at accuracy ε: {_UM_LOSS}. "
        "min and max are the equilibrium prices of least and most revenue. "
    )
    return Layout(sections, note + _CONVENTIONS)


def _table1_section(means: pd.DataFrame, convention: str, epsilons: list[float], *, is_truncated: bool) -> Section:
    columns = list(product(epsilons, means["prices"].unique()))
    losses = means.set_index(["distribution", "epsilon", "prices"])["um_loss"].to_dict()
    to_integer = math.floor if is_truncated else round
    rows = []
    for distribution in means["distribution"].unique():
        row = [title(distribution)]
        for epsilon, rule in columns:
            loss = to_integer(losses[distribution, epsilon, rule] * 1e4) / 1e4
            row.append(f"{loss:.4f}")
        rows.append(row)
    caption = f"The {convention} convention"
    if is_truncated:
        caption += ", cut at four decimals"
    groups = [f"ε = {epsilon:g}" for epsilon in epsilons]
    labels = ["Distribution", *(f"{rule} prices" for _, rule in columns)]
    return Section(caption, groups, labels, rows)


def table2(table: pd.DataFrame, price_rules: Sequence[str], submarket_bounds: pd.DataFrame) -> Layout:
    """A section for each convention and pruning, with two models side by side if they share their ε.

    A pruning is a label from the config, which names a bound on submarkets (exact, relaxed or two-pass) for each model.
    `submarket_bounds` lists those. The label "paper" marks the paper's own choice, and captions omit it.
    """
    epsilons = {model: list(rows["epsilon"].unique()) for model, rows in table.groupby("model", sort=False)}
    sections = []
    for models in _side_by_side(epsilons):
        groups = [title(model) for model in models]
        labels = ["ε", *_TABLE2_LABELS * len(models)]
        of_models = table[table["model"].isin(models)]
        for (convention, pruning), means in of_models.groupby(["convention", "pruning"], sort=False):
            rows = _table2_rows(means, models, epsilons[models[0]])
            sections.append(Section(_caption(convention, pruning), groups, labels, rows))
    return Layout(sections, _table2_note(table, price_rules, submarket_bounds))


def _table2_rows(means: pd.DataFrame, models: list[str], epsilons: list[float]) -> list[Line]:
    """A row for each ε. A model that does not have this pruning gets blank cells."""
    cells = {(row["model"], row["epsilon"]): _table2_cells(row) for row in means.to_dict("records")}
    blanks = [""] * len(_TABLE2_LABELS)
    rows = []
    for epsilon in epsilons:
        row = [f"{epsilon:g}"]
        for model in models:
            row += cells.get((model, epsilon), blanks)
        rows.append(row)
    return rows


def _table2_note(table: pd.DataFrame, price_rules: Sequence[str], submarket_bounds: pd.DataFrame) -> str:
    first_rule, *other_rules = price_rules
    sentences = [
        "EA and EAP: millions of samples for the nominal ε, the fewer in bold",
        "ε reached: the accuracy at which EAP ended",
        f"UM loss: {_UM_LOSS}, at {first_rule} prices, in the markets that have an equilibrium with linear prices: "
        + _linear_markets(table),
    ]
    if other_rules:
        sentences.append(f"The table by price rule adds {', '.join(other_rules)} prices")
    not_named_for_bound = submarket_bounds[submarket_bounds["pruning"] != submarket_bounds["bound"]]
    for pruning, rows in not_named_for_bound.groupby("pruning", sort=False):
        uses = ", ".join(f"{row['bound']} for {title(row['model'])}" for row in rows.to_dict("records"))
        subject = "Unless stated, pruning" if pruning == "paper" else f"The {pruning!s} pruning"
        sentences.append(f"{subject} is {uses}")
    sentences += [*marks.explained(table), "± gives a 95% interval", _CONVENTIONS]
    return ". ".join(sentences)


def table2_prices(table: pd.DataFrame) -> Layout:
    """A section for each convention, pruning and model, with the UM loss of each price rule at each ε."""
    sections = []
    for (convention, pruning), of_pruning in table.groupby(["convention", "pruning"], sort=False):
        for model, means in of_pruning.groupby("model", sort=False):
            model_marks = marks.of_row(means.sum(numeric_only=True).to_dict())
            caption = f"{_caption(convention, pruning)}: {title(str(model))}{model_marks}"
            labels = ["Prices, markets", *(f"ε = {epsilon:g}" for epsilon in means["epsilon"].unique())]
            sections.append(Section(caption, [], labels, _price_rule_rows(means)))
    note = (
        f"Mean UM loss of EAP under each price rule: {_UM_LOSS}. Linear: in the markets that have an equilibrium with "
        f"linear prices, which are {_linear_markets(table)}. Others: in the rest. ± gives a 95% interval. "
    )
    return Layout(sections, note + ". ".join([*marks.explained(table), _CONVENTIONS]), intervals_beside=True)


def _price_rule_rows(means: pd.DataFrame) -> list[Line]:
    """For each rule, a row for the markets that have an equilibrium with linear prices, and one for any others."""
    rows = []
    for rule, of_rule in means.groupby("prices", sort=False):
        by_epsilon = of_rule.to_dict("records")
        rows.append([f"{rule}, linear", *(_loss(row, "um_loss") for row in by_epsilon)])
        if of_rule["nonlinear_markets"].any():
            rows.append([f"{rule}, others", *(_loss(row, "nonlinear_loss") for row in by_epsilon)])
    return rows


def figure1(table: pd.DataFrame) -> Layout:
    """The numbers of the heat maps at the smallest ε: a section for each distribution."""
    epsilon = table["epsilon"].min()
    table = table[table["epsilon"] == epsilon]
    conventions = list(table["convention"].unique())
    columns = list(product(conventions, sorted(table["goods"].unique())))
    labels = ["Buyers / goods", *(str(goods) for _, goods in columns)]
    sections = []
    for distribution, means in table.groupby("distribution", sort=False):
        savings = means.set_index(["convention", "buyers", "goods"])["saving_pct"].to_dict()
        rows = []
        for buyers in means["buyers"].unique():
            row_savings = [savings.get((convention, buyers, goods), math.nan) for convention, goods in columns]
            rows.append([str(buyers), *(number(saving, places=0) for saving in row_savings)])
        sections.append(Section(title(str(distribution)), conventions, labels, rows))
    note = (
        f"The percentage of samples that EAP saves at ε = {epsilon:g}. It is measured against EA at the "
        "accuracy that EAP reached, and not at that nominal ε. "
    )
    return Layout(sections, note + _CONVENTIONS)


def noise(table: pd.DataFrame) -> Layout:
    """Each model at its usual noise and at a larger one."""
    labels = {
        "noise_width": "Noise width",
        "epsilon": "ε",
        "saving_pct": "Saving (%)",
        "eap_epsilon": "ε reached",
        "um_loss": "UM loss",
    }
    if table.empty:
        return Layout([section(table, labels)], "No model was run again with larger noise.")
    savings = [marks.of_row(row) + cell(row, "saving_pct") for row in table.to_dict("records")]
    sections = sections_by_model(table.assign(saving_pct=savings), labels)
    note = (
        "Saving: the samples that EAP does without, against EA at the nominal ε; every draw counts. "
        f"ε reached: the accuracy at which EAP ended. UM loss: {_UM_LOSS}, in the markets that have an equilibrium "
        "with linear prices. ± gives a 95% interval."
    )
    return Layout(sections, note + "".join(f" {phrase}." for phrase in marks.explained(table)), intervals_beside=True)


def _caption(convention: object, pruning: object) -> str:
    if pruning == "paper":
        return f"The {convention} convention"
    return f"The {convention} convention, {pruning} pruning"


def _linear_markets(table: pd.DataFrame) -> str:
    """How many of each model's markets the UM loss covers. Noise can move the count from cell to cell."""
    parts = []
    for model, rows in table.groupby("model", sort=False):
        least = rows["linear_markets"].min()
        most = rows["linear_markets"].max()
        markets = (rows["linear_markets"] + rows["nonlinear_markets"]).max()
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
    """One model's cells at one ε. The lower cost is in bold, unless some run of EAP earned a mark."""
    ea_cost = _two_digits(row, "ea_millions", least_places=0)
    eap_cost = _two_digits(row, "eap_millions", least_places=0)
    if row_marks := marks.of_row(row):
        eap_cost = row_marks + eap_cost
    elif row["eap_millions"] < row["ea_millions"]:
        eap_cost = f"**{eap_cost}**"
    else:
        ea_cost = f"**{ea_cost}**"
    return [ea_cost, eap_cost, _two_digits(row, "eap_epsilon", least_places=2), _loss(row, "um_loss")]


def _two_digits(row: dict[Any, Any], column: str, least_places: int) -> str:
    """A mean and its interval, with more than `least_places` if two significant digits need them."""
    value = row[column]
    places = least_places
    if value > 1e-8:
        places = max(least_places, decimal_places(value, digits=2))
    return number(value, places, row[f"{column}_ci95"])
