from . import generators as generators
from .elicitation.demand import LearnedFromDemand as LearnedFromDemand, learn_from_demand as learn_from_demand
from .elicitation.ea_eap import Elicited as Elicited, Round as Round, ea as ea, eap as eap
from .elicitation.learner import Learned as Learned, learn as learn
from .elicitation.noise import Noise as Noise
from .elicitation.oracle import Oracle as Oracle
from .equilibrium.checker import Verdict as Verdict, check_equilibrium as check_equilibrium
from .equilibrium.outcome import Outcome as Outcome
from .equilibrium.solving import solve as solve
from .evidence.certificate import certify as certify, welfare_gap as welfare_gap
from .evidence.certified_bounds import Certificate as Certificate
from .evidence.certified_outcome import CertifiedOutcome as CertifiedOutcome
from .evidence.intervals import Intervals as Intervals
from .evidence.observations import Observations as Observations
from .formats import read_market as read_market, read_observations as read_observations
from .formats.stages import read_stage as read_stage
from .formats.writing import write_market as write_market
from .market import InputError as InputError, Market as Market

__version__: str
