"""The paper "Learning Competitive Equilibria in Noisy Combinatorial Markets", and nothing else.

Draw a true market, and simulate buyers whose samples are off by up to 1:

    >>> from noisy_markets import elicitation, generators, noise, prices, welfare
    >>> truth = generators.gsvm(rng=0)
    >>> oracle = noise.uniform_oracle(truth, width=2, rng=1)

Learn it by EAP, on the paper's schedule for ε = 1.25. Every sample lies in a range of c = 402:

    >>> t = elicitation.hoeffding_samples(1.25, pairs=len(truth.pairs), delta=0.1, value_range=402)
    >>> samples = elicitation.schedule(t)
    >>> learned = elicitation.eap(truth.pairs, oracle, samples=samples, deltas=[0.025] * 4, value_range=402)
    >>> [step.active for step in learned.trace]
    [4480, 94, 36, 25]

Find an equilibrium of the learned market, and see how far it is from one of the true market:

    >>> best = welfare.solver_for(learned.market)
    >>> price_of_good = prices.linear_prices(best, "total-slack")
    >>> prices.um_loss(truth, best.allocation, price_of_good) < 0.01
    True

Read the modules in the order of that run: `markets`, `generators`, `noise`, `elicitation`, `welfare` and `prices`. The
others serve those. To bring your own values, see `markets.from_valuations`.
"""

import lazy_loader

__version__ = "0.1.0"

# The modules that __init__.pyi lists load on first use, so that `celearn --help` does not wait for NumPy.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
