"""Measure how the welfare solvers scale."""

import math
import multiprocessing
import resource
import statistics
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from benchmark.timing import timings, unseen
from celearn import generators
from celearn.market import Market
from celearn.support.deadline import Deadline
from celearn.welfare import choose_solver, fastest, usable
from experiments import Row
from noisy_markets.seeds import stream

_MAX_BIDS = {"assignment": math.inf, "subsets": math.inf, "branch": 50_000, "highs": 50_000, "cbc": 300_000}
"""Past these, the integer program takes minutes and gigabytes whatever its time limit."""


@dataclass(frozen=True, kw_only=True)
class Scaling:
    """The sizes of each series, and how long to time them."""

    seed: int
    series: dict[str, list[int]]
    repeats: int
    time_limit: float


def _sparse(rng: np.random.Generator, goods: int) -> Market:
    """Twenty buyers with up to five bids each, on bundles of two to four goods."""
    pairs = []
    for buyer in range(20):
        for _ in range(5):
            size = rng.integers(2, 5)
            bundle = frozenset(rng.choice(goods, size, replace=False).tolist())
            if (buyer, bundle) not in pairs:
                pairs.append((buyer, bundle))
    return Market.from_bids((buyer, bundle, len(bundle) * rng.uniform(1, 2)) for buyer, bundle in pairs)


_SERIES: dict[str, Callable[[np.random.Generator, int], Market]] = {
    "goods": lambda rng, size: generators.lsvm(rng, columns=size // 3),
    "buyers": lambda rng, size: generators.lsvm(rng, columns=4, regions=size - 1),
    "sparse": _sparse,
    "unit_demand": lambda rng, size: generators.uniform(rng, buyers=size, goods=size),
}


def scaling(settings: Scaling) -> Iterator[Row]:
    """One row per market and solver that can take it, each measured in a process of its own."""
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        for series, sizes in settings.series.items():
            for size in sizes:
                tried = [pool.apply(_measure, (series, size, name, settings)) for name in _MAX_BIDS]
                rows = [row for row in tried if row]
                optima = [row["welfare"] for row in rows if row["finished"]]
                if not all(math.isclose(welfare, optima[0], rel_tol=1e-9) for welfare in optima):
                    raise ArithmeticError(f"the solvers disagree on {series} {size}: {optima}")
                yield from rows


def _measure(series: str, size: int, name: str, settings: Scaling) -> Row | None:
    """The time and memory of the solver `name` on one market, or None if that solver cannot take the market."""
    market = _SERIES[series](stream(settings.seed, "scaling", series, size), size)
    if not usable(market.pairs, name) or len(market.pairs) > _MAX_BIDS[name]:
        return None

    def solve(market: Market) -> tuple[float, float]:
        solver = choose_solver(unseen(market), name, deadline=Deadline.after(settings.time_limit))
        return solver.welfare, solver.gap

    solve(Market.from_matrix([[1.0]]))  # Imports are not the solver's time.
    seconds, (welfare, gap) = timings(lambda: solve(market), settings.repeats)
    labels = {"series": series, "size": size, "bids": len(market.pairs), "solver": name}
    facts = {"welfare": welfare, "finished": gap == 0, "automatic": name == fastest(market.pairs)}
    times = {"seconds": statistics.median(seconds), "least_seconds": min(seconds), "most_seconds": max(seconds)}
    return labels | times | {"megabytes": _peak_megabytes()} | facts


def _peak_megabytes() -> float:
    """The most memory that this process, or a child of it such as CBC, has held."""
    peaks = [resource.getrusage(who).ru_maxrss for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)]
    bytes_per_unit = 1 if sys.platform == "darwin" else 1024
    return max(peaks) * bytes_per_unit / 1e6
