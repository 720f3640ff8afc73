from celearn.evidence.revealed_preference import RevealedPreferences as Choices  # MOVED  # fmt: skip  # noqa: F401, I001
from celearn.evidence.revealed_preference import unit_table as unit_table  # MOVED  # fmt: skip
