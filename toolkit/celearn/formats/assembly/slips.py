"""Names that are one slip of the keyboard apart."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import combinations, permutations

from celearn.formats.text.names import alike

_WORD = re.compile(r"[A-Z]?[^\W\d_A-Z]{2,}|[A-Z]{3,}(?![^\W\d_A-Z])")
"""A run of letters. A capital starts a new one, so RoomA ends in a letter of its own."""
_MARK = re.compile(r"(?<!\d)[\s.,;:!?'’\"_-]+|[\s.,;:!?'’\"_-]+(?!\d)|(?<![\d.,])0+(?=\d)|(?<=\d)\.0$")
"""Spaces and punctuation outside numbers, and the zeros that a spreadsheet adds or drops."""
MOST_REPORTED = 20
_LENGTHS = range(3, 40)


def slips(names: Iterable[str]) -> Iterator[tuple[str, str]]:
    """The pairs that differ only in marks, or by one slip in one word."""
    by_text = {name.lower(): name for name in names}
    for group in alike(by_text, lambda text: _MARK.sub("", text.replace("&", "and")) or text):
        yield from ((by_text[first], by_text[second]) for first, second in combinations(group, 2))
    neighbours = _neighbours({word.lower() for word in _WORD.findall("\n".join(by_text.values()))})
    for text, name in by_text.items() if neighbours else ():
        for word in _WORD.finditer(name):
            for other in sorted(neighbours.get(word[0].lower(), ())):
                slip = (name[: word.start()] + other + name[word.end() :]).lower()
                if slip in by_text and text < slip:
                    yield name, by_text[slip]


def _neighbours(words: set[str]) -> dict[str, set[str]]:
    """For each word, those with a letter added, dropped or changed, or with two letters swapped.

    Words of three letters that differ in one are seldom the same word, as Ana and Ann show.
    """
    by_gap = defaultdict(list)
    neighbours = defaultdict(set)
    for word in (word for word in words if len(word) in _LENGTHS):
        for k in range(len(word)):
            shorter = word[:k] + word[k + 1 :]
            swapped = word[:k] + word[k : k + 2][::-1] + word[k + 2 :]
            if swapped in words and swapped != word:
                neighbours[word].add(swapped)
            if len(shorter) in _LENGTHS:
                by_gap[k, shorter].append(word)
    for (_, shorter), group in by_gap.items():
        for first, second in permutations([*group, shorter] if shorter in words else group, 2):
            neighbours[first].add(second)
    return neighbours
