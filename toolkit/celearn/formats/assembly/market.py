"""From the entries of one or more files to pairs, and from those of one to a checked market."""

from collections.abc import Sequence

import numpy as np

from celearn.formats.assembly.catalogue import Catalogue
from celearn.formats.assembly.spellings import respellings
from celearn.formats.assembly.terms import note_ranks, with_stated_terms
from celearn.formats.entries import Coded, Entries, entry_error
from celearn.formats.text.names import plain_text
from celearn.market import Market, Pairs
from celearn.market.units import first_positions
from noisy_markets.arrays import Bools, Ints, first_true
from noisy_markets.errors import InputError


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
    source.check_size(bids=len(catalogue.spellings), goods=len(catalogue.goods))
    bundles = catalogue.bundles()
    bundle_of_entry = first_positions(bundles)[catalogue.bundle_of_entry]  # A+B and B+A are one bundle.
    buyers, owners = _buyers(files, bundle_of_entry, answers=answers)
    keys = owners * len(catalogue.spellings) + bundle_of_entry
    _, first_entries, key_of_entry = np.unique(keys, return_index=True, return_inverse=True)
    order = np.argsort(first_entries)
    first_entries = first_entries[order]
    source.check_size(bids=len(order), goods=len(catalogue.goods))
    labels = {text: label for entries in files for text, label in entries.source.labels.items()}
    pairs = Pairs(
        buyers=tuple(labels.get(name, plain_text(name)) for name in buyers),
        goods=tuple(labels.get(name, plain_text(name)) for name in catalogue.goods),
        owners=owners[first_entries],
        bundles=bundles.take(bundle_of_entry[first_entries]),
        supply=catalogue.supply,
    )
    pairs = with_stated_terms(pairs, files, catalogue.reserves(), owners)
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
