"""From the bundles of some files, as they were spelled, to the goods in each."""

import re
from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from celearn.formats.entries import Coded, Goods, Spelling
from celearn.formats.input_file import InputFile
from celearn.formats.text.bundles import UnclearNameError, enclosed_bundles, pieces, split_names, with_units
from noisy_markets.arrays import Floats, Ints, first_true
from noisy_markets.errors import InputError

Piece = str | tuple[str, float]
"""Text that may yet be cut or counted, or a whole good with its units."""


class Contents(NamedTuple):
    """Bundle `rows[k]` holds `units[k]` of the good `names[goods[k]]`. A good may come twice in a bundle."""

    names: list[str]
    rows: Ints
    goods: Ints
    units: Floats


def contents_of(
    spellings: list[Spelling],
    declared: set[str],
    source: InputFile,
    error: Callable[[int, str], InputError],
    *,
    counts_units: bool,
) -> Contents:
    """Cut each bundle into pieces, and decide once for each distinct piece what it stands for.

    `declared` goods are never cut. `error` makes the error for a problem with the k-th bundle.
    """
    separator = source.options.separator
    texts = [spelling for spelling in spellings if isinstance(spelling, str) and spelling not in declared]
    enclosed = enclosed_bundles(texts) if separator in (None, ",") else {}
    _check_not_ticks(enclosed, source)
    index: dict[Piece, int] = defaultdict(lambda: len(index))
    whole = enclosed | {good: (good,) for good in declared}
    codes: list[int] = []
    sizes = []
    for spelling in spellings:
        goods_listed = whole.get(spelling) if isinstance(spelling, str) else spelling
        cut = pieces(str(spelling), separator) if goods_listed is None else _listed(goods_listed)
        codes += map(index.__getitem__, cut)
        sizes.append(len(cut))
    piece_codes = np.array(codes, dtype=np.intp)
    rows = np.repeat(np.arange(len(spellings)), np.array(sizes, dtype=np.intp))

    def piece_error(name: str, problem: str) -> InputError:
        code = next(code for piece, code in index.items() if isinstance(piece, str) and name in piece)
        return error(rows[first_true(piece_codes == code)], problem)

    uses_plus = any("+" in text and text not in enclosed for text in texts)
    meanings = _meanings(list(index), declared, source, piece_error, uses_plus=uses_plus, counts_units=counts_units)
    goods = Coded.of([good for meaning in meanings for good, _ in meaning])
    units = np.array([count for meaning in meanings for _, count in meaning], dtype=float)
    lengths = np.array([len(meaning) for meaning in meanings], dtype=np.intp)
    if (lengths > 1).any():  # Each mention of a piece becomes a mention of each of its goods.
        repeats = lengths[piece_codes]
        offsets = np.arange(repeats.sum()) - np.repeat(np.cumsum(repeats) - repeats, repeats)
        piece_codes = np.repeat((np.cumsum(lengths) - lengths)[piece_codes], repeats) + offsets
        rows = np.repeat(rows, repeats)
    return Contents(goods.distinct, rows, goods.codes[piece_codes], units[piece_codes])


def _listed(goods: Goods) -> list[Piece]:
    return list(goods.items()) if isinstance(goods, Mapping) else [(good, 1) for good in goods]


def _check_not_ticks(enclosed: dict[str, Goods], source: InputFile) -> None:
    sizes = {len(goods) for goods in enclosed.values()}
    are_bits = all(re.fullmatch(r"[\[(][01, ]+[])]", text) for text in enclosed)
    if len(enclosed) > 1 and are_bits and len(sizes) == 1 and sizes != {1}:
        raise source.error(f"{next(iter(enclosed))!r} looks like a row of ticks; give each good a column")


def _meanings(
    found: list[Piece],
    declared: set[str],
    source: InputFile,
    error: Callable[[str, str], InputError],
    *,
    uses_plus: bool,
    counts_units: bool,
) -> list[list[tuple[str, float]]]:
    """The goods and units that each piece stands for."""
    options = source.options
    known = declared | {piece[0] for piece in found if isinstance(piece, tuple)}
    typed = {piece.strip() for piece in found if isinstance(piece, str)} - declared
    parts_of: dict[str, list[str]] = {}
    if options.separator is None and not options.as_written:
        try:
            parts_of, notes = split_names(typed, known, uses_plus=uses_plus)
        except UnclearNameError as unclear:
            raise error(unclear.name, str(unclear)) from None
        for note in notes:
            source.warn(note)
    names = {part for name in typed for part in parts_of.get(name, [name])}
    if not counts_units:
        _check_uncounted(names, known, source, error)
    meanings = []
    for piece in found:
        if isinstance(piece, tuple):
            meanings.append([piece])
        else:
            parts = parts_of.get(piece.strip(), [piece.strip()])
            meanings.append(
                [with_units(part) if counts_units and part not in declared else (part, 1) for part in parts]
            )
    return meanings


def _check_uncounted(
    names: set[str], known: set[str], source: InputFile, error: Callable[[str, str], InputError]
) -> None:
    """Without a supply, 2*A is a name. Beside A it could as well be two units."""
    cure = "to count units, state the supply, as in --supply A=3"
    for name in sorted(names):
        good, _ = with_units(name)
        if good != name and source.options.separator is None and not source.options.as_written:
            if good in names or good in known:
                raise error(
                    name, f"{name!r} could be several units or one good; {cure}, or pass --separator + for a name"
                )
            source.warn(f"read {name!r} as one good ({cure})")
