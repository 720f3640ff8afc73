"""From entries to a checked market."""

import numpy as np

from celearn.formats.assembly.pairs import indexed
from celearn.formats.assembly.terms import note_ranks
from celearn.formats.entries import Entries
from celearn.market import Market
from noisy_markets.arrays import Bools, first_true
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
