"""From bundles as they were spelled to the goods and units that each mentions."""

import re
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from celearn.formats.entries import Categorical, Spelling
from celearn.formats.input_file import InputFile
from celearn.formats.questions import flags
from celearn.formats.text.bundles import UnclearNameError, enclosed_bundles, pieces, split_names, with_units
from noisy_markets.arrays import Floats, Ints, first_true
from noisy_markets.errors import InputError
from noisy_markets.markets import MAX_GOODS

Piece = str | tuple[str, float]
"""Text that may yet be cut or counted, or a whole good with its units."""


class Mentions(NamedTuple):
    """Bundle `rows[k]` holds `units[k]` of the k-th of `names`."""

    rows: Ints
    names: Categorical
    units: Floats


def mentions(
    source: InputFile,
    spellings: list[Spelling],
    declared: set[str],
    error: Callable[..., InputError],
    *,
    counts_units: bool,
) -> Mentions:
    """Cut each bundle into pieces, and decide once for each distinct piece what it stands for.

    `declared` goods are never cut. `error` takes the position of a bundle, a problem, and any keywords that answer it.
    """
    rows, found, uses_plus = _pieces(source, spellings, declared)
    known = declared | {piece[0] for piece in found.distinct if isinstance(piece, tuple)}
    typed = {piece.strip() for piece in found.distinct if isinstance(piece, str)} - declared

    def row_of(name: str) -> int:
        return int(rows[first_true(found.where(lambda piece: isinstance(piece, str) and name in piece))])

    parts_of: dict[str, list[str]] = {}
    if source.options.separator is None and not source.options.as_written:
        try:
            parts_of = split_names(typed, known, uses_plus=uses_plus)
        except UnclearNameError as unclear:
            name, joiner = unclear.args
            could_be_range = joiner == "-" and re.search(r"\d-\D*\d", name)
            answers = {} if uses_plus or could_be_range else {"separator": joiner.strip() or joiner}
            cure = f"pass {flags(**answers)} to split there" if answers else "list every good of a bundle, joined by +"
            problem = f"{name!r} could be one good, or several joined by {joiner.strip() or joiner!r}"
            raise error(row_of(name), f"{problem}; {cure}, or pass --separator + to keep it whole", **answers) from None
    parts = set() if counts_units else {part for parts in parts_of.values() for part in parts}
    for name in sorted(parts):  # Without a supply, 2*A is a name.
        good = with_units(name)[0]
        if good != name and (good in parts or good in known):
            cures = "to count units, state the supply, as in --supply A=3, or else pass --separator +"
            raise error(row_of(name), f"{name!r} could be several units or one good; {cures}")

    meanings = []
    for piece in found.distinct:
        if isinstance(piece, tuple):
            meanings.append([piece])
        else:
            names = parts_of.get(piece.strip(), [piece.strip()])
            meanings.append(
                [with_units(name) if counts_units and name not in declared else (name, 1) for name in names]
            )
    return _expanded(rows, found.codes, meanings)


def _pieces(source: InputFile, spellings: list[Spelling], declared: set[str]) -> tuple[Ints, Categorical, bool]:
    """The bundle that each piece is in, the pieces, and whether + joins any."""
    separator = source.options.separator
    texts = [spelling for spelling in spellings if isinstance(spelling, str) and spelling not in declared]
    for long in (spelling for spelling in spellings if len(spelling) > MAX_GOODS):
        joiners = [*"+,;|&\n", separator or "+"]
        source.check_size(bids=0, goods=1 + max(map(long.count, joiners)) if isinstance(long, str) else len(long))
    enclosed = enclosed_bundles(texts) if separator in (None, ",") else {}
    are_bits = all(re.fullmatch(r"[\[(][01](?:[, ]+[01])+[])]", text) for text in enclosed)
    if len(enclosed) > 1 and are_bits and len(set(map(len, enclosed.values()))) == 1:
        raise source.error(f"{next(iter(enclosed))!r} looks like a row of ticks; give each good a column")
    whole = enclosed | {good: (good,) for good in declared}
    index: dict[Piece, int] = defaultdict(lambda: len(index))
    codes: list[int] = []
    sizes = []
    for spelling in spellings:
        listed = whole.get(spelling) if isinstance(spelling, str) else spelling
        if listed is None:
            cut: Sequence[Piece] = pieces(str(spelling), separator)
        else:
            cut = list(listed.items()) if isinstance(listed, Mapping) else [(good, 1) for good in listed]
        codes += map(index.__getitem__, cut)
        sizes.append(len(cut))
    rows = np.repeat(np.arange(len(spellings)), np.array(sizes, dtype=np.intp))
    uses_plus = any("+" in text and text not in enclosed for text in texts)
    return rows, Categorical(list(index), np.array(codes, dtype=np.intp)), uses_plus


def _expanded(rows: Ints, codes: Ints, meanings: list[list[tuple[str, float]]]) -> Mentions:
    """Each mention of a piece becomes a mention of each of its goods."""
    goods = Categorical.of([good for meaning in meanings for good, _ in meaning])
    units = np.array([count for meaning in meanings for _, count in meaning], dtype=float)
    lengths = np.array([len(meaning) for meaning in meanings], dtype=np.intp)
    if (lengths > 1).any():
        repeats = lengths[codes]
        offsets = np.arange(repeats.sum()) - np.repeat(np.cumsum(repeats) - repeats, repeats)
        codes = np.repeat((np.cumsum(lengths) - lengths)[codes], repeats) + offsets
        rows = np.repeat(rows, repeats)
    return Mentions(rows, Categorical(goods.distinct, goods.codes[codes]), units[codes])
