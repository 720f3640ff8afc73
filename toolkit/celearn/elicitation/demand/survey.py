from celearn.elicitation.demand.elicitor import Elicitor as Survey  # MOVED  # noqa: F401
