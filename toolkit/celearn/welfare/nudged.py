from celearn.welfare.perturbed import Perturbation as Nudge  # MOVED  # noqa: F401, I001
from celearn.welfare.perturbed import Perturbed as Nudged  # MOVED  # noqa: F401
from celearn.welfare.perturbed import perturbation_for as nudge_for  # MOVED  # noqa: F401
