"""The one error that is raised for a caller's mistake."""


class InputError(ValueError):
    """Bad input. The message names the file, line or setting, and the cure. It is a kind of `ValueError`.

    Example:
        >>> from noisy_markets.markets import Market
        >>> try:
        ...     Market.from_matrix([5, 3])
        ... except ValueError as error:
        ...     print(repr(error))
        InputError('a value matrix needs rows (buyers) and columns (goods)')
    """


def require(condition: bool, message: str) -> None:
    """Raise `InputError(message)` unless `condition` holds."""
    if not condition:
        raise InputError(message)
