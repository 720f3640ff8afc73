"""What a column or a row of a table can be for."""

from enum import StrEnum


class Axis(StrEnum):
    """Whether a label heads a row or a column."""

    ROW = "row"
    COLUMN = "column"

    @property
    def ordinary_role(self) -> "Role":
        """The role to assume or suggest in a matrix when nothing special applies: a buyer's row, or a good's column."""
        return Role.BUYER if self is Axis.ROW else Role.GOOD


class Role(StrEnum):
    """The role of a column or a row. The values appear in messages, and `--role` takes some of them."""

    UNKNOWN = "unknown"
    """A column whose label says nothing that celearn knows, and so could name a good."""
    SKIP = "skip"
    """The user leaves it out."""
    SUMMARY = "summary"
    """Its label is one such as "Total". Only its numbers can tell whether it sums up the others."""

    # Columns that say who the buyer is.
    BUYER = "buyer"
    """The column of the buyers' names, or a row with a buyer's bids."""
    BUYER_ID = "buyer id"
    """Such as "Student ID"."""
    ADDRESS = "address"
    """E-mail addresses."""
    OTHER_NAME = "other name"
    """It is labelled like the buyers' column, but the user named another."""

    # Columns that hold bids or samples.
    GOOD = "good"
    """The user says that it is a good's column."""
    BUNDLE = "bundle"
    VALUE = "value"
    KIND_OF_GOOD = "kind of good"
    """Such as "Room". It holds the bundles of a list, or the values of one good in a matrix."""
    KIND_OF_VALUE = "kind of value"
    """Such as "Rent" or "Score". It holds the values of a list, unless a column is plainly labelled as those."""
    CHOICE = "choice"
    """Such as "First choice"."""
    QUANTITY = "quantity"
    LOW = "low"
    """The lower bound that a buyer states for its value."""
    HIGH = "high"
    """The upper bound that a buyer states for its value."""
    CHECK = "check"
    """It ticks the samples that are held out of a model's fit."""

    # Side constraints, under their exact labels.
    SUPPLY = "supply"
    RESERVE = "reserve"
    WINS = "wins"
    """Each buyer's capacity: how many of its bids may win."""

    # Labels that are only close to those, and side constraints that celearn cannot enforce.
    LIMIT = "limit"
    """Such as "Max students". It could be a good's supply or a buyer's capacity."""
    LEAST_PRICE = "least price"
    """Such as "Opening bid". It could be a reserve."""
    MINIMUM = "minimum"
    """Such as "At least": a lower limit on a count."""
    CONFLICT = "conflict"
    """Such as "Veto": pairs that must not be matched."""
    BUDGET = "budget"

    # Columns that only come along.
    ID = "id"
    """It numbers the rows, or perhaps the buyers."""
    INDEX = "index"
    """The row labels of pandas or R."""
    DETAIL = "detail"
    """Such as "Year" or "Status". It holds no bids, but could bear on who should win."""
    TIME = "time"
    REMARK = "remark"
    ADDED_BY_EXPORT = "added by export"
    """The program that wrote the file added it, as Qualtrics adds "Progress"."""
    RESPONSE_TYPE = "response type"
    """Where Qualtrics marks previews, tests and spam."""


SIDE_CONSTRAINTS = (Role.SUPPLY, Role.RESERVE, Role.WINS)
"""The side constraints that a table can state."""

POSSIBLE_SIDE_CONSTRAINTS: dict[Role, tuple[Role, ...]] = {
    Role.SUPPLY: (Role.SUPPLY, Role.WINS),
    Role.WINS: (Role.SUPPLY, Role.WINS),
    Role.LIMIT: (Role.SUPPLY, Role.WINS),
    Role.RESERVE: (Role.RESERVE,),
    Role.LEAST_PRICE: (Role.RESERVE,),
    Role.MINIMUM: (),
    Role.CONFLICT: (),
    Role.BUDGET: (),
}
"""The roles that suggest a side constraint, each with the `SIDE_CONSTRAINTS` that its label could mean."""

ROW_ROLES = (Role.SUPPLY, Role.RESERVE, Role.BUYER)
"""The roles that the user can give a row."""
MATRIX_COLUMN_ROLES = (Role.WINS, Role.GOOD)
"""The roles that the user can give a matrix's column."""

PASSED_OVER = (
    Role.ADDED_BY_EXPORT,
    Role.INDEX,
    Role.TIME,
    Role.ADDRESS,
    Role.REMARK,
    Role.RESPONSE_TYPE,
    Role.OTHER_NAME,
)
"""A column with one of these roles may go unused without a question, even if its cells vary."""
