"""The one error that celearn raises for a caller's mistake."""


class InputError(ValueError):
    """Bad input. The message names the file, line or setting, and the cure."""


def require(condition: bool, message: str) -> None:
    """Raise `InputError(message)` unless `condition` holds."""
    if not condition:
        raise InputError(message)
