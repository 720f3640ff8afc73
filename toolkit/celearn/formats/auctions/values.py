"""Parse the values in a file that a program wrote."""

from typing import Any

from celearn.formats.input_file import InputFile
from celearn.formats.text.numbers import parse_numbers
from noisy_markets.arrays import Floats, Ints
from noisy_markets.errors import InputError


def parse_values(source: InputFile, texts: list[str], lines: Ints) -> Floats:
    """The number in each text, which stands on the matching one of the `lines`.

    Programs do not mark thousands, so unless some value has a comma, 1.250 is not questioned.
    """
    decimal = source.options.decimal
    if decimal is None and not any("," in text for text in texts):
        decimal = "."

    def error(k: int, problem: str, **answers: Any) -> InputError:
        return source.error(problem, lines[k], **answers)

    return parse_numbers(texts, error, decimal, ".")
