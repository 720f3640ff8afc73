"""Competitive equilibria of combinatorial markets, learned from noisy samples.

Start with `read_market` and `solve` if the bids are known, and with `learn` if they must be sampled.
The names in `__all__` and in `generators` are the public interface.
"""

import lazy_loader

from noisy_markets import __version__ as __version__

# The names that __init__.pyi lists load on first use, so that the command line starts quickly.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
