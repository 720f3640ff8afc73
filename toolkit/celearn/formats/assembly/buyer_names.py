"""Find the buyers that some files name. Two spellings of one name are merged, and a likely typo is a fault."""

from collections.abc import Iterator, Sequence
from itertools import chain, islice
from typing import Any, NamedTuple

import numpy as np

from celearn.formats.assembly.spellings import respellings
from celearn.formats.assembly.typos import MAX_REPORTED, typo_pairs
from celearn.formats.categorical import Categorical
from celearn.formats.entries import Entries, entry_error
from celearn.formats.questions import flags
from celearn.formats.text.names import Verbatim
from noisy_markets.errors import InputError

_MIN_LONG_NAME = 6
"""Shorter first names often differ in one letter."""


class _Suspect(NamedTuple):
    """A name that may be a typo, and the name that was then intended."""

    typo: str
    intended: str


def buyer_names(files: Sequence[Entries]) -> tuple[Categorical, dict[str, int]]:
    """The buyer of each entry of all the files, and for each spelling of a name the position of its buyer."""
    spelled = Categorical.joined([entries.buyers for entries in files])

    def error(name: str, problem: str, **answers: Any) -> InputError:
        return entry_error(files, spelled.where(lambda spelling: spelling == name), problem, **answers)

    spellings = list(dict.fromkeys(spelled.distinct))
    renamed = respellings(spellings, "buyer", files, known_distinct=lambda _: False, error=error)
    buyer_of_spelling = Categorical.of([renamed.get(name, name) for name in spelled.distinct])
    buyers = Categorical(buyer_of_spelling.distinct, buyer_of_spelling.codes[spelled.codes])
    position_of = dict(zip(spelled.distinct, buyer_of_spelling.codes.tolist(), strict=True))

    source = files[0].source
    if not source.options.as_written:
        suspects = chain(_with_stray_punctuation(files[0], buyers), _likely_typos(files, buyers, position_of))
        for typo, intended in islice(suspects, MAX_REPORTED):
            hint = f"correct it, or pass {flags(roles={typo: 'buyer'})} if they are two buyers"
            source.faults.append(error(typo, f"{typo!r} could be a slip for {intended!r}; {hint}"))
    return buyers, position_of


def _with_stray_punctuation(entries: Entries, buyers: Categorical) -> Iterator[_Suspect]:
    """In any table, a name such as "Ana." beside "Ana" is likely a typo."""
    if not entries.is_table:
        return
    typed = dict.fromkeys(name for name in buyers.distinct if not isinstance(name, Verbatim))
    for name in typed:
        if name.endswith((".", ",", ";", ":")) and name[:-1] in typed and not entries.source.role("row", name):
            yield _Suspect(name, name[:-1])


def _likely_typos(files: Sequence[Entries], buyers: Categorical, position_of: dict[str, int]) -> Iterator[_Suspect]:
    """The names that are one typo from another, where the files suggest that the two are one buyer.

    They suggest it if no file has both names, or if a list has one name in a single row and the other in several.
    In a list of bids, the two must also not bid for the same bundle.
    """
    source = files[0].source
    row_counts = np.bincount(buyers.codes, minlength=len(buyers.distinct))
    is_list = files[0].has_row_per_bid
    has_lone_rows = is_list and (row_counts == 1).any() and (row_counts > 1).any()
    if len(files) == 1 and not has_lone_rows:
        return
    bundles = Categorical.joined([entries.bundles for entries in files])
    buyers_by_file = [{position_of[name] for name in entries.buyers.distinct} for entries in files]

    def rarer_then_later(name: str) -> tuple[int, int]:
        return row_counts[position_of[name]], -position_of[name]

    def compete(lone_buyer: int, other_buyer: int) -> bool:
        """Whether the other buyer bids for the lone buyer's one bundle."""
        lone_bundle = bundles.cell(int(np.argmax(buyers.codes == lone_buyer)))
        return lone_bundle in bundles.take(buyers.codes == other_buyer).distinct

    for names in typo_pairs(name for name in buyers.distinct if not isinstance(name, Verbatim)):
        suspect = _Suspect(*sorted(names, key=rarer_then_later))
        if source.role("row", suspect.typo) or _could_both_be_names(*names):
            continue
        rare = position_of[suspect.typo]
        common = position_of[suspect.intended]
        share_a_file = any(rare in in_file and common in in_file for in_file in buyers_by_file)
        is_lone_row = is_list and row_counts[rare] == 1 and row_counts[common] > 1
        # Nobody bids twice for one bundle, so two names that do are two buyers. Samples do repeat a bundle.
        if not share_a_file or (is_lone_row and (source.holds_samples or not compete(rare, common))):
            yield suspect


def _could_both_be_names(first: str, second: str) -> bool:
    """Whether two names differ as real ones do: short ones as Joan and John, or long ones as Daniel and Daniela."""
    word_pairs = zip(first.casefold().split(), second.casefold().split(), strict=False)
    differing = [(word, other) for word, other in word_pairs if word != other]
    if len(differing) != 1:
        return False
    shorter, longer = sorted(differing[0], key=len)
    is_swap = sorted(shorter) == sorted(longer)
    if is_swap or not shorter.isalpha() or not longer.isalpha():
        return False
    differ_only_at_end = shorter.startswith(longer[:-1])
    return len(longer) < _MIN_LONG_NAME or differ_only_at_end
