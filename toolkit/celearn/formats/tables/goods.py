"""Which columns of a matrix hold the values of goods, and what those goods are called."""

import re
from collections import Counter

from celearn.formats.questions import flags
from celearn.formats.sheets.cells import FrameInteger, cell_error
from celearn.formats.tables.bundle_columns import goods_in_label
from celearn.formats.tables.grids import grid_labels
from celearn.formats.tables.labels import ALSO_NAMES, TIME_WORD, plain, statistic_of
from celearn.formats.tables.other_layouts import check_is_no_other_layout
from celearn.formats.tables.roles import PASSED_OVER, POSSIBLE_SIDE_CONSTRAINTS, Role
from celearn.formats.tables.table import Table
from celearn.formats.text.names import name_in

_ASKS_ABOUT_BUYER = re.compile(r"\?$|name|reference", re.IGNORECASE)
_ENDS_IN_TIME_WORD = re.compile(rf".*{TIME_WORD.pattern}")
_RANK_IN_WORDS = re.compile(
    r"""
      \d{1,3} (?:st|nd|rd|th)? [\s(=:.)-]+ [^\W\d] \D*    # "4 (only if I must)", "2nd - fine"
    | (?:most|least|last|top) (?:[ ]\w+)?                 # "least preferred"
    """,
    re.VERBOSE,
)


def columns_of_goods(table: Table) -> list[int]:
    """The columns that the user names with --goods. Or else those that are likely goods, by their roles and cells."""
    columns = [
        column
        for column, role in table.roles.items()
        if column not in table.buyer_columns and role not in PASSED_OVER and role != Role.WINS
    ]
    if table.options.patterns:
        return _named_columns(table, columns)

    valued = []  # These hold numbers, or else the user says that they are goods.
    worded = []
    empty = []
    for column in columns:
        if _is_side_constraint_or_id(table, column):
            continue
        if table.holds_numbers(column) or table.roles[column] == Role.GOOD:
            valued.append(column)
        elif table.examples(column):
            worded.append(column)
        elif _could_be_good_without_bids(table, column):
            empty.append(column)
    if table.options.layout is None and not table.options.as_written:
        check_is_no_other_layout(table, valued, worded)

    goods = {*valued, *empty, *_ratings(table, valued, worded), *_likely_mistyped(table, valued, worded)}
    if not goods:
        raise table.source.error("it lists no bids; fill in the values")
    return sorted(goods)


def good_names(table: Table, columns: list[int]) -> list[str]:
    """The names of the goods that some columns stand for."""
    names = []
    seen = set()
    for column in columns:
        label = table.header.labels[column]
        name = name_in(label)
        if not name:
            hint = f"name its good, or pass {flags(skip_columns=table.label(column))}"
            raise table.error(f"column {column + 1} has values but no name; {hint}")
        if problem := cell_error(label):
            raise table.error(problem)
        if name in seen:
            raise table.error(f"{name!r} heads two columns; rename or drop one")
        if isinstance(label, FrameInteger):
            table.source.labels[name] = int(name)
        names.append(name)
        seen.add(name)
    return names


def _named_columns(table: Table, columns: list[int]) -> list[int]:
    """The columns that --goods or --role names, and those whose labels join such goods into a bundle."""
    options = table.options
    patterns_of = _matching_patterns(table, columns)
    unmatched = options.patterns.keys() - set().union(*patterns_of.values())
    if unmatched:
        pattern = options.patterns[unmatched.pop()]
        raise table.error(f"{flags(goods=pattern)} matches no column; check its spelling")

    def joins_named_goods(label: str) -> bool:
        return all(options.patterns_for(good) for good, _ in goods_in_label(label, options.separator))

    return [
        column
        for column, patterns in patterns_of.items()
        if patterns or table.roles[column] == Role.GOOD or joins_named_goods(table.label(column))
    ]


def _matching_patterns(table: Table, columns: list[int]) -> dict[int, set[str]]:
    """The patterns of --goods that match each labelled column. In a grid, a pattern may also match only the item."""
    options = table.options
    grid = grid_labels(table)
    title_of_item: dict[str, str] = {}
    patterns_of = {}
    for column in columns:
        if not table.header.labels[column]:
            continue
        patterns = options.patterns_for(table.label(column))
        if column in grid:
            title, item = grid[column]
            item_patterns = options.patterns_for(item)
            is_named_only_by_item = not patterns and bool(item_patterns - {"*"})
            if is_named_only_by_item:
                first_title = title_of_item.setdefault(item, title)
                if first_title != title:
                    hint = f"name the right one, as in {flags(goods=f'{first_title}*')}"
                    raise table.error(f"{item!r} is in two grids; {hint}")
            patterns |= item_patterns
        patterns_of[column] = patterns
    return patterns_of


def _is_side_constraint_or_id(table: Table, column: int) -> bool:
    role = table.roles[column]
    if role in POSSIBLE_SIDE_CONSTRAINTS:  # But "Max" may be a good, and "Maximum" a summary.
        label = table.label(column)
        return not statistic_of(label) and label.casefold() not in ALSO_NAMES
    if table.options.as_written:
        return False
    if role == Role.ID:  # A true ID has a different cell for each buyer.
        return len(table.distinct_cells(column)) >= len(table.buyers.distinct)
    return role == Role.BUYER_ID


def _could_be_good_without_bids(table: Table, column: int) -> bool:
    """An empty column could also be a form's question that everybody left blank."""
    label = table.header.labels[column]
    if not label or table.roles[column] in (Role.BUYER, Role.DETAIL):
        return False
    if table.source.holds_samples:  # A sheet for samples starts out empty.
        return True
    return not (_ASKS_ABOUT_BUYER.search(label) or _ENDS_IN_TIME_WORD.fullmatch(plain(label)))


def _ratings(table: Table, valued: list[int], worded: list[int]) -> list[int]:
    """The columns of words that likely rate goods, so that the user is asked for scores and not to skip them."""
    could_rate = (Role.UNKNOWN, Role.KIND_OF_GOOD, Role.VALUE, Role.KIND_OF_VALUE)
    candidates = [column for column in worded if table.roles[column] in could_rate]
    words_in = {column: {cell.casefold() for cell in table.examples(column)} for column in candidates}
    ratings = set()

    # Ratings share their words, such as yes and no. That counts if such columns outnumber those of numbers.
    column_counts = Counter(word for words in words_in.values() for word in words)
    sharing = [column for column, words in words_in.items() if any(column_counts[word] > 1 for word in words)]
    if len(sharing) > len(valued):
        ratings.update(sharing)

    # A grid's columns rate goods, unless the numbers stand in another grid.
    grid = grid_labels(table)
    valued_titles = {grid[column].title for column in valued if column in grid}
    for column in candidates:
        if column in grid and (not valued_titles or grid[column].title in valued_titles):
            ratings.add(column)

    ratings.update(column for column, words in words_in.items() if all(map(_RANK_IN_WORDS.fullmatch, words)))
    if not ratings and not valued:  # Nothing else could hold the bids.
        return candidates
    return sorted(ratings)


def _likely_mistyped(table: Table, valued: list[int], worded: list[int]) -> list[int]:
    """The columns of times, or of one repeated word, that more likely hold mistyped values than nothing of use.

    They would be passed over in silence. Taken as goods, they get their cells questioned.
    """
    times = [column for column in table.with_role(Role.TIME) if not TIME_WORD.search(plain(table.label(column)))]
    if not valued and not worded:  # Only the times could hold the bids. An export's own times do not.
        return [column for column in times if column not in table.header.roles]
    if not valued:
        return []
    constant = [
        column for column in worded if table.roles[column] == Role.UNKNOWN and len(table.distinct_cells(column)) == 1
    ]
    return [column for column in times + constant if valued[0] < column < valued[-1]]  # Those amid the goods.
