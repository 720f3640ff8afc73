"""A row for each buyer, with its value or rank in a column for each good."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial
from itertools import combinations, compress

import numpy as np

from celearn.formats.input_file import Coded, Entries, InputFile, flag
from celearn.formats.sheets.sheet import HEAD_ROWS
from celearn.formats.tables.extras import check_columns, row_terms, summaries
from celearn.formats.tables.header import MATRIX_ROLES, ROW_ROLES, TERMS
from celearn.formats.tables.labels import REMARKS, plain, stem
from celearn.formats.tables.table import Table, last_rows
from celearn.formats.text.bundles import pieces, with_units
from celearn.formats.text.numbers import INFINITE, NO_BID, is_number, rank_in
from noisy_markets.arrays import Floats, first_true

_JOINS = re.compile(r"\s*[+&,;|/]\s*| and ")
_STARTS_WITH_RANK = re.compile(r"\d{1,3}(?:st|nd|rd|th)?[\s(=:.)-]+[^\W\d]\D*|(?:most|least|last|top)(?: \w+)?")
_ABOUT_THE_BUYER = re.compile(r"\?$|mail|name|reference", re.IGNORECASE)
_FEW_WORDS = 7


def read_matrix(table: Table, columns: list[int]) -> Entries:
    """An empty cell is no bid, or a pair with no answer yet; N/A is neither. Only answers may repeat a buyer."""
    goods = _goods(table, columns)
    whole, labels, everything = table, table.good_names(goods), table.numbers(goods, gap=np.inf)
    table, numbers = whole.take(~whole.stating), table.without_no_bids(everything[~whole.stating])
    rows = ~summaries(table, "row", numbers, table.buyers)
    kept = ~summaries(table, "column", numbers[rows].T, Coded.of(labels))
    table.note_columns({"goods": list(compress(goods, kept))}, compress(goods, ~kept))
    check_columns(table, table.roles.keys() - compress(goods, ~kept), MATRIX_ROLES)
    goods, labels = list(compress(goods, kept)), list(compress(labels, kept))
    bundles = _bundles(labels, table.source)
    terms = row_terms(whole, goods, bundles, everything[whole.stating][:, kept])
    table, numbers = table.take(rows), numbers[rows][:, kept]
    are_ranks = check_rankings(table, goods, numbers)
    if table.options.keep or not table.source.holds_answers:
        rows = last_rows(table, goods)
        table, numbers = table.take(rows), numbers[rows]
    listed = ~np.isinf(numbers) if table.source.holds_answers else np.isfinite(numbers)
    owners, places = np.nonzero(listed)
    entries = table.entries("a value matrix", owners, Coded(bundles, places), numbers[listed], terms)
    single = [label for label, bundle in zip(labels, bundles, strict=True) if bundle == {label: 1}]
    return replace(entries, goods=single, are_ranks=are_ranks)


def _goods(table: Table, columns: list[int]) -> list[int]:
    """The columns of numbers, and the empty ones: a good may be wanted by nobody, or be waiting for answers."""
    gaps = NO_BID | INFINITE | table.options.no_bids | {""}
    numeric, empty, words = [], [], []
    for k in columns:
        role, label = table.roles[k], plain(table.cells[k])
        is_question = role != "good" and (_ABOUT_THE_BUYER.search(table.cells[k]) or REMARKS.search(label))
        if role in ("remark", "buyer") or label.startswith(("feedback ", "points ")):
            numeric += [k] if table.has_numbers(k) and all(map(is_number, table.texts(k) - {""})) else []
        elif table.has_numbers(k) and role != "wins":
            numeric.append(k)
        elif role not in TERMS and not table.texts(k) <= gaps:
            words.append(k)
        elif role not in (*TERMS, "detail") and (table.source.holds_answers or not is_question):
            empty.append(k)
    if words and not numeric:
        cells = table.names(words[-1])
        row = first_true(cells.where(bool))
        problem = f"no column holds numbers: {cells.cell(row)[:40]!r} under {table.label(words[-1])!r} is not a number"
        raise table.row_error(row, f"{problem}; write each value as one, or pass --layout choices if these name goods")
    if not numeric + empty:
        raise table.source.error("it lists no bids; fill in the values")
    if not table.options.as_written:
        _check_words(table, words)
        _check_numbers(table, numeric, words)
    return sorted(numeric + empty)


def _check_words(table: Table, words: list[int]) -> None:
    """Refuse to skip a column whose cells start with a number, or that shares its few words with another."""
    texts = {k: table.texts(k) - NO_BID - {""} for k in words if table.roles[k] != "detail"}
    few = {k: found for k, found in texts.items() if len(found) <= _FEW_WORDS and table.cells[k][-1:] != "?"}
    uses = Counter(text for found in few.values() for text in found if not re.search(r"\d\d", text))
    doubtful = {k for k in few if any(uses[text] > 1 for text in few[k])}
    doubtful |= {k for k in texts if table.roles[k] == "good" or all(map(_STARTS_WITH_RANK.fullmatch, texts[k]))}
    if doubtful:
        cure = f"write each as a number or, if they rate no goods, {table.advise(sorted(doubtful), 'skip')}"
        raise table.error(f"the words under {table.listing(sorted(doubtful))} could be ratings or ranks; {cure}")


def _check_numbers(table: Table, goods: list[int], words: list[int]) -> None:
    """Refuse a matrix that could as well be a list, or that has a column of numbers which is likely no good."""
    doubt = partial(table.source.two_readings, line=table.line)

    def as_list(*columns: int) -> str:
        bundle, value = map(table.label, sorted(columns, key=lambda k: table.roles[k] in ("value", "kind of value")))
        return f"if so, pass {flag('bundle-column', bundle)} {flag('value-column', value)}"

    if len(goods) == 1 and words:
        problem = f"with the words under {table.label(words[0])!r}, it could be a list of bids"
        doubt(problem, f"{as_list(words[0], goods[0])}; if not, {table.advise(words, 'skip')}")
    if len(goods) == 2 and _could_number_goods(table, goods):
        cure = f"{as_list(*sorted(goods, key=lambda k: len(str(table.sample(k)))))}; if not, pass --layout matrix"
        doubt(f"one of {table.listing(goods)} could be numbering the goods of a list", cure)
    ends = [set(re.findall(r"\b(?:low|high|min|max|lower|upper)\b", plain(table.cells[k]))) for k in goods]
    if goods and len(goods) % 2 == 0 and all(ends) and len(set.union(*ends)) == 2:
        cure = "list bounds as buyer,bundle,low,high, or pass --layout matrix if each column is a good"
        doubt("the columns could be the low and the high end of each good's value", cure)


def _could_number_goods(table: Table, goods: list[int]) -> bool:
    """Labels such as "room" and "rent" say so. Under unknown labels, small close numbers beside far larger ones do."""
    buyer = table.buyer_columns[0]
    are_known = table.roles[buyer] or any(len(table.cells[k]) <= 2 or stem(table.cells[k]) for k in goods)
    digits = [[len(re.split("[.,]", cell)[0]) for cell in table.sample(k)] or [0] for k in goods]
    are_unlike = any(max(small) == 1 and min(large) > 2 for small, large in (digits, digits[::-1]))
    says_list = {table.roles[k] for k in goods} == {"kind of good", "kind of value"}
    return says_list or (are_unlike and bool(table.cells[buyer]) and not are_known)


def _bundles(labels: list[str], source: InputFile) -> list[Mapping[str, float]]:
    """A column is one good, unless it joins other columns by + or by a stated separator."""
    if source.options.as_written:
        return [{label: 1} for label in labels]
    separator = source.options.separator
    cuts = {label: [with_units(piece.strip()) for piece in pieces(label, separator)] for label in labels}
    uses = Counter(good for cut in cuts.values() for good, _ in cut)
    bundles: list[Mapping[str, float]] = []
    for label, cut in cuts.items():
        units: dict[str, float] = defaultdict(float)
        for good, count in cut:
            units[good] += count
        joins_columns = all(good in cuts and good != label for good in units)
        shares_goods = len(cut) > 1 and all(units) and any(uses[good] > 1 for good in units)
        if joins_columns or (shares_goods and separator is not None):
            bundles.append(units)
            continue
        bundles.append({label: 1})
        joiner = _JOINS.search(label)
        if joiner and separator is None and (shares_goods or all(part in cuts for part in _JOINS.split(label))):
            source.warn(f"read the column {label!r} as one good (--separator {joiner[0].strip()!r} makes it a bundle)")
    return bundles


def ranking_evidence(rows: Iterable[Floats], *, ties: bool = False) -> int:
    """How many ranks are in rankings, less how many are not. It is 0 unless three quarters are, as a few may slip.

    A ranking is 1, 2, 3 and so on in some order or, with `ties`, such as 1, 1, 3. A lone 1 counts for nothing.
    """
    fitting = others = 0
    for row in rows:
        ranks = np.sort(row[(row > 0) & np.isfinite(row)])
        if (ranks == 1 + (ranks.searchsorted(ranks) if ties else np.arange(len(ranks)))).all():
            fitting += max(len(ranks) - 1, 0)
        else:
            others += len(ranks) - 1
    return fitting - others if fitting >= 3 * others else 0


def check_rankings(table: Table, goods: list[int], numbers: Floats) -> bool:
    """Refuse what stands among rankings and is none. Return whether the ranks say that they are, as "2nd" does."""
    samples = {k: table.sample(k)[:3] for k in goods if table.sample(k)}
    ordinal = [k for k, cells in samples.items() if any(rank_in(cell, ordinal=True) for cell in cells)]
    if table.options.as_written or len(numbers) == 0:
        return bool(ordinal)
    could_be_term = table.buyers.where(lambda name: name.casefold() in ("max", "min", "price"))
    for row in sorted({0, len(numbers) - 1, *np.flatnonzero(could_be_term).tolist()}):  # Terms stand first or last.
        name, ranks = table.buyers.cell(row), np.sort(numbers[row][np.isfinite(numbers[row]) & (numbers[row] > 0)])
        is_odd = (ranks != np.arange(len(ranks)) + 1).any() and not table.source.role("row", name)
        if is_odd and ranking_evidence(np.delete(numbers, row, axis=0)[:HEAD_ROWS]) > (0 if could_be_term[row] else 2):
            if could_be_term[row]:
                raise table.unclear_term(name, table.lines[row], ROW_ROLES)
            table.source.warn(f"read {name!r} as a buyer, though its row is no ranking (--role makes it the supply)")
    head = np.where(np.isinf(numbers[:HEAD_ROWS]), np.nan, numbers[:HEAD_ROWS])
    if not ranking_evidence(head, ties=True):
        extra = [goods[k] for k in _spoilers(head, expected=table.options.lower_is_better or bool(ordinal))]
        problem = f"the rows would be rankings without {table.listing(extra)}"
        if not extra and 0 < len(ordinal) < len(samples):
            extra, problem = ordinal, f"there are ranks under {table.listing(ordinal)}, but other numbers beside them"
        if extra := [k for k in extra if table.roles[k] != "good"]:
            raise table.error(f"{problem}; {table.advise(extra, 'skip', 'wins', 'good')}")
    return bool(ordinal)


def _spoilers(rows: Floats, *, expected: bool) -> list[int]:
    """One or two columns without which the rows are rankings, and not by chance. `expected` ranks need less proof.

    In a small table of scores from 1 to 3, some rows are rankings by chance. So each column needs enough ranks that
    fit without it, and more if its numbers are like theirs.
    """
    too_large = (rows > np.sum(rows > 0, axis=1, keepdims=True) - 2) | (rows % 1 > 0)
    in_order = np.sort(rows)
    repeated = [np.isin(row, ranks[1:][ranks[1:] == ranks[:-1]]) for row, ranks in zip(rows, in_order, strict=True)]
    likeliest = np.argsort(-np.sum(too_large | np.reshape(repeated, rows.shape), axis=0), kind="stable")[:4].tolist()
    for extra in [*combinations(likeliest, 1), *combinations(likeliest, 2)]:
        rest = np.delete(rows, extra, axis=1)
        needed = 1
        for column in rows.T[list(extra)]:
            stands_out = np.mean(column > np.nanmax(rest, initial=0)) >= 0.5 or (column == column[0]).all()
            needed += 2 if stands_out else 5
        if ranking_evidence(rest) >= max(needed if expected else 2 * needed, 2 * ranking_evidence(rows)):
            return sorted(extra)
    return []
