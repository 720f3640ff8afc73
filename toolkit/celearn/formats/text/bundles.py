"""Parse a bundle that is written in a known way: as 2*A+B, with a stated separator, or in brackets as {A, B}.

`joiners` decides whether anything else, such as a comma, joins goods.
"""

import re

from celearn.formats.entries import Goods
from celearn.formats.text.names import QUOTED, Verbatim, unquoted

_WITH_UNITS = re.compile(r"(?P<units>[-+]?\d[\d.,]*)\s*[*×]\s*(?P<good>.+)", re.DOTALL)
_WITH_EXPONENT = re.compile(r"\d\.\d+e\+\d+")
"""NumPy writes the number of a good as 1.0e+00, in which the + joins nothing."""
_ENCLOSED = re.compile(r"(?:frozenset|set|c)?(?:\(\{(.*)\}\)|\{(.*)\}|\[(.*)\]|\((.*)\))", re.DOTALL)
"""A collection as Python or R prints it. Each kind of brackets has its own group, which holds the text inside."""
_CLOSES_BEFORE_OPENING = re.compile(r"[^({\[]*[)}\]]")
_LITERAL_ITEM = re.compile(
    rf"\s*(?:np\.\w+\()?(?P<good>{QUOTED}|-?\d+)\)?"  # 'A' or 7, perhaps as np.int64(7)
    r"\s*(?::\s*(?P<units>\d+)\s*)?"  # In a dict, the units follow a colon.
    r"[,;]?"
)
_NUMBER_RANGE = re.compile(r"\d+(?:-\d+)+")
"""Text such as 1-3, which is not the list of 1 and −3."""


def pieces(text: str, separator: str | None) -> list[str]:
    """Cut a bundle's text at the `separator`, or at + if that is None. The pieces may have space around them."""
    if not text:
        return []
    if separator is None:
        is_one_number = "e+" in text and _WITH_EXPONENT.fullmatch(text)
        return [text] if is_one_number else text.split("+")
    if separator == "":  # Each character is a good.
        return list(text)
    mark = separator.strip()
    if not mark:  # Any white space separates.
        return text.split()
    if mark.isalpha():  # A word such as "and" must stand by itself, or it would cut Sandy.
        return re.split(rf"\s+{re.escape(mark)}\s+", text)
    return text.split(mark)


def with_units(piece: str) -> tuple[str, float]:
    """The good and the units in a piece such as 2*A. Units that are not plain digits come back as −1."""
    match = _WITH_UNITS.fullmatch(piece)
    if not match:
        return piece, 1
    units = float(match["units"]) if match["units"].isdecimal() else -1
    return match["good"], units


def without_units(piece: str) -> str:
    """The good in a piece such as 2*A."""
    good, _ = with_units(piece)
    return good


def enclosed_bundles(texts: list[str]) -> dict[str, Goods]:
    """The goods of each of those `texts` that is written as a set, a tuple, a list or a dict."""
    bundles: dict[str, Goods] = {}
    bracketed_names: dict[str, Goods] = {}
    for text in texts:
        if not text.endswith((")", "]", "}")):  # This is much quicker than the regular expression.
            continue
        match = _ENCLOSED.fullmatch(text)
        if not match:
            continue
        assert match.lastindex is not None
        opening = text[: match.start(match.lastindex)]
        inside = match[match.lastindex].strip()

        literal_goods = _literal_goods(inside)
        if literal_goods is not None:
            bundles[text] = literal_goods
        elif not _CLOSES_BEFORE_OPENING.match(inside):  # In "(a) or (b)" the outer brackets are no pair.
            goods = _bare_goods(inside)
            if len(goods) > 1 or inside.endswith(",") or "{" in opening:
                bundles[text] = goods
            else:
                bracketed_names[text] = goods

    # One name in brackets, such as "(spare)", keeps its brackets unless the file writes its other bundles so.
    first_characters = {text[0] for text in bundles}
    for text, goods_inside in bracketed_names.items():
        if text[0] in first_characters:
            bundles[text] = goods_inside
    return bundles


def _bare_goods(inside: str) -> tuple[str, ...]:
    """The goods of a list such as `A, B`. If the list has semicolons, its commas belong to the names."""
    separators = "[;+]" if ";" in inside else "[,+]"
    items = re.split(separators, inside.rstrip(",;"))
    return tuple(item.strip(" '\"‘’“”") for item in items)


def _literal_goods(inside: str) -> Goods | None:
    """The goods of a list or a dict whose items are all whole numbers or in quotes. Otherwise None."""
    items = list(_LITERAL_ITEM.finditer(inside))
    items_cover_text = sum(len(item.group()) for item in items) == len(inside)
    if not items_cover_text or _NUMBER_RANGE.fullmatch(inside):
        return None
    goods = []
    for item in items:
        literal = item["good"]
        good = unquoted(literal) if literal.startswith(("'", '"')) else Verbatim(literal)
        if good is None:
            return None
        goods.append(good)
    if not any(item["units"] for item in items):
        return tuple(goods)
    return {good: int(item["units"] or 1) for good, item in zip(goods, items, strict=True)}
