"""Rows and columns that sum up the others, known by their label and their arithmetic."""

import re
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from celearn.formats.headers import plain
from celearn.formats.input_file import InputFile
from celearn.support.arrays import Bools, Floats

_Statistic = Callable[..., Any]
_SUMS = "totals?|totaal|totale|totalt|sums?|summe|summa|suma|somme|somma|soma|gesamt\\w*|insgesamt|razem|celkem|toplam"
_WORDS: dict[str, tuple[_Statistic, ...]] = {
    rf"(?:\w+ )*(?:sub|grand)? ?(?:{_SUMS}|yhteensä|итого|всего|сумма|合计|总计|合計|総計|합계|σ|∑)(?: .*)?": (
        np.nansum,
    ),
    r"all(?: \w+)?|overall|everyone|everything|combined": (np.nansum, np.nanmean),
    r"(?:\w+ )*(?:averages?|avg|means?|mittelwert|durchschnitt|moyenne|media|média|promedio|gemiddelde|среднее|"
    r"平均值?|평균)(?: .*)?": (np.nanmean,),
    r"median(?: .*)?": (np.nanmedian,),
    r"(?:max|maximum|highest|best)(?: bid| value)?": (np.nanmax,),
    r"(?:min|minimum|lowest)(?: bid| value)?": (np.nanmin,),
    r"std|sd|st ?dev|std dev|standard deviation": (partial(np.nanstd, ddof=1), np.nanstd),
    r"count": (lambda block, axis: (~np.isnan(block)).sum(axis=axis),),
}
_ANY = re.compile("|".join(f"(?:{pattern})" for pattern in _WORDS))
_NO_NAME = re.compile(r"(?:grand|sub) ?totals?|(?:\w+ )+totals?|averages?|avg|median|totals|sum of .*")
"""Labels that no buyer or good would have."""
_TELLING = 100.0
"""An unlabelled match counts once the chance of it is about one in this many."""


def is_summary_word(label: str) -> bool:
    """Whether a label could head a summary."""
    return _ANY.fullmatch(plain(label)) is not None


def is_name(label: str, *, rows: int = 1) -> bool:
    """Whether a label on this many rows is more likely a buyer than a summary, though a bid may equal one."""
    return plain(label) in ("max", "min", "best") or (rows > 1 and not _NO_NAME.fullmatch(plain(label)))


def summaries(
    table: Floats,
    suspects: dict[int, str],
    source: InputFile,
    place: Callable[[int], str],
    *,
    layout: str,
    could_bid: Callable[[int], bool] = lambda _: False,
) -> Bools:
    """Which rows of `table` are summaries. `suspects` gives the label of each row that might be one.

    Label and arithmetic together settle it. One alone is refused where it is telling, unless the user named the
    layout. `could_bid` marks a row that reads as well as a true bid.
    """
    skipped, start, forced = np.zeros(len(table), dtype=bool), 0, source.options.layout is not None
    unsuspected = np.ones(len(table), dtype=bool)
    unsuspected[[row for row, label in suspects.items() if not label or is_summary_word(label)]] = False
    keep = f"delete it, or pass --layout {layout} to read it like the others"
    for row, label in sorted(suspects.items()):
        statistics = [s for pattern, own in _WORDS.items() if re.fullmatch(pattern, plain(label)) for s in own]
        above, what = table[:row][~skipped[:row]], f"{place(row)}, {label!r},"
        blocks = (
            [above, table[start:row], table[row + 1 :][unsuspected[row + 1 :]]]
            if len(suspects) < 2000
            else [table[start:row]]
        )
        if label and not statistics:
            others = np.delete(table, np.append(np.flatnonzero(skipped), row), axis=0)
            odds = max(_odds(table[row], others, np.nansum), _odds(table[row], others, np.nanmean) if row else 0.0)
            if odds >= _TELLING and not forced:
                raise source.error(f"{what} is the sum or the mean of the others; {keep}")
            if odds > 4 and not forced:
                source.doubt(f"{what} was read like the others, though it equals their sum or mean")
        elif any(_matches(table[row], block, s) for block in blocks for s in statistics or [np.nansum, np.nanmean]):
            if _NO_NAME.fullmatch(plain(label)) or not (could_bid(row) or (is_name(label) and not skipped.any())):
                skipped[row], start = True, row + 1
                source.doubt(f"skipped {what} which sums up the others")
            elif not forced:
                raise source.error(f"{what} could be a bid or a summary of the others; {keep}")
        elif label and not forced and (_NO_NAME.fullmatch(plain(label)) or _nearly(table[row], above, statistics[0])):
            raise source.error(f"{what} looks like a summary, but its numbers do not add up; {keep}")
    return skipped


def _expected(row: Floats, block: Floats, statistic: _Statistic) -> tuple[Floats, Floats]:
    """The row's cells and the statistic of their columns, where the block has enough numbers to tell."""
    least = 1 if statistic is np.nansum else 2
    filled = np.count_nonzero(~np.isnan(block), axis=0)
    known = ~np.isnan(row) & (filled >= (least if statistic not in (np.nanmean, np.nanmax, np.nanmin) else 1))
    copied = filled[known].max(initial=0) < 2 and np.isnan(row[filled > 0]).any()
    if copied or len(block) < least or not known.any() or np.nan_to_num(row[filled == 0]).any():
        return np.array([0.0]), np.array([np.inf])
    return row[known], statistic(block[:, known], axis=0)


def _matches(row: Floats, block: Floats, statistic: _Statistic) -> bool:
    """Equal, up to the rounding of the digits shown."""
    shown, exact = _expected(row, block, statistic)
    steps = np.array(list(map(_last_digit, shown)))
    if statistic is np.nansum:
        steps = np.where(steps < 1, steps * len(block), 0.0)
    return bool(
        np.all(
            np.abs(shown - exact) <= 0.5001 * steps * (statistic not in (np.nanmax, np.nanmin)) + 1e-9 * np.abs(shown)
        )
    )


def _nearly(row: Floats, block: Floats, statistic: _Statistic) -> bool:
    """A total that was left behind by a later edit: right in most columns, or a little off in all."""
    shown, exact = _expected(row, block, statistic)
    misses = np.abs(shown - exact) / np.maximum(np.abs(shown), 1e-300)
    return statistic is np.nansum and len(block) > 1 and len(shown) > 1 and bool(np.median(misses) <= 0.1)


def _odds(row: Floats, block: Floats, statistic: _Statistic) -> float:
    """About how unlikely it is that an ordinary row equals the statistic as this one does; 0 if it does not."""
    shown, exact = _expected(row, block, statistic)
    if len(block) < 2 or not np.all(np.abs(shown - exact) <= 1e-9 * np.abs(shown)):
        return 0.0
    varied = [own for own in block[:, ~np.isnan(row)].T if np.count_nonzero(np.nan_to_num(own)) > 1]
    spans = [
        (np.nansum(own) if statistic is np.nansum else np.nanmax(own) - np.nanmin(own)) / _grain(own) for own in varied
    ]
    return float(np.prod(np.clip(spans[:20], 1.0, 1e6))) if varied else 0.0


def _last_digit(number: float) -> float:
    return next(
        (10.0**-places for places in range(9) if abs(round(number, places) - number) <= 1e-12 * abs(number)), 1e-9
    )


def _grain(numbers: Sequence[float] | Floats) -> float:
    """The largest step that all the numbers are multiples of: round numbers add up by chance more often."""
    known = [number for number in numbers[:50] if abs(number) < 1e9]
    step = min(map(_last_digit, known), default=1.0)
    return step * max(int(np.gcd.reduce([round(number / step) for number in known] or [1])), 1)
