from celearn.elicitation.conclusion import conclude as conclude  # MOVED  # noqa: I001
from celearn.elicitation.conclusion import why_unmet as why_unmet  # MOVED
from celearn.elicitation.forecast import forecast as forecast  # MOVED
from celearn.elicitation.loop import next_queries as next_questions  # MOVED  # noqa: F401
