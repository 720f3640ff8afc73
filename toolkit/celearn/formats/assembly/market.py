"""From entries to pairs, under the terms that files and flags state together, and to a checked market."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from celearn.formats.assembly.catalogue import Catalogue
from celearn.formats.assembly.spellings import respellings
from celearn.formats.input_file import Coded, Entries, entry_error
from celearn.formats.text.names import plain_text
from celearn.market import Market, Name, Pairs
from celearn.market.units import first_positions
from celearn.market.values import checked_reserve, checked_wins, with_terms
from noisy_markets.arrays import Bools, Floats, Ints, first_true
from noisy_markets.errors import InputError, require

_RANKING_SHARE = 0.75
"""Of the buyers. A few may have tied or skipped a rank."""


def as_market(entries: Entries) -> Market:
    """The bids, keeping one of each that is repeated."""
    pairs, [positions] = indexed([entries], answers=False)
    bids = entries.values

    def error(is_faulty: Bools, problem: str) -> InputError:
        entry = first_true(is_faulty)
        return entries.error(entry, f"{pairs.describe(positions[entry])}: {problem}")

    if (bids < 0).any() and not pairs.terms.place_all:
        cure = "correct it or drop it, or pass --place-all if everyone must take a good"
        raise error(bids < 0, f"the bid {bids[bids < 0][0]:g} is negative; {cure}")
    for_nothing = (pairs.sizes[positions] == 0) & (bids != 0)
    if for_nothing.any():
        buyer = entries.buyers.cell(first_true(for_nothing))
        raise error(for_nothing, f"the bid names no goods; fill in its bundle, or pass --skip-row {buyer!r}")
    _, first_entries = np.unique(positions, return_index=True)
    values = bids[first_entries]
    conflicting = bids != values[positions]
    if conflicting.any():
        entry = first_true(conflicting)
        first = first_entries[positions[entry]]
        clash = f"{bids[entry]:.15g} conflicts with {bids[first]:.15g} at {entries.place(entries.lines[first])}"
        raise error(conflicting, f"the bid {clash}; keep one (`celearn certify` takes noisy answers)")
    if len(values) < len(bids):
        entries.source.notes.append(f"skipped {len(bids) - len(values):,} repeated bids")
    note_ranks(entries, pairs, positions)
    entries.source.report(f"{entries.layout}: {pairs.summary}")
    return Market(pairs, values)


def indexed(files: Sequence[Entries], *, answers: bool) -> tuple[Pairs, list[Ints]]:
    """The distinct pairs in the order of their first mention, and for each file the pair of each entry."""
    source = files[0].source
    if not any(len(entries.lines) for entries in files):
        raise source.error("it lists no bids; add at least one")
    catalogue = Catalogue(files)
    bundles = catalogue.bundles()
    bundle_of_entry = first_positions(bundles)[catalogue.bundle_of_entry]  # A+B and B+A are one bundle.
    buyers, owners = _buyers(files, bundle_of_entry, answers=answers)
    keys = owners * len(catalogue.spellings) + bundle_of_entry
    _, first_entries, key_of_entry = np.unique(keys, return_index=True, return_inverse=True)
    order = np.argsort(first_entries)
    first_entries = first_entries[order]
    source.check_size(bids=len(order), goods=len(catalogue.goods), singles=bundles.sole_goods is not None)
    labels = {text: label for entries in files for text, label in entries.source.labels.items()}
    pairs = Pairs(
        buyers=tuple(labels.get(name, plain_text(name)) for name in buyers),
        goods=tuple(labels.get(name, plain_text(name)) for name in catalogue.goods),
        owners=owners[first_entries],
        bundles=bundles.take(bundle_of_entry[first_entries]),
        supply=catalogue.supply,
    )
    pairs = _with_stated_terms(pairs, files, catalogue.reserves(), owners)
    ends = np.cumsum([len(entries.lines) for entries in files])
    return pairs, np.split(np.argsort(order)[key_of_entry], ends[:-1])


def _buyers(files: Sequence[Entries], bundle_of_entry: Ints, *, answers: bool) -> tuple[list[str], Ints]:
    """The buyers, and the buyer of each entry."""
    spelled = Coded.joined([entries.buyers for entries in files])

    def known_apart(names: list[str]) -> bool:
        """Two bids for one bundle are not one buyer's."""
        bundles = [set(bundle_of_entry[spelled.where(name.__eq__)].tolist()) for name in names[:2]]
        return not answers and bool(bundles[0] & bundles[1])

    def error(name: str, problem: str) -> InputError:
        return entry_error(files, spelled.where(name.__eq__), problem)

    renamed = respellings(list(dict.fromkeys(spelled.distinct)), "buyer", files, known_apart, error)
    merged = Coded.of([renamed.get(name, name) for name in spelled.distinct])
    return merged.distinct, merged.codes[spelled.codes]


def _with_stated_terms(pairs: Pairs, files: Sequence[Entries], reserves: dict[int, float], owners: Ints) -> Pairs:
    """The pairs under all the terms stated. `owners` has the buyer of each entry."""
    options = files[0].source.options
    wins = _wins(pairs, files, owners)
    try:
        return with_terms(
            pairs,
            _joined(
                options.reserve, {pairs.goods[k]: amount for k, amount in reserves.items()}, pairs.goods, "reserve"
            ),
            _joined(options.wins, wins, pairs.buyers, "wins"),
            place_all=options.place_all,
            lower_is_better=options.lower_is_better,
        )
    except InputError as error:
        raise files[0].source.error(str(error)) from error


def _wins(pairs: Pairs, files: Sequence[Entries], owners: Ints) -> dict[Name, float]:
    if all(entries.wins is None for entries in files):
        return {}
    stated = np.concatenate(
        [np.full(len(entries.lines), np.nan) if entries.wins is None else entries.wins for entries in files]
    )
    is_stated = ~np.isnan(stated)
    buyers, first = np.unique(owners[is_stated], return_index=True)
    wins = np.full(len(pairs.buyers), np.nan)
    wins[buyers] = stated[is_stated][first]
    differs = is_stated & (stated != wins[owners])
    if differs.any():
        buyer = pairs.buyers[owners[first_true(differs)]]
        raise entry_error(files, differs, f"buyer {buyer!r} has another number of wins on an earlier row; keep one")
    return {pairs.buyers[buyer]: float(wins[buyer]) for buyer in buyers}


def _joined(flag: Any, in_file: dict[Name, float], names: tuple[Name, ...], term: str) -> Any:
    """A figure for all applies where the file has none. One that would contradict the file is refused."""
    if not in_file:
        return flag
    if flag is None:
        return in_file
    flags = dict(flag.items()) if hasattr(flag, "items") else {None: flag}
    check = checked_wins if term == "wins" else checked_reserve
    by_text = {str(name): figure for name, figure in flags.items() if name is not None}
    for name, figure in in_file.items():
        other = by_text.get(str(name), flags.get(None) if len(in_file) == len(names) else None)
        require(other is None or check(other) == figure, f"the file and --{term} disagree about {name!r}; keep one")
    return flags | in_file


def note_ranks(entries: Entries, pairs: Pairs, positions: Ints) -> None:
    """Warn where the largest number will win, though the smallest seems to be meant to."""
    if pairs.terms.lower_is_better:
        return
    cure = "the highest number wins, unless you pass --lower-is-better"
    if entries.value_label.removesuffix("s") in ("cost", "rank"):
        entries.source.warn(f"the values stand under {entries.value_label!r}; {cure}")
        return
    answered = ~np.isnan(entries.values)
    if pairs.bundles.sole_goods is not None and _are_ranks(entries.values[answered], pairs.owners[positions][answered]):
        entries.source.warn(f"the rows look like ranks; {cure}")


def _are_ranks(values: Floats, owners: Ints) -> bool:
    """Whether most buyers' numbers are 1, 2, 3 and so on, in some order."""
    if len(values) == 0 or values.min() != 1 or (values % 1).any():
        return False
    counts = np.bincount(owners)
    order = np.lexsort((values, owners))
    places = np.arange(len(order)) - (np.cumsum(counts) - counts)[owners[order]] + 1
    misfits = np.bincount(owners[order], values[order] != places)
    ranking = np.count_nonzero((misfits == 0) & (counts > 1))
    return bool(ranking >= max(2, _RANKING_SHARE * np.count_nonzero(counts > 1)))
