from celearn.welfare.max_flow import with_most_matches as with_most_placed  # MOVED  # noqa: F401, I001
from celearn.welfare.max_flow import with_most_served as with_most_served  # MOVED
