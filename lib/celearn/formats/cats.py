"""The CATS format, as CATS and SATS write it."""

import re
from collections.abc import Iterator

from celearn.formats.bid_list import BidList
from celearn.formats.input_file import MAX_ROWS, InputFile
from celearn.formats.numbers import parse_numbers
from celearn.market import Market
from celearn.market.naming import MAX_GOODS, numbered

_OPENING = re.compile(r"(?:\s*+%[^\r\n]*+)*+\s*+(?:goods|bids|dummy)[ \t]+\d+\s*?(?:%|[\r\n]|$)", re.IGNORECASE)
_INTEGER = re.compile(r"-?\d{1,18}", re.ASCII)


def is_cats(text: str) -> bool:
    """Whether the first line that is no comment is one of the three counts."""
    return _OPENING.match(text) is not None


def read_cats(source: InputFile) -> Market:
    """Bids that share dummy good d belong to "bidder d". A bid without one is the buyer "bid <its id>"."""
    counts: dict[str, int] = {}
    rows: list[tuple[str, list[str]]] = []
    values, lines, ids = [], [], set()
    for line, words in _lines(source):
        if words[0].casefold() in ("goods", "bids", "dummy") and not rows:
            counts[words[0].casefold()] = _count(words, source, line)
            continue
        if not {"goods", "bids"} <= counts.keys():
            raise source.error("the `goods` and `bids` lines must come before the bids", line)
        if words[-1] != "#" or len(words) < 3 or not all(map(_INTEGER.fullmatch, [words[0], *words[2:-1]])):
            raise source.error("a bid reads `id value good... #`; the file may be truncated here", line)
        if int(words[0]) in ids:
            raise source.error(f"two bids have the id {words[0]}; renumber one", line)
        if len(rows) == counts["bids"]:
            raise source.error(f"there are more than the {counts['bids']} bids declared; correct `bids`", line)
        ids.add(int(words[0]))
        rows.append(_bid(words, counts, source, line))
        values.append(words[1])
        lines.append(line)
    if len(rows) != counts.get("bids", 0):
        raise source.error(
            f"it ends after {len(rows)} of {counts['bids']} bids; it is truncated, so copy it again", line
        )
    listing = BidList.of(source, rows, lambda k: f"line {lines[k]}", goods=numbered(counts.get("goods", 0)))
    return listing.market(parse_numbers(values, lines, source))


def _lines(source: InputFile) -> Iterator[tuple[int, list[str]]]:
    for line, text in enumerate(re.split(r"\r*\n|\r", source.text), start=1):
        if words := text.partition("%")[0].replace("#", " #").split():
            yield line, words


def _count(words: list[str], source: InputFile, line: int) -> int:
    limit = MAX_GOODS if words[0].casefold() == "goods" else MAX_ROWS
    if len(words) != 2 or not _INTEGER.fullmatch(words[1]) or not 0 <= int(words[1]) <= limit:
        raise source.error(f"`{words[0]}` takes one whole number from 0 to the limit of {limit:,}", line)
    return int(words[1])


def _bid(words: list[str], counts: dict[str, int], source: InputFile, line: int) -> tuple[str, list[str]]:
    goods = [int(word) for word in words[2:-1]]
    dummies = [good for good in goods if not 0 <= good < counts["goods"]]
    if len(dummies) > 1:
        raise source.error("a bid with two dummy goods belongs to no single buyer; keep one", line)
    if dummies and "dummy" in counts and dummies[0] >= counts["goods"] + counts["dummy"]:
        raise source.error(f"good {dummies[0]} is past the declared goods and dummies; correct one or the other", line)
    buyer = f"bidder {dummies[0]}" if dummies else f"bid {words[0]}"
    return buyer, [str(good) for good in goods if good not in dummies]
