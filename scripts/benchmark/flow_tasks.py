"""The benchmark's tasks in which every bid is for a single good, against min-cost flow and assignment solvers."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from statistics import geometric_mean, median

import numpy as np

from benchmark import or_tools
from benchmark.singles import Shape, singles_by_scipy
from benchmark.tasks import Benchmark, best_welfare, check_agreement, table_row
from benchmark.timing import SolverResult, timed, unseen
from celearn.equilibrium.solving import solve
from celearn.market import Market
from experiments import Row
from noisy_markets.seeds import stream

_OR_TOOLS = "OR-Tools min-cost flow"
_SCIPY = "SciPy assignment"
_MOST_FLOW_BIDS = 10**7
"""Past this, OR-Tools is left out where SciPy applies. On such a matrix it needs gigabytes, and is far behind."""
_MOST_EXPANDED_CELLS = 10**7
"""Past this, SciPy is left out where it would need a column for each unit. It is then far behind too."""


def courses(settings: Benchmark, task: str, *, scale: int) -> Iterator[Row]:
    """Students who each want one course: our allocation alone, and then all of `solve`. The peer gives no prices."""
    market = _course_market(settings, scale)
    best_welfare(market)  # This loads any compiled code, as importing did for the peer.
    flows = [or_tools.singles_by_flow(market) for _ in range(min(settings.repeats, 3))]
    peer = f"{_OR_TOOLS}, without prices"
    peer_seconds = median(flow.seconds for flow in flows)

    seconds, welfare = timed(partial(best_welfare, market), settings.repeats)
    check_agreement(task, welfare, flows[0].welfare)
    yield table_row(task, peer, seconds, peer_seconds, market.pairs.summary)

    seconds, _ = timed(lambda: solve(unseen(market), progress=False), settings.repeats)
    yield table_row(f"{task}_with_prices", peer, seconds, peer_seconds, market.pairs.summary)


def _course_market(settings: Benchmark, scale: int) -> Market:
    """A value is a course's quality plus the student's taste for it. `scale` multiplies students and capacities."""
    rng = stream(settings.seed, "benchmark", "courses")
    student_count = scale * settings.courses["students"]
    course_count = settings.courses["courses"]
    capacities = np.full(course_count, scale * settings.courses["seats"])
    qualities = rng.uniform(0, 5, course_count)
    tastes = rng.uniform(0, 5, (student_count, course_count))
    market = Market.from_matrix(qualities + tastes)
    return Market(replace(market.pairs, supply=capacities), market.values)


def single_goods(settings: Benchmark) -> Iterator[Row]:
    """Each shape of market, their geometric means, and each shape with ten times the bids."""
    shapes = {name: Shape(**sizes) for name, sizes in settings.single_goods.items()}
    against_fastest = []
    for name, shape in shapes.items():
        rows = _one_shape(settings, f"singles_{name}", shape, settings.repeats)
        against_fastest.append(rows[0])
        yield from rows
    if shapes:
        ours = geometric_mean(row["seconds"] for row in against_fastest)
        theirs = geometric_mean(row["peer_seconds"] for row in against_fastest)
        peer = "the faster of OR-Tools and SciPy"
        yield table_row("singles_mean", peer, ours, theirs, "geometric means over the shapes")
    for name, shape in shapes.items():
        yield from _one_shape(settings, f"singles_{name}_tenfold", shape.grown(10), min(settings.repeats, 3))


def _one_shape(settings: Benchmark, task: str, shape: Shape, repeats: int) -> list[Row]:
    """All of `solve`, with its prices and names, against the fastest peer's search alone. The two take turns.

    Where SciPy needs a column for each unit, a second row compares us with that, as many users would solve it so.
    """
    market = shape.market(stream(settings.seed, "benchmark", task))
    candidates = _peers_for(shape)
    outcome = solve(unseen(market), progress=False)  # This loads any compiled code, as importing did for the peers.
    results = {name: peer(market) for name, peer in candidates.items()}
    for result in results.values():
        check_agreement(task, outcome.welfare, result.welfare)
    fastest = min(results, key=lambda name: results[name].seconds)

    ours = []
    theirs = []
    for _ in range(repeats):
        seconds, _ = timed(partial(solve, unseen(market), progress=False), repeats=1)
        ours.append(seconds)
        theirs.append(candidates[fastest](market).seconds)

    others = [f"{name} {result.seconds:.3g} s" for name, result in results.items() if name != fastest]
    rows = [table_row(task, fastest, median(ours), median(theirs), "; ".join([market.pairs.summary, *others]))]
    if _SCIPY in results and shape.units > 1:
        peer = f"{_SCIPY}, with a column for each unit"
        rows.append(table_row(f"{task}_expanded", peer, median(ours), results[_SCIPY].seconds, market.pairs.summary))
    return rows


def _peers_for(shape: Shape) -> dict[str, Callable[[Market], SolverResult]]:
    """The peers that can solve markets of this shape, and are not far behind at its size."""
    bid_count = shape.buyers * shape.bids
    is_matching = shape.units == 1 and shape.wins == 1
    can_expand = shape.wins == 1 and shape.bids == shape.goods and bid_count * shape.units <= _MOST_EXPANDED_CELLS
    candidates: dict[str, Callable[[Market], SolverResult]] = {}
    if bid_count <= _MOST_FLOW_BIDS or not is_matching:
        candidates[_OR_TOOLS] = or_tools.singles_by_flow
    if is_matching or can_expand:
        candidates[_SCIPY] = singles_by_scipy
    return candidates
