"""What a file leaves open, and the one refusal that lists it all.

A reader raises a `Question` where a keyword would settle a doubt. The file is then read again under the likeliest
answer, and so on until it reads. So the refusal lists every question, and its answers are known to work together.
"""

import shlex
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from celearn.formats.options import Options, several
from celearn.formats.text.names import appearance
from noisy_markets.errors import InputError

Answers = dict[str, Any]
"""Keywords of the readers."""

_FLAGS = {"skip_rows": "skip-row", "skip_columns": "skip-column", "roles": "role", "scores": "score"}
_MOST_LISTED = 20


class _Blank(float):
    def __repr__(self) -> str:
        return "NUMBER"


NUMBER = _Blank(1)
"""A score that only the user can choose. Reading goes on as if it were 1."""


class Question(InputError):
    """A doubt whose likeliest answer is in `answers`, and comes first in the message."""

    answers: Answers


class Refusal(InputError):
    """Every open question of a reading, and the `answers` that settle those that need no change to the file."""

    listing: list[str]
    answers: Answers


def refusal(questions: list[str], faults: list[str], answers: Answers, options: Options) -> Refusal:
    """The refusal, which ends in the keywords to pass. Only a change to the file mends the `faults`."""
    listing = list(dict.fromkeys([*questions, *faults]))
    if len(listing) > _MOST_LISTED:
        listing[_MOST_LISTED:] = [f"There are {len(listing) - _MOST_LISTED:,} more."]
    keywords = []
    if answers:
        listing.append(_advice(answers, is_complete=not faults))
        answered = with_answers(options, answers)
        keywords.append(", ".join(f"{keyword}={getattr(answered, keyword)!r}" for keyword in answers))
    error = Refusal("\n".join(listing + keywords))
    error.listing = listing
    error.answers = answers
    return error


def _advice(answers: Answers, *, is_complete: bool) -> str:
    advice = "If the first answer to each question is right, use this"
    if "scores" in answers:
        advice += ", with your own score for each NUMBER"
    return f"{advice}:" if is_complete else f"{advice}. It does not settle every question, so mend the others first:"


def with_answers(options: Options, answers: Answers) -> Options:
    """The options with some more answers."""
    return replace(options, **merged({keyword: getattr(options, keyword) for keyword in answers}, answers))


def merged(earlier: Answers, later: Answers) -> Answers:
    """Both sets of answers. Lists and mappings add up, as repeated flags do."""
    both = dict(earlier)
    for keyword, answer in later.items():
        if isinstance(answer, list):
            both[keyword] = list(dict.fromkeys(several(earlier.get(keyword)) + answer))
        elif isinstance(answer, Mapping):
            both[keyword] = {**(earlier.get(keyword) or {}), **answer}
        else:
            both[keyword] = answer
    return both


def flag_words(answers: Answers) -> list[str]:
    """The words of a command line that give these answers."""
    words = []
    for keyword, answer in answers.items():
        name = _FLAGS.get(keyword, keyword.replace("_", "-"))
        if isinstance(answer, bool):
            words.append(f"--{name}" if answer else f"--no-{name}")
            continue
        texts = [f"{key}={value}" for key, value in answer.items()] if isinstance(answer, Mapping) else several(answer)
        for text in texts:
            text = appearance(text) or text  # A label may hold a line break, and is found without it.
            words += [f"--{name}={text}"] if text.startswith("-") else [f"--{name}", text]
    return words


def flags(**answers: Any) -> str:
    """These answers as flags, quoted so that they can be pasted into a shell."""
    return shlex.join(flag_words(answers))
