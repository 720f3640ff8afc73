"""Names that are one slip of the keyboard apart."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import combinations

_WORD = re.compile(r"[^\W\d_A-Z]{2,}|[A-Z][^\W\d_A-Z]+|[A-Z]{2,}(?![^\W\d_A-Z])")
"""A run of letters. A capital starts a new one, so RoomA ends in a letter of its own."""
_SHORTEST = 4
"""Shorter words that differ in a letter are seldom one word, as am and pm show."""
_MARK = re.compile(r"(?<!\d)[\s.,;:!?'’\"_-]+|[\s.,;:!?'’\"_-]+(?!\d)|(?<![\d.,])0+(?=\d)|(?<=\d)\.0$")
"""Spaces and punctuation outside numbers, and the zeros that a spreadsheet adds or drops."""
_LONGEST = 200
_MOST_ALIKE = 4
"""More names than this that differ in one place are a series."""


def slips(names: Iterable[str]) -> Iterator[tuple[str, str]]:
    """The pairs that differ only in marks, or in one letter of a word: added, dropped, changed, or swapped."""
    groups: dict[tuple[str, str], dict[str, None]] = defaultdict(dict)
    for name in names:
        for key in _keys(name):
            groups[key][name] = None
    for group in groups.values():
        if 1 < len(group) <= _MOST_ALIKE:
            yield from (pair for pair in combinations(group, 2) if pair[0].casefold() != pair[1].casefold())


def _keys(name: str) -> Iterator[tuple[str, str]]:
    """Two names share a key if they are one slip apart."""
    text = name.lower()
    yield "marks", _MARK.sub("", text) or text
    if len(text) != len(name) or len(name) > _LONGEST:
        return
    for word in _WORD.finditer(name):
        start, end = word.span()
        if end - start >= _SHORTEST - 1:  # With one letter more, it is long enough.
            yield from (("letter", f"{text[:k]}\0{text[k:]}") for k in range(start, end + 1))
            yield from (
                ("swap", f"{text[:k]}\0{''.join(sorted(text[k : k + 2]))}{text[k + 2 :]}")
                for k in range(start, end - 1)
            )
        if end - start >= _SHORTEST:
            yield from (("letter", f"{text[:k]}\0{text[k + 1 :]}") for k in range(start, end))
