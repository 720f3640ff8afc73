"""The goods that some files and flags name, with no slip among them."""

from collections.abc import Collection
from difflib import get_close_matches
from itertools import islice

from celearn.formats.assembly.listing import Listing
from celearn.formats.assembly.slips import MOST_REPORTED, slips
from celearn.formats.assembly.spellings import respellings
from celearn.formats.text.names import Verbatim, label_key


def good_names(listing: Listing, offered: list[str], supplied: Collection[str]) -> dict[str, str]:
    """The good that each name stands for. --goods has `offered` some, and --supply has `supplied` some."""
    options = listing.source.options
    names = list(dict.fromkeys([*listing.names.distinct, *sorted(listing.declared)]))
    for name in names:
        if not isinstance(name, Verbatim) and (not name or "\n" in name) and name not in listing.declared:
            other = "" if options.separator else ", or name another --separator"
            raise listing.good_error(name, f"write a bundle as names of goods joined by +, such as A+B{other}")
    listed = set(map(label_key, names)) if offered or supplied else set()
    names += [good for good in offered if label_key(good) not in listed]
    listed.update(map(label_key, offered))
    for good in sorted(set(supplied).difference(names)):
        if label_key(good) not in listed:
            _check_unchosen(listing, good, set(names).difference(supplied))
        names.append(good)
    renamed = respellings(names, "good", listing.files, listing.are_apart, listing.good_error)
    if listing.files[0].layout != "a value matrix":
        _check_typed(listing, [name for name in listing.names.distinct if name not in renamed])
    return {name: renamed.get(name, name) for name in names}


def _check_unchosen(listing: Listing, good: str, others: set[str]) -> None:
    """Only --supply names this good. Rankings need not mention every good, but a near miss is a slip."""
    source = listing.source
    lowered = [other.casefold() for other in others]
    is_near = get_close_matches(good.casefold(), lowered, 1, 0.7) or any(good.casefold() in name for name in lowered)
    are_ranked = source.options.lower_is_better or listing.files[0].are_ranks
    if (is_near and not good[-1:].isdigit()) or listing.declared or not are_ranked:
        cure = f"check its spelling against the file's, such as {min(others, default=good)!r}, or leave it out"
        raise source.error(f"--supply names {good!r}, which is not a good here; {cure}")
    source.notes.append(f"nobody lists {good!r}, which --supply names")


def _check_typed(listing: Listing, names: list[str]) -> None:
    """Where buyers type the names of goods, refuse one that is not on offer, or that may be a slip for another."""
    source, options = listing.source, listing.source.options
    strangers = [name for name in names if not options.patterns_for(name)] if options.patterns else []
    for name in strangers[:MOST_REPORTED]:
        source.faults.append(listing.good_error(name, f"{name!r} is not among the --goods; correct it, or name it too"))
    is_table = listing.files[0].heading is not None
    if strangers or options.as_written or "*" in options.patterns or not is_table:
        return
    pairs = slips(name for name in names if not isinstance(name, Verbatim))
    doubtful = (pair for pair in pairs if not (all(map(options.names_good, pair)) or listing.are_apart(pair)))
    for pair in islice(doubtful, MOST_REPORTED):
        name, slip = sorted(
            pair, key=lambda name: (-len(listing.buyers_of(name)), not name[-1].isalnum(), names.index(name))
        )
        problem = f"{slip!r} could be a slip for {name!r}; correct it, or list the --goods if both are goods"
        source.faults.append(listing.good_error(slip, problem))
