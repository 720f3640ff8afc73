"""The benchmark's tasks on LSVM and SRVM, against the paper's integer and linear programs on general solvers."""

import multiprocessing
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from statistics import geometric_mean

import numpy as np

from benchmark import peers
from benchmark.tasks import Benchmark, best_welfare, check_agreement, table_row
from benchmark.timing import timed, unseen
from celearn import generators
from celearn.market import Market
from celearn.welfare import choose_solver
from experiments import Row
from noisy_markets import welfare as paper_welfare
from noisy_markets.arrays import Floats
from noisy_markets.prices import total_slack_prices
from noisy_markets.seeds import stream
from noisy_markets.um_constraints import UMConstraints

_SPOT_CHECKS = 3
"""How many submarkets are also solved as integer programs."""


def lsvm(settings: Benchmark) -> Iterator[Row]:
    """One market's best welfare, that of all its submarkets, and its prices."""
    market = generators.lsvm(stream(settings.seed, "benchmark"), **settings.lsvm)
    yield from _welfare(market, settings.repeats, settings.peer_time_limit)
    yield _prices(market, settings.repeats)


def _welfare(market: Market, repeats: int, time_limit: float) -> Iterator[Row]:
    solved = {"CBC": peers.welfare_by_cbc(market)}
    # HiGHS can overrun its own time limit by minutes, so it gets a process that can be ended.
    time_limit = max(time_limit, solved["CBC"].seconds)
    with multiprocessing.get_context("spawn").Pool(1) as pool, suppress(multiprocessing.TimeoutError):
        solved["HiGHS"] = pool.apply_async(peers.welfare_by_highs, (unseen(market),)).get(time_limit)
    fastest = min(solved, key=lambda name: solved[name].seconds)
    peer_seconds = solved[fastest].seconds
    detail = "; ".join(f"{name} {result.seconds:.3g} s" for name, result in solved.items())
    if "HiGHS" not in solved:
        detail += f"; HiGHS unfinished after {time_limit:.0f} s"

    seconds, welfare = timed(lambda: paper_welfare.solver_for(unseen(market)).welfare, repeats)
    for result in solved.values():
        check_agreement("lsvm_welfare", welfare, result.objective)
    yield table_row("lsvm_welfare", f"integer program by {fastest}", seconds, peer_seconds, detail)

    def all_submarkets() -> Floats:
        return paper_welfare.solver_for(unseen(market)).submarkets(np.arange(len(market.pairs)))

    seconds, submarkets = timed(all_submarkets, repeats)
    _check_submarkets(market, submarkets, welfare)
    detail = f"{len(market.pairs)} submarkets"
    yield table_row("lsvm_all_submarkets", f"one integer program by {fastest}", seconds, peer_seconds, detail)


def _check_submarkets(market: Market, submarkets: Floats, welfare: float) -> None:
    """Every buyer's best pair must complete to the optimum, and a few submarkets are solved outright."""
    pairs = market.pairs
    for forced_welfare in pairs.best_by_buyer(market.values + submarkets, least=0.0):
        check_agreement("lsvm_all_submarkets", forced_welfare, welfare)
    for positions in pairs.by_buyer[:_SPOT_CHECKS]:
        position = positions[-1]
        compatible = np.flatnonzero(pairs.compatible_with(position))
        solved = peers.welfare_by_cbc(Market(pairs.take(compatible), market.values[compatible]))
        check_agreement("lsvm_all_submarkets", submarkets[position], solved.objective)


def _prices(market: Market, repeats: int) -> Row:
    """The prices of least total slack, against the linear program with all its rows."""
    allocation = choose_solver(market).allocation
    solved = peers.total_slack_by_highs(market, allocation)
    seconds, prices = timed(lambda: total_slack_prices(UMConstraints.of(unseen(market), allocation)), repeats)
    violations = UMConstraints.of(market, allocation).violations(prices)
    slack = float(np.maximum(violations, 0.0).sum())
    check_agreement("lsvm_prices", slack, solved.objective)
    return table_row("lsvm_prices", "full LP by HiGHS", seconds, solved.seconds, f"least total slack {slack:.4g}")


def srvm(settings: Benchmark) -> Row:
    """Our dynamic program over quantities, against general solvers: geometric means over up to five markets."""
    solvers = {
        "CBC": partial(peers.welfare_by_cbc, presolve=False),
        "CBC with presolve": partial(peers.welfare_by_cbc, presolve=True),
        "HiGHS": partial(peers.welfare_by_highs, presolve=False),
        "HiGHS with presolve": partial(peers.welfare_by_highs, presolve=True),
    }
    ours = []
    theirs: dict[str, list[float]] = {name: [] for name in solvers}
    for number in range(min(settings.repeats, 5)):
        market = generators.srvm(stream(settings.seed, "benchmark", "srvm", number))
        seconds, welfare = timed(partial(best_welfare, market), settings.repeats)
        ours.append(seconds)
        for name, solver in solvers.items():
            solved = solver(market)
            check_agreement("srvm_welfare", welfare, solved.objective)
            theirs[name].append(solved.seconds)
    means = {name: geometric_mean(times) for name, times in theirs.items()}
    fastest = min(means, key=lambda name: means[name])
    detail = "; ".join(f"{name} {mean:.3g} s" for name, mean in means.items())
    return table_row("srvm_welfare", f"integer program by {fastest}", geometric_mean(ours), means[fastest], detail)
