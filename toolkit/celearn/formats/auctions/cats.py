"""The CATS format, as CATS and SATS write it, and the benchmark sets that open with a bare `goods bids` line."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from celearn.formats.entries import Categorical, Entries
from celearn.formats.input_file import MAX_ROWS, InputFile
from celearn.formats.text.numbers import parse_numbers
from noisy_markets.arrays import Floats, Ints
from noisy_markets.markets import MAX_GOODS, numbered

_OPENING = re.compile(
    r"(?:\s*+%[^\r\n]*+)*+(?:\s*+(?:goods|bids|dummy)[ \t]+\d+\s*?(?:%|[\r\n]|$)"
    r"|(?:\s*[\r\n])? *\d+[ \t]+\d+[ \t]*#?[ \t]*[\r\n]\s*(?:%|\d[\d.]*[ \t]+\d))",
    re.IGNORECASE,
)
_INTEGER = re.compile(r"-?\d{1,18}", re.ASCII)
_GOOD = re.compile(r"-?\d{1,18}|[^\W\d][\w.-]*")
_COUNTS = ("goods", "bids", "dummy")


class _Bid(NamedTuple):
    line: int
    number: str
    value: str
    goods: list[str]


def is_cats(text: str) -> bool:
    """Whether the first line that is no comment gives a count, or just two numbers."""
    return _OPENING.match(text) is not None


def read_cats(source: InputFile) -> Entries:
    """Bids that share dummy good d belong to "bidder d". A bid without one is the buyer "bid <its id>"."""
    source.check_lines()
    rest = _lines(source)
    lines = list(islice(rest, len(_COUNTS) + 1))
    counts = _counts(lines, source)
    source.check_size(bids=counts["bids"], goods=counts["goods"])
    lines += rest
    bare = lines[0][1][0].isdigit()
    body = lines[1 if bare else len(counts) :]
    ended = not bare or any("#" in words for _, words in body[:50])
    bids = list(_ended_bids(body, source) if ended else _bare_bids(body, source))
    if bare and len(bids) == counts["goods"] != counts["bids"] <= MAX_GOODS:
        counts = {"goods": counts["bids"], "bids": counts["goods"]}
    if len(bids) > counts["bids"]:
        problem = f"there are more than the {counts['bids']} bids declared; correct the count"
        raise source.error(problem, bids[counts["bids"]].line)
    if len(bids) < counts["bids"]:
        problem = f"it ends after {len(bids)} of {counts['bids']} bids; it is truncated, so copy it again"
        problem += ", or pass --no-header --no-names if it is a matrix" if bare else ""
        raise source.error(problem, lines[-1][0])
    seen = dict[int, _Bid]()
    for bid in bids:
        if seen.setdefault(int(bid.number), bid) is not bid:
            raise source.error(f"two bids have the id {bid.number}; renumber one", bid.line)
    goods = _goods(bids, counts, source, dummies=ended)
    owned = _owned(bids, set(goods), source)
    buyers, bundles = (
        Categorical.of([buyer for buyer, _ in owned]),
        Categorical.of([tuple(bundle) for _, bundle in owned]),
    )
    starts = np.array([bid.line for bid in bids], dtype=np.intp)
    values = written_numbers(source, [bid.value for bid in bids], starts)
    return Entries(source, "CATS", buyers, bundles, values, starts, goods=goods)


def written_numbers(source: InputFile, texts: list[str], lines: Ints) -> Floats:
    """Values that a program wrote, so that a point marks no thousands."""
    decimal = source.options.decimal or (None if any("," in text for text in texts) else ".")
    return parse_numbers(texts, lambda k, problem, **answers: source.error(problem, lines[k], **answers), decimal, ".")


def _lines(source: InputFile) -> Iterator[tuple[int, list[str]]]:
    for line, text in enumerate(re.finditer(r"([^\r\n]*)(?:\r*\n|\r|$)", source.text), start=1):
        words = text[1].partition("%")[0].replace("#", " # ").split()
        if words:
            yield line, words
        source.check_extent(rows=line)


def _counts(lines: list[tuple[int, list[str]]], source: InputFile) -> dict[str, int]:
    first, opening = lines[0]
    if opening[0].isdigit():
        lines = [(first, [name, count]) for name, count in zip(_COUNTS[:2], opening, strict=False)]
    counts = {}
    for line, words in lines:
        name = words[0].casefold()
        if name not in _COUNTS or name in counts:
            break
        limit = MAX_GOODS if name == "goods" else MAX_ROWS
        if len(words) != 2 or not _INTEGER.fullmatch(words[1]) or not 0 <= int(words[1]) <= limit:
            raise source.error(f"`{words[0]}` takes one whole number from 0 to the limit of {limit:,}", line)
        counts[name] = int(words[1])
    if not {"goods", "bids"} <= counts.keys():
        raise source.error("the `goods` and `bids` lines must come before the bids", line)
    return counts


def _ended_bids(body: list[tuple[int, list[str]]], source: InputFile) -> Iterator[_Bid]:
    """A bid runs to its #, over any number of lines."""
    words, start = list[str](), 0
    for line, word in ((line, word) for line, on_line in body for word in on_line):
        start = start if words else line
        if word != "#":
            words += word.replace(",", " ").split() if len(words) > 1 else [word]  # A value's comma is its own.
        elif len(words) >= 2 and _INTEGER.fullmatch(words[0]) and all(map(_GOOD.fullmatch, words[2:])):
            yield _Bid(start, words[0], words[1], [str(int(g)) if _INTEGER.fullmatch(g) else g for g in words[2:]])
            words = []
        else:
            words.append(word)
            break
    if words:
        raise source.error("a bid reads `id value good... #`; the file may be truncated here", start)


def _bare_bids(body: list[tuple[int, list[str]]], source: InputFile) -> Iterator[_Bid]:
    """A line reads `value good...`, or starts with its number if all lines do."""
    firsts = [words[0] for _, words in body]
    counted = any(firsts == list(map(str, range(start, start + len(body)))) for start in (0, 1))
    skip = counted and all(len(words) > 2 for _, words in body)
    if skip and len(body) < 5 and all(words[1].isdigit() for _, words in body):
        raise source.error("the first numbers could be ids or values; write `id value good... #`", body[0][0])
    for number, (line, words) in enumerate(body):
        value, goods = words[skip], " ".join(words[skip + 1 :]).replace(",", " ").split()
        if not goods or not all(map(_INTEGER.fullmatch, goods)):
            raise source.error("a bid reads `value good...`; the file may be truncated here", line)
        yield _Bid(line, words[0] if skip else str(number), value, [str(int(good)) for good in goods])


def _goods(bids: list[_Bid], counts: dict[str, int], source: InputFile, *, dummies: bool) -> list[str]:
    """The goods that are for sale. Any other number in a bid is a dummy."""
    used = {good: bid.line for bid in reversed(bids) for good in bid.goods}
    names, size = sorted(good for good in used if not _INTEGER.fullmatch(good)), counts["goods"]
    numbers = {int(good): line for good, line in used.items() if _INTEGER.fullmatch(good)}
    if names and (len(names) > size or any(0 <= number < size for number in numbers)):
        problem = f"{names[-1]!r} is not among the {size} goods declared; name all of them, or number all of them"
        raise source.error(problem, used[names[-1]])
    first = 0 if dummies or 0 in numbers else 1
    limit = size + counts.get("dummy", math.inf if dummies else first)
    for number in sorted(numbers):
        if number >= limit or (number < 0 and not dummies):
            problem = f"good {number} is past the declared goods and dummies; correct one or the other"
            raise source.error(problem, numbers[number])
    return names or list(numbered(size + first)[first:])


def _owned(bids: list[_Bid], goods: set[str], source: InputFile) -> list[tuple[str, list[str]]]:
    """Each bid's buyer and goods. A dummy that spans the bids of another can only stay a good, which is as exact."""
    holders, buyers = defaultdict(list), dict[int, str]()
    for k, bid in enumerate(bids):
        for good in set(bid.goods) - goods:
            holders[good].append(k)
    if not holders and re.search(r"%.*generated by SATS", source.text[: 2**16]):
        source.notes.append("SATS wrote it for one bidder, so all its bids are one buyer's")
        return [("bidder 0", bid.goods) for bid in bids]
    kept = []
    for dummy in sorted(holders, key=lambda dummy: (int(dummy) >= 0, -int(dummy))):
        if buyers.keys().isdisjoint(holders[dummy]):
            buyers |= dict.fromkeys(holders[dummy], dummy)
        else:
            kept.append(dummy)
    if kept:
        source.notes.append(f"{len(kept):,} dummies, such as {kept[0]}, span several buyers and count as goods")
    return [
        (f"bidder {buyers[k]}" if k in buyers else f"bid {bid.number}", [g for g in bid.goods if g != buyers.get(k)])
        for k, bid in enumerate(bids)
    ]
