"""What the benchmark's tasks share: their settings, the check that a peer agrees, and a row of the table."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from benchmark.timing import unseen
from celearn.market import Market
from celearn.welfare import choose_solver
from experiments import Row


@dataclass(frozen=True, kw_only=True)
class Benchmark:
    """The config's `benchmark` section, and what EAP needs."""

    seed: int
    delta: float
    schedule: Sequence[float]
    lsvm: Row
    unit_demand: Row
    lopsided: Row
    repeats: int
    peer_time_limit: float
    batch_size: int
    auctions: Row
    courses: Row
    single_goods: Row
    many_parts: Row
    hard_auctions: Row


def best_welfare(market: Market) -> float:
    """The best welfare by the toolkit's choice of solver, with nothing cached."""
    return choose_solver(unseen(market)).welfare


def check_agreement(task: str, ours: float, theirs: float, *, within: float = 1e-5) -> None:
    """Stop the benchmark if a peer's result is not ours, since the times would then be for different work."""
    if not math.isclose(ours, theirs, rel_tol=1e-7, abs_tol=within):
        raise ArithmeticError(f"{task}: we found {ours} and the peer {theirs}")


def table_row(task: str, peer: str, seconds: float, peer_seconds: float, detail: str) -> Row:
    """One row of the table `benchmark`."""
    times = {"seconds": seconds, "peer_seconds": peer_seconds, "speedup": peer_seconds / seconds}
    return {"task": task, "peer": peer, **times, "detail": detail}
