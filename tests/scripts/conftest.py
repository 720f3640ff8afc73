"""The fixtures that the tests of several scripts share."""

from helpers.studies import study
from helpers.sweep_variants import mine

__all__ = ["mine", "study"]
