"""Which row is the header, and what each column under it is for."""

from collections import Counter
from dataclasses import dataclass, field

from celearn.formats.cells import Row, fault
from celearn.formats.headers import plain, role_of, stem
from celearn.formats.numbers import is_number
from celearn.formats.sheets import Sheet
from celearn.support.errors import InputError

TICKED = frozenset({"1", "1.0", "1,0", "x", "×", "true", "yes", "y", "✓", "✔", "☑", "wahr", "vrai", "ja"})
UNTICKED = frozenset({"", "0", "0.0", "0,0", "-", "–", "false", "no", "n", "☐", "falsch", "faux", "nein"})
NO_BID = frozenset({"n/a", "n.a.", "n.a", "na", "nan", "null", "none", "nil", "no bid", "-", "--", "–", "—", "."})
SUPPLY_WORDS = frozenset({"supply", "capacity", "seats", "units", "stock"})
_AS_BIDS = "name its columns with --buyer-column, --bundle-column and --value-column"
_REPEATS = frozenset({"trial", "sample", "rep", "repeat", "run", "draw", "obs", "observation", "try", "round"})


@dataclass(frozen=True)
class Layout:
    """`kind` is bids, matrix or ticks. A list of bids has a `bundle` column, and the others a column per good."""

    kind: str
    sheet: Sheet
    header: Row
    buyer: int
    bundle: int | None = None
    values: list[int] = field(default_factory=list)
    goods: list[int] = field(default_factory=list)
    extras: dict[str, int] = field(default_factory=dict)
    """The columns low, high and check, which only answers have."""
    certain: bool = True
    """False if no label says that this is a market at all."""


def find_layout(sheet: Sheet, *, answers: bool) -> Layout | None:
    """The first header of a list of bids or, failing that, of a column per good."""
    options = sheet.source.options
    if options.layout in (None, "bids"):
        for header in sheet.head:
            if layout := _as_list(sheet, header, answers=answers):
                return layout
    if options.layout == "bids" or options.bundle_column is not None:
        return None
    for k, header in enumerate(sheet.head):
        below = [cells for _, cells in sheet.head[k + 1 :]]
        if sum(map(bool, header[1])) > 1 and not _is_caption(header[1]):
            buyers = _candidates(sheet, header[1], "buyer")
            blank = answers and below and all(sum(map(bool, cells)) == 1 for cells in below)
            if buyers and (blank or any(is_number(cell) or fault(cell) for cells in below for cell in cells)):
                return _by_goods(sheet, header, buyers[0], below)
    for k, header in enumerate(sheet.head if options.buyer_column is None else ()):
        below = [cells for _, cells in sheet.head[k + 1 :]]
        if below and _is_bare_header(header[1], below[0], forced=options.layout is not None):
            unclear = header[1][0] and any(map(is_number, [below[0][0], *header[1]])) and options.layout is None
            return None if unclear else _by_goods(sheet, header, 0, below, certain=False)
    return None


def _is_caption(cells: list[str]) -> bool:
    """A line such as "Name:, Spring auction" above the table."""
    return sum(map(bool, cells)) == 2 and next(filter(None, cells)).endswith(":")


def _is_bare_header(cells: list[str], below: list[str], *, forced: bool) -> bool:
    """A row of names above a named row of numbers."""
    amounts = [cell for cell in below[1:] if cell]
    readable = all(is_number(cell) or fault(cell) or cell.casefold() in NO_BID | TICKED | UNTICKED for cell in amounts)
    return bool(amounts) and (readable or forced) and any(cells[1:]) and len(cells) >= len(below)


def _column(sheet: Sheet, header: Row, role: str) -> int | None:
    """The one column for `role`: the one that the user named, or that has the role's own name, or a synonym."""
    found = _candidates(sheet, header[1], role)
    if len(found) > 1:
        labels = " and ".join(repr(header[1][k]) for k in found[:2])
        raise sheet.source.error(
            f"two columns, {labels}, could be the {role}; rename one, or pass --{role}-column", header[0]
        )
    return found[0] if found else None


def _candidates(sheet: Sheet, labels: list[str], role: str) -> list[int]:
    chosen = {key: vars(sheet.source.options)[f"{key}_column"] for key in ("buyer", "bundle", "value")}
    if (name := chosen.get(role)) is not None:
        exact = [k for k, label in enumerate(labels) if label == str(name).strip()]
        return exact or [k for k, label in enumerate(labels) if label.casefold() == str(name).strip().casefold()]
    taken = {str(name).strip().casefold() for name in chosen.values() if name is not None}
    found = [k for k, label in enumerate(labels) if role_of(label) == role and label.casefold() not in taken]
    tiers = (
        [k for k in found if labels[k].casefold() == role],
        [k for k in found if plain(labels[k]) != "name"],
        found,
    )
    return next(filter(None, tiers), [])


def _as_list(sheet: Sheet, header: Row, *, answers: bool) -> Layout | None:
    labels, extras = header[1], {}
    if not (_candidates(sheet, labels, "buyer") and _candidates(sheet, labels, "bundle")):
        return None
    values = _candidates(sheet, labels, "value")
    if answers:
        extras = {role: found[0] for role in ("low", "high", "check") if (found := _candidates(sheet, labels, role))}
        exact = {labels[k].casefold() for k in extras.values()} >= {"low", "high"}
        if not ({"low", "high"} <= extras.keys() and (exact or not values)):  # Beside answers, min and max sum them up.
            extras = {role: k for role, k in extras.items() if role == "check"}
        values = _answer_columns(sheet, header, values)
    if not values and "low" not in extras:
        return None
    buyer, bundle = _column(sheet, header, "buyer"), _column(sheet, header, "bundle")
    assert buyer is not None
    if not answers:
        _column(sheet, header, "value")
    if len({buyer, bundle, *values}) < 2 + len(values):
        raise sheet.source.error("one column is named for two roles; name a different one for each", header[0])
    return Layout("bids", sheet, header, buyer, bundle, values, extras=extras)


def _answer_columns(sheet: Sheet, header: Row, found: list[int]) -> list[int]:
    """Several answers in a row stand under one label, numbered or repeated."""
    labels = header[1]
    if len({plain(labels[k]) for k in found}) > 1:
        _column(sheet, header, "value")
    if sheet.source.options.value_column is not None:
        return found
    stems = {k: words for k, label in enumerate(labels) if (words := stem(label))}
    numbered = [k for k, words in stems.items() if role_of(words) == "value"]
    if not found and not numbered:
        numbered = [k for k, words in stems.items() if words in _REPEATS or list(stems.values()).count(words) > 1]
    return sorted({*found, *numbered}) if len({stems[k] for k in numbered}) <= 1 else found


def _by_goods(sheet: Sheet, header: Row, buyer: int, below: list[list[str]], *, certain: bool = True) -> Layout:
    """A matrix, or ticks. It is refused if it could as well be a list of bids under other labels."""
    source, (line, labels) = sheet.source, header
    options = source.options
    rows = [cells + [""] * len(labels) for cells in below if cells != labels]
    rows = [
        cells
        for cells in rows
        if cells[buyer].casefold() not in SUPPLY_WORDS and "total" not in cells[buyer].casefold()
    ]
    columns = {
        k: [cells[k] for cells in rows]
        for k, label in enumerate(labels)
        if k != buyer and not _is_aside(label, [cells[k] for cells in rows], forced=options.layout is not None)
    }
    ticked = [k for k, cells in columns.items() if {cell.casefold() for cell in cells} <= TICKED | UNTICKED]
    marked = any(cell.casefold() in TICKED and not is_number(cell) for k in ticked for cell in columns[k])
    others = [k for k in columns if k not in ticked]
    repeated = Counter(plain(labels[k]) for k in columns)
    roles = {k: role for k in columns if (role := role_of(labels[k])) and repeated[plain(labels[k])] == 1}
    named = [k for k in _candidates(sheet, labels, "value") if k in roles or options.value_column is not None]
    if options.layout == "ticks" or (options.layout is None and (marked or (named and "bundle" not in roles.values()))):
        value = _column(sheet, header, "value") if named else others[0] if len(others) == 1 else None
        goods = [k for k in columns if k != value]
        if value is None:
            raise source.error("it ticks goods, but no one column is clearly the value; pass --value-column", line)
        numeric = [k for k in goods if k not in ticked and any(map(is_number, columns[k]))]
        goods = [
            k for k in goods if k in ticked or k in numeric or not TICKED.isdisjoint(map(str.casefold, columns[k]))
        ]
        clear = not numeric and not any(k in roles for k in goods) and (marked or len(goods) > 1)
        if options.layout or clear or (len(goods) > 1 and _states_supply(sheet, buyer) and not roles.keys() & goods):
            return Layout("ticks", sheet, header, buyer, values=[value], goods=goods)
    if options.layout is None:
        for k in sorted(roles, key=lambda k: roles[k] == "good of a kind")[:1]:
            if roles[k] in ("bundle", "value", "amount of a kind") or (
                roles[k] == "good of a kind" and len(columns) <= 2 and _are_ids(columns[k])
            ):
                raise _two_readings(sheet, header, f"{labels[k]!r} does not look like a good")
        if role_of(labels[buyer]) in ("bundle", "good of a kind"):
            cure = "give each buyer a row and each good a column, or pass --layout matrix if the rows are buyers"
            raise source.error(f"the rows seem to be goods, since they stand under {labels[buyer]!r}; {cure}", line)
        if len(others) == 1 and len(ticked) > 1 and all(any(cell == "1" for cell in columns[k]) for k in ticked):
            raise _two_readings(sheet, header, f"all columns but {labels[others[0]]!r} could be ticks")
        if len(columns) == 2 and (ids := _numbers_goods(columns, labels, certain=certain)) is not None:
            raise _two_readings(sheet, header, f"the column {labels[ids]!r} could be numbering the goods")
    return Layout("matrix", sheet, header, buyer, goods=list(columns), certain=certain)


def _is_aside(label: str, cells: list[str], *, forced: bool) -> bool:
    """A column of remarks or of row numbers, which is no good."""
    role, filled = role_of(label), list(filter(None, cells))
    if role == "buyer":
        return not forced and not all(map(is_number, filled))
    if role == "remark":
        return (
            plain(label).removesuffix("s") in ("note", "comment", "remark")
            or not all(map(is_number, filled))
            or set(filled) <= {"0", "1"}
        )
    return (role == "number" and not forced) or (not label and cells == list(map(str, range(len(cells)))))


def _states_supply(sheet: Sheet, buyer: int) -> bool:
    rows = (cells[buyer].casefold() for _, cells in sheet.head if len(cells) > buyer)
    return bool(sheet.source.options.supply) or not SUPPLY_WORDS.isdisjoint(rows)


def _are_ids(cells: list[str]) -> bool:
    """Whole numbers that lie as close together as numbered goods do."""
    numbers = [int(cell) for cell in cells if cell.isascii() and cell.isdigit() and len(cell) < 10]
    return 0 < len(numbers) == len(cells) and max(numbers) - min(numbers) <= len(numbers)


def _numbers_goods(columns: dict[int, list[str]], labels: list[str], *, certain: bool) -> int | None:
    """Of two columns with unrelated labels, one that holds small close numbers beside far larger ones."""
    if any(len(labels[k]) <= 2 or stem(labels[k]) for k in columns):
        return None
    for k, other in (list(columns), list(columns)[::-1]):
        amounts = [cell for cell in columns[other] if is_number(cell)]
        if _are_ids(columns[k]) and len(amounts) == len(columns[k]) > 1:
            digits = min(len(cell.partition(".")[0].partition(",")[0]) for cell in amounts)
            if 10**digits > (100 if certain else 10) * max(map(int, columns[k])) > 0:
                return k
    return None


def _two_readings(sheet: Sheet, header: Row, reason: str) -> InputError:
    missing = [role for role in ("buyer", "bundle", "value") if not _candidates(sheet, header[1], role)]
    return sheet.source.error(
        f"the header lacks {' and '.join(missing)} for a list of bids, and is unclear as a value matrix: {reason}; "
        f"{_AS_BIDS}, or pass --layout matrix or --layout ticks",
        header[0],
    )


def no_header(sheets: list[Sheet]) -> str:
    """What to tell a user whose file has no layout."""
    options = vars(sheets[0].source.options) if sheets else {}
    cells = {cell.casefold() for sheet in sheets for _, row in sheet.head for cell in row}
    for role in ("buyer", "bundle", "value"):
        if (name := options.get(f"{role}_column")) is not None and str(name).strip().casefold() not in cells:
            return f"no column is called {name!r}; check --{role}-column"
    return f"found no header; label the columns buyer, bundle and value, or {_AS_BIDS}, or pass --layout matrix"
