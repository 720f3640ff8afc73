"""Competitive equilibria of combinatorial markets, learned from noisy answers.

The names in `__all__` and in `celearn.generators` are the public interface. They load on first use, so
that the command line starts without NumPy.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from celearn.elicitation.ea_eap import ea, eap
    from celearn.elicitation.learner import learn
    from celearn.elicitation.noise import Noise
    from celearn.elicitation.oracle import Oracle
    from celearn.equilibrium.checker import check_equilibrium
    from celearn.equilibrium.solving import solve
    from celearn.evidence.certificate import certify, welfare_gap
    from celearn.evidence.intervals import Intervals
    from celearn.evidence.observations import Observations
    from celearn.formats import read_market, read_observations
    from celearn.formats.writing import write_market
    from celearn.market import Market
    from celearn.support.errors import InputError

__version__ = "0.1.0"
__all__ = [
    "InputError",
    "Intervals",
    "Market",
    "Noise",
    "Observations",
    "Oracle",
    "certify",
    "check_equilibrium",
    "ea",
    "eap",
    "learn",
    "read_market",
    "read_observations",
    "solve",
    "welfare_gap",
    "write_market",
]

_HOMES = {
    "InputError": "support.errors",
    "Intervals": "evidence.intervals",
    "Market": "market",
    "Noise": "elicitation.noise",
    "Observations": "evidence.observations",
    "Oracle": "elicitation.oracle",
    "certify": "evidence.certificate",
    "check_equilibrium": "equilibrium.checker",
    "ea": "elicitation.ea_eap",
    "eap": "elicitation.ea_eap",
    "learn": "elicitation.learner",
    "read_market": "formats",
    "read_observations": "formats",
    "solve": "equilibrium.solving",
    "welfare_gap": "evidence.certificate",
    "write_market": "formats.writing",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'celearn' has no attribute {name!r}")
    return getattr(import_module(f"celearn.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
