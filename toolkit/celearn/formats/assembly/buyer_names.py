"""The buyers that some files name, with no slip among them."""

from collections.abc import Iterator, Sequence
from itertools import chain, islice
from typing import Any

import numpy as np

from celearn.formats.assembly.slips import MOST_REPORTED, slips
from celearn.formats.assembly.spellings import respellings
from celearn.formats.entries import Categorical, Entries, entry_error
from celearn.formats.questions import flags
from celearn.formats.text.names import Verbatim
from noisy_markets.errors import InputError

_LONG = 6


def buyer_names(files: Sequence[Entries]) -> tuple[Categorical, dict[str, int]]:
    """The buyer of each entry, and the position of the buyer that each name stands for."""
    spelled = Categorical.joined([entries.buyers for entries in files])

    def error(name: str, problem: str, **answers: Any) -> InputError:
        return entry_error(files, spelled.where(name.__eq__), problem, **answers)

    renamed = respellings(list(dict.fromkeys(spelled.distinct)), "buyer", files, lambda _: False, error)
    merged = Categorical.of([renamed.get(name, name) for name in spelled.distinct])
    buyers = Categorical(merged.distinct, merged.codes[spelled.codes])
    position = dict(zip(spelled.distinct, merged.codes.tolist(), strict=True))
    doubtful = chain(_stray_marks(files, buyers), _slips(files, buyers, position))
    for slip, name in islice(doubtful, MOST_REPORTED):
        cures = f"correct it, or pass {flags(roles={slip: 'buyer'})} if they are two buyers"
        files[0].source.faults.append(error(slip, f"{slip!r} could be a slip for {name!r}; {cures}"))
    return buyers, position


def _stray_marks(files: Sequence[Entries], buyers: Categorical) -> Iterator[tuple[str, str]]:
    """In any table, a name that is another with a full stop is likely that one."""
    source = files[0].source
    if source.options.as_written or files[0].heading is None:
        return
    typed = dict.fromkeys(name for name in buyers.distinct if not isinstance(name, Verbatim))
    for name in typed:
        if name.endswith((".", ",", ";", ":")) and name[:-1] in typed and not source.role("row", name):
            yield name, name[:-1]


def _slips(files: Sequence[Entries], buyers: Categorical, position: dict[str, int]) -> Iterator[tuple[str, str]]:
    """In a list, a name with a single row may be a slip for one that has several, and so may a name in another file."""
    source = files[0].source
    rows = np.bincount(buyers.codes, minlength=len(buyers.distinct))
    is_list = files[0].layout in ("bids", "answers", "ticked bundles")
    has_lone_rows = is_list and (rows == 1).any() and (rows > 1).any()
    if source.options.as_written or not (has_lone_rows or len(files) > 1):
        return
    bundles = Categorical.joined([entries.bundles for entries in files])
    in_files = [{position[name] for name in entries.buyers.distinct} for entries in files]
    for pair in slips(name for name in buyers.distinct if not isinstance(name, Verbatim)):
        slip, name = sorted(pair, key=lambda buyer: (rows[position[buyer]], -position[buyer]))
        if source.role("row", slip) or _could_both_be_names(*pair):
            continue
        if not any({position[slip], position[name]} <= in_file for in_file in in_files):
            yield slip, name
        elif is_list and rows[position[slip]] == 1 < rows[position[name]]:
            own = bundles.cell(int(np.argmax(buyers.codes == position[slip])))
            is_rival = own in bundles.take(buyers.codes == position[name]).distinct  # Nobody bids against itself.
            if source.holds_answers or not is_rival:
                yield slip, name


def _could_both_be_names(first: str, second: str) -> bool:
    """Short names differ in one letter, as Joan and John do, and long ones in their last, as Daniel and Daniela do."""
    words = [
        pair for pair in zip(first.casefold().split(), second.casefold().split(), strict=False) if pair[0] != pair[1]
    ]
    if len(words) != 1 or not "".join(words[0]).isalpha() or sorted(words[0][0]) == sorted(words[0][1]):
        return False
    shorter, longer = sorted(words[0], key=len)
    return len(longer) < _LONG or shorter.startswith(longer[:-1])
