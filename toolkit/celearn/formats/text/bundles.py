"""From a bundle as it was typed to its pieces."""

import re

from celearn.formats.entries import Goods
from celearn.formats.text.names import QUOTED, Verbatim, unquoted

_ITEM = re.compile(rf"\s*(?:(?:np\.\w+\()?({QUOTED}|-?\d+)\)?)\s*(?::\s*(\d+)\s*)?[,;]?")
_ENCLOSED = re.compile(r"(?:frozenset|set|c)?(?:\(\{(.*)\}\)|\{(.*)\}|\[(.*)\]|\((.*)\))", re.DOTALL)
_COUNTED = re.compile(r"([-+]?\d[\d.,]*)\s*[*×]\s*(.+)", re.DOTALL)


def pieces(text: str, separator: str | None) -> list[str]:
    """A bundle's text cut at `separator`, or else at +. The pieces may have space around them."""
    if not text:
        return []
    if separator is None:
        return text.split("+")
    if separator == "":
        return list(text)
    word = separator.strip()
    if word.isalpha():
        return re.split(rf"\s+{re.escape(word)}\s+", text)
    return text.split(word or None)


def with_units(piece: str) -> tuple[str, float]:
    """The good and the units in a piece such as 2*A. Units that are no whole number come back as −1."""
    match = _COUNTED.fullmatch(piece)
    if not match:
        return piece, 1
    return match[2], float(match[1]) if match[1].isdecimal() else -1


def enclosed_bundles(texts: list[str]) -> dict[str, Goods]:
    """The goods of those `texts` that are written as a set, a tuple, a list or a dict."""
    found: dict[str, Goods] = {}
    lone_names = {}
    for text in [text for text in texts if text.endswith((")", "]", "}"))]:
        match = _ENCLOSED.fullmatch(text)
        if not match:
            continue
        inner = match[match.lastindex or 0].strip()
        goods = _quoted_goods(inner)
        if goods is not None:
            found[text] = goods
        elif not re.match(r"[^({\[]*[)}\]]", inner):  # In "(a) or (b)" the outer brackets are no pair.
            bare = re.split("[;+]" if ";" in inner else "[,+]", inner.rstrip(",;"))
            goods = tuple(good.strip(" '\"‘’“”") for good in bare)
            if len(goods) > 1 or inner.endswith(",") or "{" in text[: match.start(match.lastindex or 0)]:
                found[text] = goods
            else:
                lone_names[text] = goods
    # One name in brackets, such as "(spare)", keeps them unless the file writes its other bundles so.
    openings = {text[0] for text in found}
    return found | {text: goods for text, goods in lone_names.items() if text[0] in openings}


def _quoted_goods(inner: str) -> Goods | None:
    """The goods of a list whose items are all numbers or in quotes."""
    items = list(_ITEM.finditer(inner))
    if sum(len(item[0]) for item in items) != len(inner) or re.fullmatch(r"\d+(?:-\d+)+", inner):
        return None
    goods = []
    for item in items:
        good = unquoted(item[1]) if item[1][0] in "'\"" else Verbatim(item[1])
        if good is None:
            return None
        goods.append(good)
    if any(item[2] for item in items):
        return {good: int(item[2] or 1) for good, item in zip(goods, items, strict=True)}
    return tuple(goods)
