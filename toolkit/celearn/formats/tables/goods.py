"""Which columns of a matrix hold the values of goods."""

import re
from collections import Counter

from celearn.formats.questions import flags
from celearn.formats.tables.labels import ALSO_NAMES, TERMS, TIMES, plain, statistic_of, stem
from celearn.formats.tables.roles import grid_parts
from celearn.formats.tables.table import Table
from celearn.formats.tables.unused import PASSED_OVER
from celearn.formats.text.bundles import pieces, with_units

_ABOUT_THE_BUYER = re.compile(r"\?$|name|reference", re.IGNORECASE)
_RATING = re.compile("yes|no|maybe|conflict|high|low|like|willing")
_STARTS_WITH_RANK = re.compile(r"\d{1,3}(?:st|nd|rd|th)?[\s(=:.)-]+[^\W\d]\D*|(?:most|least|last|top)(?: \w+)?")


def columns_of_goods(table: Table) -> list[int]:
    """The columns that the user names, or else those of numbers and the empty ones: a good may have no bids."""
    columns = [k for k in table.roles if k not in table.buyer_columns and table.roles[k] not in (*PASSED_OVER, "wins")]
    if table.options.patterns:
        return _named(table, columns)
    numeric, empty, words = [], [], []
    for k in columns:
        if _is_term_or_id(table, k):
            continue
        if table.holds_numbers(k) or table.roles[k] == "good":
            numeric.append(k)
        elif table.sample(k):
            words.append(k)
        elif _could_name_good(table, k):
            empty.append(k)
    if table.options.layout is None and not table.options.as_written:
        _check_layout(table, numeric or list(filter(table.holds_numbers, table.with_role(*TERMS))), words)
    goods = sorted({*numeric, *empty, *_ratings(table, numeric, words), *_among_goods(table, numeric, words)})
    if not goods:
        raise table.source.error("it lists no bids; fill in the values")
    return goods


def goods_in(label: str, separator: str | None) -> list[tuple[str, float]]:
    """The goods and units that a label would join, by + or by the `separator`."""
    return [with_units(piece.strip()) for part in label.split("+") for piece in pieces(part, separator) or [""]]


def _named(table: Table, columns: list[int]) -> list[int]:
    """A pattern may match a grid's whole label or only its row. A column that joins named goods is taken too."""
    options = table.options
    grid = grid_parts(table)
    matches = {k: options.patterns_for(table.label(k)) for k in columns if table.header.labels[k]}
    title_of: dict[str, str] = {}
    for k in sorted(grid.keys() & matches.keys()):
        title, row = grid[k]
        if options.patterns_for(row) - {"*"} and not matches[k] and title_of.setdefault(row, title) != title:
            raise table.error(f"{row!r} is in two grids; name the right one, as in {flags(goods=f'{title_of[row]}*')}")
        matches[k] |= options.patterns_for(row)
    for key in options.patterns.keys() - set().union(*matches.values()):
        raise table.error(f"{flags(goods=options.patterns[key])} matches no column; check its spelling")

    def joins_goods(label: str) -> bool:
        return all(options.patterns_for(good) for good, _ in goods_in(label, options.separator))

    return [k for k, found in matches.items() if found or table.roles[k] == "good" or joins_goods(table.label(k))]


def _is_term_or_id(table: Table, column: int) -> bool:
    role = table.roles[column]
    label = table.label(column)
    if role in TERMS:  # "Max" may be a good, and "Maximum" a summary.
        return not (statistic_of(label) or label.casefold() in ALSO_NAMES)
    if role in ("id", "buyer id") and not table.options.as_written:
        return len(table.texts(column)) >= len(table.buyers.distinct) or role == "buyer id"
    return False


def _could_name_good(table: Table, column: int) -> bool:
    """An empty column could also be a question that nobody answered."""
    label = table.header.labels[column]
    is_question = _ABOUT_THE_BUYER.search(label) or re.fullmatch(rf".*{TIMES.pattern}", plain(label))
    is_plain = table.roles[column] not in ("buyer", "detail")
    return bool(label) and is_plain and (table.source.holds_answers or not is_question)


def _ratings(table: Table, numeric: list[int], words: list[int]) -> list[int]:
    """The columns of words that likely rate goods, so that the user is asked for scores and not to skip them."""
    grid = grid_parts(table)
    words = [k for k in words if table.roles[k] in (None, "kind of good", "value", "kind of value")]
    texts = {k: {cell.casefold() for cell in table.sample(k)} for k in words}
    uses = Counter(text for k in words for text in texts[k])
    sharing = [k for k in words if any(uses[text] > 1 for text in texts[k])]
    ratings = sharing if len(sharing) > len(numeric) else []
    titles = {grid[k][0] for k in numeric if k in grid}
    ratings += [k for k in words if k in grid and (grid[k][0] in titles or not titles)]
    ratings += [k for k in words if all(map(_STARTS_WITH_RANK.fullmatch, texts[k]))]
    return list(set(ratings)) if ratings or numeric else words


def _among_goods(table: Table, numeric: list[int], words: list[int]) -> list[int]:
    """Times, or one repeated word, would be passed over. Where the goods stand, they are more likely values."""
    times = [k for k in table.with_role("time") if not TIMES.search(plain(table.label(k)))]
    if not numeric + words:
        return [k for k in times if k not in table.header.roles]
    constant = [k for k in words if table.roles[k] is None and len(table.texts(k)) == 1]
    return [k for k in times + constant if numeric and numeric[0] < k < numeric[-1]]


def _check_layout(table: Table, numeric: list[int], words: list[int]) -> None:
    """Ask where a matrix could as well be a list, choices, bounds, or have its goods in the rows."""
    for k in table.buyer_columns:
        if table.roles[k] in ("bundle", "kind of good"):
            cures = "give each buyer a row and each good a column, or pass --layout matrix if the rows are buyers"
            raise table.error(f"the rows seem to be goods, since they stand under {table.label(k)!r}; {cures}")
    if not numeric and _could_be_choices(table, words):
        cures = "pass --layout choices if they name goods from best to worst, or --layout matrix if they rate goods"
        raise table.error(f"there are words under {table.listing(words)}; {cures}", layout="choices")
    kinds = [k for k in table.with_role("kind of good") if k in words and table.varies_by_row(k)]
    for k in table.with_role("bundle") + kinds:
        values = [other for other in numeric if other != k]
        if values and (k in words or (len(values) == 1 and table.roles[k] == "bundle")):
            _ask_for_list(table, k, values[-1])
    unlabelled_words = [k for k in words + table.with_role("time") if table.roles[k] != "detail" and k > 0]
    if len(numeric) == 1 and unlabelled_words and (len(unlabelled_words) == 1 or table.roles[numeric[0]]):
        _ask_for_list(table, unlabelled_words[0], numeric[0])
    if len(numeric) == 2 and (pair := _numbered_list(table, numeric)):
        _ask_for_list(table, *pair)
    ends = [set(re.findall(r"\b(?:low|high|min|max|lower|upper)\b", plain(table.label(k)))) for k in numeric]
    if numeric and len(numeric) % 2 == 0 and all(ends) and len(set.union(*ends)) == 2:
        cures = "list bounds as buyer,bundle,low,high, or pass --layout matrix if each column is a good"
        raise table.error(f"the columns could be the low and the high end of each good's value; {cures}")


def _could_be_choices(table: Table, columns: list[int]) -> bool:
    """Nobody chooses a good twice, and ratings are letters or words such as "no"."""
    rows = [list(filter(None, cells)) for cells in table.cells[:100, columns]]
    are_ratings = any(len(cell) == 1 or _RATING.fullmatch(cell.casefold()) for cells in rows for cell in cells)
    return len(columns) > 1 and len(rows) > 2 and not are_ratings and all(len(set(row)) == len(row) for row in rows)


def _numbered_list(table: Table, columns: list[int]) -> list[int]:
    """The bundle's column and the value's, if two columns of numbers could be those."""
    values = [k for k in columns if table.roles[k] in ("value", "kind of value")]
    others = [k for k in columns if table.roles[k] is None]
    if len(values) == len(others) == 1:
        return others + values
    digits = {k: [len(re.split("[.,]", cell)[0]) for cell in table.sample(k)] or [0] for k in columns}
    small, large = sorted(columns, key=lambda k: max(digits[k]))
    are_known = any(table.roles[k] for k in table.buyer_columns) or not table.options.names
    are_known |= any(len(table.label(k)) <= 2 or stem(table.label(k)) is not None for k in columns)
    return [small, large] if max(digits[small]) == 1 and min(digits[large]) > 2 and not are_known else []


def _ask_for_list(table: Table, bundle: int, value: int) -> None:
    answers = {"bundle_column": table.label(bundle), "value_column": table.label(value)}
    cures = f"pass {flags(**answers)} if so, or else --layout matrix"
    raise table.error(
        f"it could be a list of bids, with the goods under {table.label(bundle)!r}; {cures}", None, **answers
    )
