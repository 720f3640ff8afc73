"""The one error that celearn raises for a caller's mistake."""


class InputError(ValueError):
    """Bad input. The message names the file, line or setting, and the cure. It is a kind of `ValueError`.

    Example:
        >>> try:
        ...     celearn.Market.from_bids([("Ana", {"attic"}, "much")])
        ... except celearn.InputError as error:
        ...     print(error)
        buyer 'Ana', bundle 'attic': a bid must be a number from 0 to 1e+100
    """


def require(condition: bool, message: str) -> None:
    """Raise `InputError(message)` unless `condition` holds."""
    if not condition:
        raise InputError(message)
