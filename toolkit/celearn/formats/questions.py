"""The doubts that a file leaves, and the one refusal that lists them all.

A question is a doubt that a keyword of the readers would settle, such as whether the numbers are ranks. That keyword
and its value are the answer. A fault is a problem for which no answer is suggested, since it likely needs a change to
the file, as a misspelt name does.
"""

import shlex
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from celearn.formats.options import Options, several
from celearn.formats.text.names import appearance
from noisy_markets.errors import InputError

Answers = dict[str, Any]
"""Keywords of the readers with their values, such as `{"lower_is_better": True}`."""

_SINGULAR_FLAGS = {"skip_rows": "skip-row", "skip_columns": "skip-column", "roles": "role", "scores": "score"}
"""The flags whose name is not that of their keyword."""
_MAX_LISTED = 20


class _Placeholder(float):
    def __repr__(self) -> str:
        return "NUMBER"


NUMBER = _Placeholder(1)
"""A score that only the user can choose. It prints as NUMBER, and the reading goes on as if it were 1."""


class Question(InputError):
    """A doubt about a file. Its likeliest answer is in `answers`, and comes first in the message."""

    answers: Answers


class Refusal(InputError):
    """Every question and fault of a reading."""

    listing: list[str]
    """The lines of the message, without the last one, which gives the answers as Python keywords."""
    answers: Answers
    """The likeliest answers to all the questions."""


def refusal(questions: list[str], faults: list[str], answers: Answers, options: Options) -> Refusal:
    """List the questions and then the faults, and end in the keywords to pass."""
    listing = list(dict.fromkeys([*questions, *faults]))
    if len(listing) > _MAX_LISTED:
        listing = [*listing[:_MAX_LISTED], f"There are {len(listing) - _MAX_LISTED:,} more."]
    if answers:
        listing.append(_advice(answers, has_faults=bool(faults)))
        error = Refusal("\n".join([*listing, _as_keywords(answers, options)]))
    else:
        error = Refusal("\n".join(listing))
    error.listing = listing
    error.answers = answers
    return error


def _advice(answers: Answers, *, has_faults: bool) -> str:
    advice = "If the first answer to each question is right, use this"
    if "scores" in answers:
        advice += ", with your own score for each NUMBER"
    if has_faults:
        advice += ". It does not settle every question, so mend the others first"
    return f"{advice}:"


def _as_keywords(answers: Answers, options: Options) -> str:
    """The answers as Python source. Each keyword also repeats what the user had already passed for it."""
    answered = with_answers(options, answers)
    return ", ".join(f"{keyword}={getattr(answered, keyword)!r}" for keyword in answers)


def with_answers(options: Options, answers: Answers) -> Options:
    """Add some answers to the options."""
    already_given = {keyword: getattr(options, keyword) for keyword in answers}
    return replace(options, **merged(already_given, answers))


def merged(earlier: Answers, later: Answers) -> Answers:
    """Join two sets of answers. Lists and mappings add up, as repeated flags do. Otherwise the later answer holds."""
    both = dict(earlier)
    for keyword, answer in later.items():
        previous = earlier.get(keyword)
        if isinstance(answer, list):
            both[keyword] = list(dict.fromkeys(several(previous) + answer))
        elif isinstance(answer, Mapping):
            both[keyword] = {**(previous or {}), **answer}
        else:
            both[keyword] = answer
    return both


def flag_words(answers: Answers) -> list[str]:
    """The words of a command line that give these answers."""
    words = []
    for keyword, answer in answers.items():
        flag = _SINGULAR_FLAGS.get(keyword, keyword.replace("_", "-"))
        if answer is True:
            words.append(f"--{flag}")
        elif answer is False:
            words.append(f"--no-{flag}")
        elif isinstance(answer, Mapping):
            for key, value in answer.items():
                words += _flag_with_argument(flag, f"{key}={value}")
        else:
            for argument in several(answer):
                words += _flag_with_argument(flag, argument)
    return words


def _flag_with_argument(flag: str, argument: str) -> list[str]:
    # A label may hold a line break, which is hard to paste, and the label is found without it. A separator has to stay
    # as it is, and so has an argument that is all white space.
    if flag != "separator" and appearance(argument):
        argument = appearance(argument)
    if argument.startswith("-"):  # As a word of its own, it would be taken for another flag.
        return [f"--{flag}={argument}"]
    return [f"--{flag}", argument]


def flags(**answers: Any) -> str:
    """These answers as flags, quoted so that they can be pasted into a shell."""
    return shlex.join(flag_words(answers))
