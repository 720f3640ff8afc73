"""Winner determination: the solvers that maximise welfare, and the choice among them.

Start at choice.py, which picks a solver with the help of cost_model.py, and at solver.py, which says what every solver
offers. The solvers are:

- For single goods, the min-cost flow in flow.py, or SciPy's matching in library_solvers.py.
- For few goods, the dynamic programs in quantities.py and library_solvers.py.
- For any bids, the integer program in program.py, which branching.py, conflicts.py or backends.py solves.

Three more solvers wrap another one. by_parts.py splits the market, shuffled.py reorders it, and perturbed.py changes
its values slightly.
"""

from celearn.welfare.choice import choose_solver, usable, uses_flow
from celearn.welfare.cost_model import fastest, rough_seconds

__all__ = ["choose_solver", "fastest", "rough_seconds", "usable", "uses_flow"]
