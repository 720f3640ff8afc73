"""Competitive equilibria of combinatorial markets, learned from noisy answers.

Start with `read_market` and `solve` if the bids are known, and with `learn` if they must be asked for.
The names in `__all__` and in `generators` are the public interface. They load on first use, so that the
command line starts quickly.
"""

import ast
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from noisy_markets import __version__ as __version__

if TYPE_CHECKING:
    from celearn import generators as generators
    from celearn.elicitation.demand import (
        LearnedFromDemand as LearnedFromDemand,
        learn_from_demand as learn_from_demand,
    )
    from celearn.elicitation.ea_eap import Elicited as Elicited, ea as ea, eap as eap
    from celearn.elicitation.learner import Learned as Learned, learn as learn
    from celearn.elicitation.noise import Noise as Noise
    from celearn.elicitation.oracle import Oracle as Oracle
    from celearn.equilibrium.checker import Verdict as Verdict, check_equilibrium as check_equilibrium
    from celearn.equilibrium.outcome import Outcome as Outcome
    from celearn.equilibrium.solving import solve as solve
    from celearn.evidence.certificate import (
        Certificate as Certificate,
        CertifiedOutcome as CertifiedOutcome,
        certify as certify,
        welfare_gap as welfare_gap,
    )
    from celearn.evidence.observations import Observations as Observations
    from celearn.evidence.source import Intervals as Intervals
    from celearn.formats import read_market as read_market, read_observations as read_observations
    from celearn.formats.stages import read_stage as read_stage
    from celearn.formats.writing import write_market as write_market
    from celearn.market import Market as Market
    from noisy_markets.errors import InputError as InputError
    from noisy_markets.estimate import Round as Round

[_IMPORTS] = (node.body for node in ast.parse(Path(__file__).read_bytes()).body if isinstance(node, ast.If))
_HOMES = {name.name: str(line.module) for line in _IMPORTS if isinstance(line, ast.ImportFrom) for name in line.names}
"""Where each public name is defined. It is read from the imports above, so that no name is written twice."""
__all__ = sorted(_HOMES.keys() - {"generators"})


def __getattr__(name: str) -> Any:
    if name == "generators":
        return import_module("celearn.generators")
    if name not in _HOMES:
        raise AttributeError(f"module 'celearn' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "generators", "__version__"]
