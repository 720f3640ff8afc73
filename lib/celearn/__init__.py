"""Competitive equilibria of combinatorial markets, learned from noisy answers.

The names in `__all__` and in `celearn.generators` are the public interface. They load on first use, so
that the command line starts without NumPy.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from celearn.certificate import certify
    from celearn.checker import check_equilibrium
    from celearn.elicitation.learner import learn
    from celearn.elicitation.noise import Noise
    from celearn.elicitation.oracle import Oracle
    from celearn.elicitation.paper import ea, eap
    from celearn.equilibrium import solve
    from celearn.errors import InputError
    from celearn.formats import read_market, read_observations
    from celearn.formats.writing import write_market
    from celearn.intervals import Intervals
    from celearn.market import Market
    from celearn.observations import Observations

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
    "write_market",
]

_HOMES = {
    "InputError": "errors",
    "Intervals": "intervals",
    "Market": "market",
    "Noise": "elicitation.noise",
    "Observations": "observations",
    "Oracle": "elicitation.oracle",
    "certify": "certificate",
    "check_equilibrium": "checker",
    "ea": "elicitation.paper",
    "eap": "elicitation.paper",
    "learn": "elicitation.learner",
    "read_market": "formats",
    "read_observations": "formats",
    "solve": "equilibrium",
    "write_market": "formats.writing",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'celearn' has no attribute {name!r}")
    return getattr(import_module(f"celearn.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
