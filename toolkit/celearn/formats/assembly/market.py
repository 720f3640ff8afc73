"""From entries to pairs, under the terms that files and flags state together, and to a checked market."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from celearn.formats.assembly.catalogue import Catalogue
from celearn.formats.assembly.spellings import respellings
from celearn.formats.input_file import Coded, Entries, entry_error, flag
from celearn.formats.sheets.sheet import HEAD_ROWS
from celearn.formats.tables.matrix import ranking_evidence
from celearn.market import Market, Name, Pairs
from celearn.market.units import first_positions
from celearn.market.values import checked_reserve, checked_wins, with_terms
from noisy_markets.arrays import Bools, Ints, first_true
from noisy_markets.errors import InputError, require


def as_market(entries: Entries) -> Market:
    """The bids, keeping one of each that is repeated."""
    pairs, [positions] = indexed([entries])
    bids = entries.values

    def error(is_faulty: Bools, problem: str) -> InputError:
        entry = first_true(is_faulty)
        return entries.error(entry, f"{pairs.describe(positions[entry])}: {problem}")

    if (bids < 0).any() and not pairs.terms.place_all:
        negative = f"{bids[bids < 0][0]:g}"
        cures = f"pass {flag('no-bid', negative)} if it means no bid, or --place-all if everyone must take a good"
        raise error(bids < 0, f"the bid {negative} is negative; correct it, or {cures}")
    for_nothing = (pairs.sizes[positions] == 0) & (bids != 0)
    if for_nothing.any():
        cures = f"fill in its bundle or delete it{entries.buyers.skip_advice(first_true(for_nothing))}"
        raise error(for_nothing, f"the bid names no goods; {cures}")
    last = np.zeros(len(pairs), dtype=np.intp)
    np.maximum.at(last, positions, np.arange(len(bids)))
    if len(last) < len(bids):
        if not entries.source.options.keep:
            _check_repeats(entries, pairs, positions, last[positions])
        entries.source.notes.append(f"skipped the bids that a later row repeats or replaces: {len(bids) - len(last):,}")
    note_ranks(entries, pairs, positions)
    entries.source.report(f"{entries.layout}: {pairs.summary}")
    return Market(pairs, bids[last])


def _check_repeats(entries: Entries, pairs: Pairs, positions: Ints, last: Ints) -> None:
    """An entry may go only if its pair's `last` one has the same value, and its buyer could not win both."""
    bids, repeated = entries.values, np.flatnonzero(last != np.arange(len(last)))
    rows, goods, units = pairs.bundles.entries(positions[repeated])
    could_win_both = (pairs.wins[pairs.owners[positions[repeated]]] > 1) & (pairs.sizes[positions[repeated]] > 0)
    could_win_both[rows[2 * units > pairs.supply[goods]]] = False
    for k in np.flatnonzero(could_win_both | (bids != bids[last])[repeated]):
        earlier, later = repeated[k], last[repeated[k]]
        problem = f"{bids[later]:.15g} follows {bids[earlier]:.15g} at {entries.source.place(entries.lines[earlier])}"
        cures = "pass --keep last if it replaces that, or rename a namesake (`celearn certify` takes noisy answers)"
        if could_win_both[k]:
            cures = "if it is for further units, give it another buyer's name; if not, delete one"
        raise entries.error(later, f"{pairs.describe(positions[later])}: the bid {problem}; {cures}")


def indexed(files: Sequence[Entries]) -> tuple[Pairs, list[Ints]]:
    """The distinct pairs in the order of their first mention, and for each file the pair of each entry."""
    source = files[0].source
    if not any(len(entries.lines) for entries in files):
        raise source.error("it lists no bids; add at least one")
    catalogue = Catalogue(files)
    bundles = catalogue.bundles()
    bundle_of_entry = first_positions(bundles)[catalogue.bundle_of_entry]  # A+B and B+A are one bundle.
    buyers, owners, wins = _buyers(files)
    keys = owners * len(catalogue.spellings) + bundle_of_entry
    _, first_entries, key_of_entry = np.unique(keys, return_index=True, return_inverse=True)
    order = np.argsort(first_entries)
    first_entries = first_entries[order]
    source.check_size(bids=len(order), goods=len(catalogue.goods), singles=bundles.sole_goods is not None)
    labels = {text: label for entries in files for text, label in entries.source.labels.items()}
    pairs = Pairs(
        buyers=tuple(labels.get(name, str(name)) for name in buyers),
        goods=tuple(labels.get(name, str(name)) for name in catalogue.goods),
        owners=owners[first_entries],
        bundles=bundles.take(bundle_of_entry[first_entries]),
        supply=catalogue.supply,
    )
    reserves, options = catalogue.stated("reserve"), source.options
    are_ranks = any(entries.are_ranks for entries in files)
    try:
        reserve = _joined(options.reserve, reserves, pairs.goods, "reserve")
        limits = _joined(options.wins, wins, pairs.buyers, "wins")
        pairs = with_terms(
            pairs,
            reserve,
            limits,
            place_all=options.place_all,
            lower_is_better=options.lower_is_better,
            are_ranks=are_ranks,
        )
    except InputError as error:
        raise source.error(str(error)) from error
    ends = np.cumsum([len(entries.lines) for entries in files])
    return pairs, np.split(np.argsort(order)[key_of_entry], ends[:-1])


def _buyers(files: Sequence[Entries]) -> tuple[list[str], Ints, dict[int, float]]:
    """The buyers, the buyer of each entry, and the wins that the files state, by the buyer's position."""
    spelled = Coded.joined([entries.buyers for entries in files])

    def error_about(name: str, problem: str) -> InputError:
        return entry_error(files, spelled.where(name.__eq__), problem)

    renamed = respellings(list(dict.fromkeys(spelled.distinct)), "buyer", files, lambda _: False, error_about)
    merged = Coded.of([renamed.get(name, name) for name in spelled.distinct])
    position = dict(zip(spelled.distinct, merged.codes.tolist(), strict=True))
    wins: dict[int, float] = {}
    for entries in files:
        for _, line, name, text in (term for term in entries.terms if term.role == "wins"):
            try:
                problem = f"buyer {name!r} has another number of wins on an earlier row; keep one"
                require(wins.setdefault(position[name], checked_wins(text)) == checked_wins(text), problem)
            except InputError as error:
                raise entries.source.error(str(error), line) from error
    return merged.distinct, merged.codes[spelled.codes], wins


def _joined(option: Any, by_position: dict[int, float], names: tuple[Name, ...], term: str) -> Any:
    """A figure for all applies where the file has none. One that would contradict the file is refused."""
    in_file = {names[k]: figure for k, figure in by_position.items()}
    if option is None or not in_file:
        return in_file or option
    flags = dict(option.items()) if hasattr(option, "items") else {None: option}
    check = checked_wins if term == "wins" else checked_reserve
    by_text = {str(name): figure for name, figure in flags.items() if name is not None}
    for name, figure in in_file.items():
        other = by_text.get(str(name), flags.get(None) if len(in_file) == len(names) else None)
        require(other is None or check(other) == figure, f"the file and --{term} disagree about {name!r}; keep one")
    return flags | in_file


def note_ranks(entries: Entries, pairs: Pairs, positions: Ints) -> None:
    """Warn where the number that will win seems not to be meant to."""
    source, values, owners = entries.source, entries.values, pairs.owners[positions]
    if pairs.terms.lower_is_better:
        are_ranks = not (values % 1 > 0).any() and np.sum(values > len(pairs.goods)) <= len(values) / 2
        negatives = np.unique(values[values < 0]).tolist()
        for mark in negatives if len(negatives) == 1 else [0] if are_ranks and (values == 0).any() else []:
            source.warn(f"{mark:g} counts as the best; if it means not wanted, pass {flag('no-bid', f'{mark:g}')}")
    elif pairs.bundles.sole_goods is not None:
        values, owners = values[owners < HEAD_ROWS], owners[owners < HEAD_ROWS]
        rows = [values[owners == buyer] for buyer in np.unique(owners)]
        if len(rows) > 1 and ranking_evidence(rows) > 1:
            source.warn("the rows look like ranks; the highest number wins, unless you pass --lower-is-better")
