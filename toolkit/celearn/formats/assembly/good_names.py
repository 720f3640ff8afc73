"""Find the goods that some files and flags name. Two spellings of one name are merged, and a likely typo is a fault."""

from collections.abc import Collection, Sequence
from difflib import get_close_matches
from itertools import islice

from celearn.formats.assembly.listing import Listing
from celearn.formats.assembly.spellings import respellings
from celearn.formats.assembly.typos import MAX_REPORTED, typo_pairs
from celearn.formats.text.names import Verbatim, label_key

_MIN_SIMILARITY = 0.7
"""Two names are close if difflib finds them at least this similar."""


def good_names(listing: Listing, offered: list[str], supplied: Collection[str]) -> dict[str, str]:
    """Map each spelling of a good to the good's name.

    Args:
        listing: The goods that the files mention or declare.
        offered: The goods that --goods names.
        supplied: The goods that --supply names.
    """
    names = list(dict.fromkeys([*listing.mentions.names.distinct, *sorted(listing.declared)]))
    _check_well_formed(listing, names)
    if offered or supplied:
        names = _with_goods_of_flags(listing, names, offered, supplied)
    renamed = respellings(names, "good", listing.files, listing.are_distinct_goods, listing.good_error)
    if not listing.files[0].is_matrix:  # A matrix names each good once. In other layouts, buyers type the names.
        _check_typed_names(listing, [name for name in listing.mentions.names.distinct if name not in renamed])
    return {name: renamed.get(name, name) for name in names}


def _check_well_formed(listing: Listing, names: list[str]) -> None:
    """Refuse a blank name, as the bundle A+ has, and a name with a line break."""
    for name in names:
        is_malformed = not name or "\n" in name
        if is_malformed and not isinstance(name, Verbatim) and name not in listing.declared:
            hint = "write a bundle as names of goods joined by +, such as A+B"
            if not listing.source.options.separator:
                hint += ", or name another --separator"
            raise listing.good_error(name, hint)


def _with_goods_of_flags(
    listing: Listing, in_files: list[str], offered: list[str], supplied: Collection[str]
) -> list[str]:
    """The names in the files, followed by those that only --goods or --supply has."""
    keys = {label_key(name) for name in in_files}
    names = in_files + [good for good in offered if label_key(good) not in keys]
    keys.update(label_key(good) for good in offered)
    for good in sorted(set(supplied) - set(names)):
        if label_key(good) not in keys:
            _check_unlisted_good(listing, good, others=set(names) - set(supplied))
        names.append(good)
    return names


def _check_unlisted_good(listing: Listing, good: str, others: set[str]) -> None:
    """Refuse a good that only --supply names.

    Rankings need not mention every good. So there it is only noted, unless the file declares its goods, or the name
    could be a misspelling of one of the `others`.
    """
    source = listing.source
    are_rankings = source.options.lower_is_better or listing.files[0].are_ranks
    if not are_rankings or listing.declared or _could_be_misspelt(good, others):
        hint = f"check its spelling against the file's, such as {min(others, default=good)!r}, or leave it out"
        raise source.error(f"--supply names {good!r}, which is not a good here; {hint}")
    source.notes.append(f"nobody lists {good!r}, which --supply names")


def _could_be_misspelt(good: str, others: set[str]) -> bool:
    """Whether a name is close to one of the others, or is part of one."""
    if good[-1:].isdigit():  # Numbered goods are all close to each other.
        return False
    name = good.casefold()
    other_names = [other.casefold() for other in others]
    is_close = bool(get_close_matches(name, other_names, n=1, cutoff=_MIN_SIMILARITY))
    return is_close or any(name in other for other in other_names)


def _check_typed_names(listing: Listing, names: list[str]) -> None:
    """Note a fault for each name that is not among the --goods, or else for each that may be a typo for another."""
    options = listing.source.options
    if options.patterns:
        unknown = [name for name in names if not options.patterns_for(name)]
        for name in unknown[:MAX_REPORTED]:
            fault = listing.good_error(name, f"{name!r} is not among the --goods; correct it, or name it too")
            listing.source.faults.append(fault)
        if unknown:
            return
    accepts_any_name = options.as_written or "*" in options.patterns
    if listing.files[0].is_table and not accepts_any_name:
        _check_for_typos(listing, names)


def _check_for_typos(listing: Listing, names: list[str]) -> None:
    def could_be_one_good(similar_names: Sequence[str]) -> bool:
        are_both_offered = all(listing.source.options.names_good(name) for name in similar_names)
        return not are_both_offered and not listing.are_distinct_goods(similar_names)

    def likeliest_first(name: str) -> tuple[int, bool, int]:
        """The right name is likely the one with more buyers, then one without a stray last mark, then the earlier."""
        ends_in_mark = not name[-1].isalnum()
        return -len(listing.buyers_of(name)), ends_in_mark, names.index(name)

    typed = (name for name in names if not isinstance(name, Verbatim))
    for similar_names in islice(filter(could_be_one_good, typo_pairs(typed)), MAX_REPORTED):
        intended, typo = sorted(similar_names, key=likeliest_first)
        problem = f"{typo!r} could be a slip for {intended!r}; correct it, or list the --goods if both are goods"
        listing.source.faults.append(listing.good_error(typo, problem))
