"""Split bundles as they were spelled into mentions. A mention is one name of a good in one bundle, with its units.

This takes two steps. Each bundle is first cut into pieces where that is certain: at +, at a stated separator, or
between the items of a list. Then each distinct piece, such as "2*A" or "A, B", is interpreted once for all bundles.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from itertools import count
from typing import NamedTuple

import numpy as np

from celearn.formats.categorical import Categorical
from celearn.formats.entries import Goods, Spelling
from celearn.formats.input_file import InputFile
from celearn.formats.questions import Answers, flags
from celearn.formats.text.bundles import enclosed_bundles, pieces, with_units, without_units
from celearn.formats.text.joiners import UnclearNameError, split_names
from noisy_markets.arrays import Floats, Ints, first_true
from noisy_markets.errors import InputError
from noisy_markets.markets import MAX_GOODS

_GoodAndUnits = tuple[str, float]
"""A plain tuple, since a large file has millions and a NamedTuple is slower to make."""
_Piece = str | _GoodAndUnits
"""Text that is still to be interpreted, or a good that is known to be whole."""

_LIST_OF_BITS = re.compile(r"[\[(][01](?:[, ]+[01])+[])]")
_COULD_BE_RANGE = re.compile(r"\d-\D*\d")
"""Text such as 1-3 or "lot 1-lot 3", which may also stand for the goods in between."""


class Mentions(NamedTuple):
    """Mention k says that bundle `rows[k]` holds `units[k]` of the k-th of `names`. The `rows` are sorted."""

    rows: Ints
    names: Categorical
    units: Floats


class _CutBundles(NamedTuple):
    """The k-th of the `pieces` is in bundle `rows[k]`."""

    rows: Ints
    pieces: Categorical
    uses_plus: bool
    """Whether any bundle was typed with a +."""

    def first_row_with(self, name: str) -> int:
        """The first bundle that has this name as a piece or, if none has, as part of a piece."""
        holds_name = self.pieces.where(lambda piece: isinstance(piece, str) and piece.strip() == name)
        if not holds_name.any():
            holds_name = self.pieces.where(lambda piece: isinstance(piece, str) and name in piece)
        return int(self.rows[first_true(holds_name)])


def find_mentions(
    source: InputFile,
    spellings: list[Spelling],
    whole_names: set[str],
    error: Callable[..., InputError],
    *,
    counts_units: bool,
) -> Mentions:
    """The mentions in some bundles.

    Args:
        source: The file whose options apply.
        spellings: The bundles.
        whole_names: Names that are known to be one good each, and are never split.
        error: A function that makes an error from the position of a bundle, a problem, and any keywords that answer it.
        counts_units: Whether 2*A means two units of A. Without a stated supply, it is a name.
    """
    cut = _cut_into_pieces(source, spellings, whole_names)
    parts_of: dict[str, list[str]] = {}
    if source.options.separator is None and not source.options.as_written:
        parts_of = _split_at_other_joiners(cut, whole_names, error, counts_units=counts_units)

    def goods_in(piece: _Piece) -> list[_GoodAndUnits]:
        if isinstance(piece, tuple):
            return [piece]
        text = piece.strip()
        names = parts_of.get(text, [text])
        return [with_units(name) if counts_units and name not in whole_names else (name, 1) for name in names]

    return _expanded(cut, [goods_in(piece) for piece in cut.pieces.distinct])


def _cut_into_pieces(source: InputFile, spellings: list[Spelling], whole_names: set[str]) -> _CutBundles:
    separator = source.options.separator
    _check_lengths(source, spellings)
    texts = [spelling for spelling in spellings if isinstance(spelling, str) and spelling not in whole_names]
    enclosed = enclosed_bundles(texts) if separator in (None, ",") else {}
    _check_not_indicator_vectors(source, enclosed)
    goods_of_text = enclosed | {name: (name,) for name in whole_names}

    def pieces_of(spelling: Spelling) -> Sequence[_Piece]:
        if isinstance(spelling, str):
            if spelling not in goods_of_text:
                return pieces(str(spelling), separator)
            spelling = goods_of_text[spelling]
        if isinstance(spelling, Mapping):
            return list(spelling.items())
        return [(good, 1) for good in spelling]

    # The pieces are encoded as they come, since a large file's would fill the memory. A new piece gets the next code.
    code_of_piece: dict[_Piece, int] = defaultdict(count().__next__)
    codes: list[int] = []
    piece_counts = []
    for spelling in spellings:
        own_pieces = pieces_of(spelling)
        codes += map(code_of_piece.__getitem__, own_pieces)
        piece_counts.append(len(own_pieces))
    return _CutBundles(
        rows=np.repeat(np.arange(len(spellings)), np.array(piece_counts, dtype=np.intp)),
        pieces=Categorical(list(code_of_piece), np.array(codes, dtype=np.intp)),
        uses_plus=any("+" in text and text not in enclosed for text in texts),
    )


def _check_lengths(source: InputFile, spellings: list[Spelling]) -> None:
    """Refuse a bundle with more goods than the limit, before any time goes into splitting it."""
    joiners = [*"+,;|&\n", source.options.separator or "+"]
    for spelling in spellings:
        if len(spelling) <= MAX_GOODS:
            continue
        if isinstance(spelling, str):
            source.check_size(bids=0, goods=1 + max(spelling.count(joiner) for joiner in joiners))
        else:
            source.check_size(bids=0, goods=len(spelling))


def _check_not_indicator_vectors(source: InputFile, enclosed: dict[str, Goods]) -> None:
    """Refuse bundles such as [1, 0, 1] and [0, 1, 1], which would be read as the goods 0 and 1."""
    if len(enclosed) < 2 or not all(_LIST_OF_BITS.fullmatch(text) for text in enclosed):
        return
    lengths = {len(goods) for goods in enclosed.values()}
    if len(lengths) == 1:
        raise source.error(f"{next(iter(enclosed))!r} looks like a row of ticks; give each good a column")


def _split_at_other_joiners(
    cut: _CutBundles, whole_names: set[str], error: Callable[..., InputError], *, counts_units: bool
) -> dict[str, list[str]]:
    """The parts of each piece of text, where the file shows that a comma or the like joins goods."""
    texts = set()
    known_goods = set(whole_names)
    for piece in cut.pieces.distinct:
        if isinstance(piece, str):
            texts.add(piece.strip())
        else:
            good, _ = piece
            known_goods.add(good)
    try:
        parts_of = split_names(texts - whole_names, known_goods, uses_plus=cut.uses_plus)
    except UnclearNameError as unclear:
        problem, answers = _question_about(unclear, uses_plus=cut.uses_plus)
        raise error(cut.first_row_with(unclear.name), problem, **answers) from None

    if not counts_units:  # Then 2*A is a name, which is suspect beside a good A.
        all_parts = {part for parts in parts_of.values() for part in parts}
        for name in sorted(all_parts):
            good = without_units(name)
            if good != name and (good in all_parts or good in known_goods):
                hint = "to count units, state the supply, as in --supply A=3, or else pass --separator +"
                raise error(cut.first_row_with(name), f"{name!r} could be several units or one good; {hint}")
    return parts_of


def _question_about(unclear: UnclearNameError, *, uses_plus: bool) -> tuple[str, Answers]:
    """The message about an unclear name, and the likeliest answer if a --separator could be right."""
    separator = unclear.joiner if unclear.joiner.isspace() else unclear.joiner.strip()
    could_be_range = separator == "-" and _COULD_BE_RANGE.search(unclear.name)
    answers: Answers = {}
    if uses_plus or could_be_range:
        hint = "list every good of a bundle, joined by +"
    else:
        answers["separator"] = separator
        hint = f"pass {flags(**answers)} to split there"
    problem = f"{unclear.name!r} could be one good, or several joined by {separator!r}"
    return f"{problem}; {hint}, or pass --separator + to keep it whole", answers


def _expanded(cut: _CutBundles, goods_by_piece: list[list[_GoodAndUnits]]) -> Mentions:
    """Replace each occurrence of a piece by a mention of each of its goods."""
    # The goods of all the distinct pieces are laid end to end. Each mention is then an index into that list.
    names = Categorical.of([good for goods in goods_by_piece for good, _ in goods])
    units = np.array([amount for goods in goods_by_piece for _, amount in goods], dtype=float)
    piece_lengths = np.array([len(goods) for goods in goods_by_piece], dtype=np.intp)
    if (piece_lengths > 1).any():
        piece_starts = np.cumsum(piece_lengths) - piece_lengths
        lengths = piece_lengths[cut.pieces.codes]
        indices = _concatenated_ranges(piece_starts[cut.pieces.codes], lengths)
        rows = np.repeat(cut.rows, lengths)
    else:
        indices = cut.pieces.codes
        rows = cut.rows
    return Mentions(rows, Categorical(names.distinct, names.codes[indices]), units[indices])


def _concatenated_ranges(starts: Ints, lengths: Ints) -> Ints:
    """`range(start, start + length)` for each start and length, one after another."""
    first_outputs = np.cumsum(lengths) - lengths
    offsets = np.arange(lengths.sum()) - np.repeat(first_outputs, lengths)
    return np.asarray(np.repeat(starts, lengths) + offsets)
