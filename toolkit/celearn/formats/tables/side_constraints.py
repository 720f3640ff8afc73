"""The rows and columns that state side constraints.

A side constraint needs its exact label, or a role from the user. A label that is only close is refused.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from celearn.formats.entries import StatedConstraint
from celearn.formats.tables.hints import role_hint, role_keyword
from celearn.formats.tables.labels import side_constraint_of
from celearn.formats.tables.roles import POSSIBLE_SIDE_CONSTRAINTS, Axis, Role
from celearn.formats.tables.table import Table
from celearn.formats.tables.values import read_numbers


def ask_about_side_constraint(table: Table, axis: Axis, label: str, line: int, possible: Sequence[Role]) -> None:
    """Refuse a row or a column whose label suggests a side constraint.

    `possible` are the roles that it could take where it stands, with the likeliest first. If the label could mean one
    of them, this raises a `Question`: an error that carries the keyword that would likely settle it. Otherwise it
    records a fault, which refuses the file once the reading ends.
    """
    source = table.source
    if source.role(axis, label):  # The user gave it a role that it cannot have here.
        raise source.error(f"the {axis} {label!r} cannot take that role; {role_hint(axis, label, *possible)}", line)

    suggested = side_constraint_of(label) or Role.LIMIT
    problem = f"the {axis} {label!r} could state a {suggested}"
    constraints = [role for role in possible if role in POSSIBLE_SIDE_CONSTRAINTS[suggested]]
    ordinary = [role for role in possible if role in (Role.BUYER, Role.GOOD)]
    if constraints:
        hint = role_hint(axis, label, *constraints, *ordinary, Role.SKIP)
        raise source.error(f"{problem}; {hint}", line, **role_keyword(axis, label, constraints[0]))

    offered = [*ordinary, Role.SKIP]
    if suggested == Role.MINIMUM and Role.RESERVE in possible:  # It may be a minimum price.
        offered.insert(0, Role.RESERVE)
    is_conflict = suggested == Role.CONFLICT
    edit = "delete it and the bids that it forbids" if is_conflict else "delete it to solve without that"
    source.fault(f"{problem}, which celearn cannot enforce here; {edit}, or {role_hint(axis, label, *offered)}", line)


def supplies_and_reserves(
    table: Table, columns: list[int], bundles: Sequence[Mapping[str, float]]
) -> list[StatedConstraint]:
    """What the rows of supplies and reserves say in some `columns`, each of which stands for one of the `bundles`.

    A blank reserve is no reserve. A blank supply is a fault, unless --supply fills it in or the column is empty.
    """
    constraint_rows = table.take(table.is_constraint_row)
    figures = read_numbers(constraint_rows, columns)
    stated = []
    for row, line in enumerate(constraint_rows.lines):
        role = constraint_rows.row_roles.cell(row)
        for column, bundle, figure in zip(columns, bundles, figures[row], strict=True):
            if role == Role.SUPPLY and sum(bundle.values()) > 1:  # Only single goods have a supply.
                continue
            if np.isfinite(figure):
                stated.append(StatedConstraint(str(role), line, bundle, figure))
            elif role == Role.SUPPLY and table.options.supply is None and table.examples(column):
                hint = "give its units, or pass --supply 1 for all such goods"
                table.source.fault(f"the supply of {table.label(column)!r} is missing; {hint}", line)
    return stated
