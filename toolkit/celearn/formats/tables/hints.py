"""Telling the user how to give a row or a column a role, or to skip it."""

from celearn.formats.questions import flags
from celearn.formats.tables.roles import Axis, Role

_WHEN_TO_PASS = {
    Role.SUPPLY: "if it gives the units of each good",
    Role.RESERVE: "if it gives the least price of each good",
    Role.WINS: "if it gives how many bids each buyer may win",
    Role.BUYER: "if it is a buyer",
    Role.GOOD: "if it is a good",
    Role.SKIP: "to leave it out",
}


def role_hint(axis: Axis, label: str, *roles: Role) -> str:
    """A hint that offers the flag for each of the `roles`, such as "pass --role Max=buyer if it is a buyer, or ..."."""
    offers = [f"{flags(**role_keyword(axis, label, role))} {_WHEN_TO_PASS[role]}" for role in roles]
    return "pass " + ", or ".join(offers)


def role_keyword(axis: Axis, label: str, role: Role) -> dict[str, object]:
    """The keyword of the readers that gives the row or the column with this `label` the `role`."""
    if role != Role.SKIP:
        return {"roles": {label: role.value}}
    keyword = "skip_rows" if axis is Axis.ROW else "skip_columns"
    return {keyword: [label]}
