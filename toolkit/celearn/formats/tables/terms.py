"""The rows and columns that state terms of sale. A term needs an exact label, and one that is only close is asked."""

from collections.abc import Mapping, Sequence

import numpy as np

from celearn.formats.entries import Stated
from celearn.formats.questions import flags
from celearn.formats.tables.labels import TERMS, term_of
from celearn.formats.tables.table import Table
from noisy_markets.arrays import Floats

ROW_ROLES = ("supply", "reserve", "buyer")
MATRIX_ROLES = ("wins", "good")
_MEANINGS = {
    "supply": "if it gives the units of each good",
    "reserve": "if it gives the least price of each good",
    "wins": "if it gives how many bids each buyer may win",
    "buyer": "if it is a buyer",
    "good": "if it is a good",
    "skip": "to leave it out",
}


def advice(kind: str, label: str, *roles: str) -> str:
    """Advice to give a "row" or a "column" one of some roles, or to "skip" it."""
    cures = []
    for role in roles:
        flag = flags(**answer(kind, label, role))
        cures.append(f"{flag} {_MEANINGS[role]}")
    return "pass " + ", or ".join(cures)


def answer(kind: str, label: str, role: str) -> dict[str, object]:
    """The keyword that gives a "row" or a "column" this role, which may be "skip"."""
    return {f"skip_{kind}s": [label]} if role == "skip" else {"roles": {label: role}}


def ask_about_term(table: Table, kind: str, label: str, line: int, possible: Sequence[str]) -> None:
    """Ask for one of the roles that are `possible` where it stands. A term that has none is a fault of the file."""
    source = table.source
    if source.role(kind, label):
        raise source.error(f"the {kind} {label!r} cannot take that role; {advice(kind, label, *possible)}", line)
    term = term_of(label) or "limit"
    problem = f"the {kind} {label!r} could state a {term}"
    roles = [role for role in possible if role in TERMS[term]]
    plain_roles = [role for role in possible if role in ("buyer", "good")]
    if roles:
        cures = advice(kind, label, *roles, *plain_roles, "skip")
        raise source.error(f"{problem}; {cures}", line, **answer(kind, label, roles[0]))
    cure = "delete it and the bids that it forbids" if term == "conflict" else "delete it to solve without that"
    other_roles = ["reserve"] if term == "minimum" and "reserve" in possible else []
    cures = advice(kind, label, *other_roles, *plain_roles, "skip")
    source.fault(f"{problem}, which celearn cannot enforce here; {cure}, or {cures}", line)


def row_terms(table: Table, goods: list[int], bundles: Sequence[Mapping[str, float]]) -> list[Stated]:
    """What the rows that state terms say about the `goods`. A good without a figure has no reserve."""
    stating = table.take(table.stating)
    figures: Floats = stating.numbers(goods)
    terms = []
    for row, line in enumerate(stating.lines):
        role = stating.row_roles.cell(row)
        for k, bundle, figure in zip(goods, bundles, figures[row], strict=True):
            if role == "supply" and sum(bundle.values()) > 1:
                continue
            if np.isfinite(figure):
                terms.append(Stated(role, line, bundle, figure))
            elif role == "supply" and table.options.supply is None and table.sample(k):
                cure = "give its units, or pass --supply 1 for all such goods"
                table.source.fault(f"the supply of {table.label(k)!r} is missing; {cure}", line)
    return terms
