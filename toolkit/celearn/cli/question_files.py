"""The files that tell a user what to ask next."""

import math
from collections.abc import Iterable, Sequence
from itertools import chain, repeat

import numpy as np

from celearn.evidence.source import Questions
from celearn.formats.writing import Speller, write_table
from celearn.market import Pairs
from noisy_markets.errors import require
from noisy_markets.files import PathLike

MAX_SHEET_ROWS = 1_000_000


def write_queries(pairs: Pairs, questions: Questions, path: PathLike) -> None:
    """Write `buyer,bundle,count`, one row per pair to ask about."""
    keys, firsts, which = np.unique(
        2 * questions.positions + questions.held_out, return_index=True, return_inverse=True
    )
    merged = questions.take(firsts)._replace(counts=np.bincount(which, questions.counts, len(keys)).astype(np.intp))
    merged = merged.take(np.argsort(firsts))
    labels, hints = _hints(merged)
    rows = zip(Speller(pairs, path).rows(merged.positions), merged.counts.tolist(), hints, strict=False)
    write_table(path, ["buyer", "bundle", "count", *labels], ((*pair, count, *hint) for pair, count, hint in rows))


def write_sheet(pairs: Pairs, questions: Questions, path: PathLike) -> None:
    """Write one blank row for each answer wanted."""
    require(
        questions.total <= MAX_SHEET_ROWS,
        f"{path}: {questions.total:,} answers are too many for a sheet; use --next, or a looser target",
    )
    stating = ~np.isnan(questions.widths)
    blanks = ["value"]
    if stating.any():
        blanks = ["low", "high"] if stating.all() else ["value", "low", "high"]
    labels, hints = _hints(questions)
    rows = zip(Speller(pairs, path).rows(questions.positions), hints, questions.counts.tolist(), strict=False)
    lines = (repeat((*pair, *[""] * len(blanks), *hint), count) for pair, hint, count in rows)
    write_table(path, ["buyer", "bundle", *blanks, *labels], chain.from_iterable(lines))


def _hints(questions: Questions) -> tuple[list[str], Iterable[Sequence[object]]]:
    """The columns width and check, where any row needs them."""
    columns: dict[str, Sequence[object]] = {}
    if not np.isnan(questions.widths).all():
        columns["width"] = [
            "" if not 0 < width < math.inf else _rounded_down(width) for width in questions.widths.tolist()
        ]
    if questions.held_out.any():
        columns["check"] = np.where(questions.held_out, "x", "").tolist()
    return list(columns), zip(*columns.values(), strict=True) if columns else repeat(())


def _rounded_down(width: float) -> float:
    step = 10.0 ** (math.floor(math.log10(width)) - 1)
    return float(f"{math.floor(width / step) * step:.2g}")
