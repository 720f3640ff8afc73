"""The column that names the buyers, and the role of each row."""

import re
from dataclasses import replace

import numpy as np

from celearn.formats.entries import Categorical
from celearn.formats.input_file import InputFile
from celearn.formats.questions import flags
from celearn.formats.tables.exports import OWN
from celearn.formats.tables.labels import is_caption, plain, statistic_of, term_of
from celearn.formats.tables.roles import the_column
from celearn.formats.tables.table import Table
from celearn.formats.tables.terms import ROW_ROLES, advice, ask_about_term
from celearn.formats.text.names import Verbatim
from celearn.formats.text.numbers import is_number
from noisy_markets.arrays import first_true

_STATED, _LABELLED, _ASKED, _BUYER_ID, _ADDRESS, _TEXT, _NUMBERING, _LAST_RESORT = range(8)
"""How strongly a column suggests that it names the buyers, from most to least."""
_ASKS_NAME = re.compile(r"\bname\b|\bwho\b")
_FIRST_NAME = re.compile(r".*\b(?:(?:first|given) ?name|forename|vorname|prénom)|first")
_LAST_NAME = re.compile(r".*\b(?:(?:last|family) ?name|surname|nachname|nom)|last")


def with_buyers(table: Table) -> Table:
    """The table with each row's buyer and role, and without the rows that the user skips or that are blank."""
    if table.options.names:
        table, buyers = _named(table)
    else:
        buyers = Categorical.of([str(row + 1) for row in range(len(table.lines))])
    table = replace(table, buyers=buyers, row_roles=buyers.map(lambda name: role_by(table.source, "row", name)))
    left_out = table.row_roles.where(lambda role: role == "skip")
    if left_out.any():
        table.source.notes.append(f"skipped {np.count_nonzero(left_out):,} rows, as asked")
    for code, role in enumerate(table.row_roles.distinct):
        if role not in ("skip", "summary", *ROW_ROLES):
            row = first_true(table.row_roles.codes == code)
            ask_about_term(table, "row", buyers.cell(row), table.lines[row], ROW_ROLES)
            left_out |= table.row_roles.codes == code
    answered = [k for k, role in table.roles.items() if role not in (OWN, "time", "index", "id", "response type")]
    for row in np.flatnonzero(buyers.where(lambda name: not name)).tolist():  # Somebody opened the form, and left.
        left_out[row] |= not "".join(table.cells[row, answered]).strip()
    table = table.take(~left_out)
    _check_footer(table)
    return table


def _check_footer(table: Table) -> None:
    """Such as "Teacher:, Ms Rao" under the table."""
    for row in range(len(table.lines))[1:][-3:]:
        name = table.buyers.cell(row)
        is_settled = table.options.as_written or isinstance(name, Verbatim) or table.source.role("row", name)
        if is_caption(name) and table.row_roles.cell(row) == "buyer" and not is_settled:
            problem = f"the row {name!r} could be a footer; {advice('row', name, 'skip', 'buyer')}"
            raise table.error(problem, row, skip_rows=[name])


def role_by(source: InputFile, kind: str, label: str) -> str:
    """The role of a "row", or of a "column" of goods. Its numbers will tell whether a "summary" is one."""
    role = source.role(kind, label)
    is_named = kind == "column" and source.options.names_good(label)
    if role is None and not (source.options.as_written or is_named):
        role = "summary" if statistic_of(label) else term_of(label)
    return role or ("buyer" if kind == "row" else "good")


def asks_name(table: Table, column: int) -> bool:
    """Whether a column's label asks for the buyer's name."""
    is_question = table.roles[column] is None and _ASKS_NAME.search(plain(table.header.labels[column]))
    return table.roles[column] in ("buyer", "other name") or bool(is_question)


def _named(table: Table) -> tuple[Table, Categorical]:
    parts = _name_parts(table)
    if parts:
        table = replace(table, roles=table.roles | dict.fromkeys(parts, "buyer"))
        firsts, lasts = (table.names(k) for k in parts)
        table.cells[:, parts[0]] = [f"{firsts.cell(row)} {lasts.cell(row)}" for row in range(len(table.lines))]
    buyer = _buyer_column(table, [k for k in table.roles if k not in parts[1:]])
    table = replace(table, buyer_columns=parts if buyer in parts else [buyer])
    buyers = table.names(buyer)
    for row in np.flatnonzero(buyers.where(lambda name: not name)):  # A label may stand in another column.
        k = next((k for k, cell in enumerate(table.cells[row]) if cell.strip()), buyer)
        if role_by(table.source, "row", table.cells[row, k].strip()) != "buyer":
            table.cells[row, [buyer, k]] = table.cells[row, [k, buyer]]
    return table, table.names(buyer) if "" in buyers.distinct else buyers


def _name_parts(table: Table) -> list[int]:
    """The columns of first and last names, if there is one of each. Beside a surname, "Name" is the first."""
    labels = {k: plain(table.header.labels[k]) for k in table.roles}
    bare = [k for k, label in labels.items() if label == "name"]
    firsts = [k for k, label in labels.items() if _FIRST_NAME.fullmatch(label) and table.sample(k)] or bare
    lasts = [k for k, label in labels.items() if _LAST_NAME.fullmatch(label) and table.sample(k)]
    return firsts + lasts if len(firsts) == len(lasts) == 1 and table.options.buyer_column is None else []


def _buyer_column(table: Table, columns: list[int]) -> int:
    """The likeliest of the `columns`. Any other that varies is questioned later."""
    ranks = {k: rank for k in columns if (rank := _rank(table, k)) is not None}
    if not ranks:
        if not len(table.lines):
            raise table.source.error("it lists no bids; add at least one")
        cures = "pass --no-names to number the rows, or --buyer-column to name one (in a list, with --bundle-column)"
        raise table.error(f"no column names the buyers; {cures}", names=False)
    best_rank = min(ranks.values())
    best = [k for k, rank in ranks.items() if rank == best_rank]
    if best_rank == _STATED:
        return the_column(table, "buyer", best)
    is_matrix = not table.with_role("value", "kind of value") and sum(map(table.holds_numbers, columns[:20])) > 1
    if is_matrix or table.with_role("choice"):  # The buyers' own column tells more rows apart than their team's.
        best.sort(key=lambda k: -len(table.texts(k)))
    label = table.header.labels[best[0]]
    has_repeats = best_rank == _TEXT and len(table.texts(best[0])) < len(table.lines)
    for k in table.with_role("id") if label and has_repeats else ():
        problem = f"two columns, {label!r} and {table.label(k)!r}, could be the buyer"
        answer = table.label(k) if is_matrix or table.with_role("choice") else label
        raise table.error(f"{problem}; pass {flags(buyer_column=answer)}, or the other", buyer_column=answer)
    return best[0]


def _rank(table: Table, column: int) -> int | None:
    role = table.roles[column]
    is_stated = table.options.buyer_column is not None or column in table.header.roles
    if role == "buyer" and (is_stated or plain(table.label(column)) in ("buyer", "bidder")):
        return _STATED
    if role is None and table.holds_numbers(column):
        return None
    cells = [cell.strip() for cell in table.cells[:100, column] if cell.strip()]
    if not cells or set(cells) == {"anonymous"}:
        return None
    is_text = not all(map(is_number, cells))
    if asks_name(table, column):
        label_rank = _ASKED if role is None else _LABELLED
        return label_rank if is_text else _BUYER_ID
    if role in ("index", "id"):
        return _TEXT if is_text and role == "index" else _NUMBERING
    if role is None and not table.options.patterns_for(table.label(column)) - {"*"}:
        return _TEXT
    ranks = {"buyer id": _BUYER_ID, "address": _ADDRESS}
    ranks |= dict.fromkeys(("time", "bundle", "kind of good") if is_text else (), _LAST_RESORT)
    return ranks.get(str(role))
