"""One reading of some files: it gives the result and says how they were read, or refuses with every open question."""

import logging
import re
from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

from celearn.formats.input_file import InputFile
from celearn.formats.options import Options
from celearn.formats.questions import Answers, Question, merged, refusal, with_answers
from noisy_markets.errors import InputError

_Result = TypeVar("_Result")
_MOST_QUESTIONS = 20
_MOST_NOTES = 12
_MOST_GOODS_NAMED = 12


def read_or_refuse(read: Callable[[], _Result], sources: list[InputFile], options: Options) -> _Result:
    """What `read` makes of the `sources`, if that needs no guess."""

    def attempt(answers: Answers) -> _Result:
        for source in sources:
            source.start(with_answers(options, answers))
        result = read()
        _check_labels(sources)
        return result

    questions: list[str] = []
    answers: Answers = {}
    while True:
        try:
            result = attempt(answers)
        except InputError as error:
            more = merged(answers, error.answers) if isinstance(error, Question) else answers
            if more != answers and len(questions) < _MOST_QUESTIONS:
                questions.append(str(error))
                answers = more
                continue
            if not (questions or _faults(sources)):
                raise
            sources[-1].faults.append(error)
        break
    faults = _faults(sources)
    if not (questions or faults):
        for source in sources:
            _log(source)
        return result
    if not (faults or options.patterns) and "skip_columns" in answers and len(sources) == 1:
        answers = _naming_the_goods(answers, sources[0], attempt)
    raise refusal(questions, faults, answers, options)


def _faults(sources: list[InputFile]) -> list[str]:
    return [str(fault) for source in sources for fault in source.faults]


def _check_labels(sources: list[InputFile]) -> None:
    """A label that is in no file was likely mistyped, and what it meant is still there."""
    for key, (label, role) in sources[0].options.given.items():
        if not any(key in source.found for source in sources):
            purpose = "skip" if role == "skip" else f"make the {role}"
            raise sources[0].error(f"there is no {key[0]} {label!r} to {purpose}; check its spelling")


def _naming_the_goods(answers: Answers, source: InputFile, attempt: Callable[[Answers], object]) -> Answers:
    """For a matrix, say which columns to take in place of which to skip, if that is short and reads the same."""
    goods = source.matrix_columns
    grid = re.match(r".*?(?:\[| - )", goods[0]) if goods else None
    candidates = [[f"{grid[0]}*"]] if grid else []
    candidates += [goods] if 0 < len(goods) <= _MOST_GOODS_NAMED else []
    for patterns in candidates:
        naming = {keyword: answers[keyword] for keyword in answers if keyword != "skip_columns"} | {"goods": patterns}
        with suppress(InputError):
            attempt(naming)
            if source.matrix_columns == goods and not source.faults:
                return naming
    return answers


def _log(source: InputFile) -> None:
    notes = list(dict.fromkeys(source.notes))
    if len(notes) > _MOST_NOTES:
        notes[_MOST_NOTES:] = [f"and {len(notes) - _MOST_NOTES:,} more notes"]
    logging.getLogger("celearn").info("read %s as %s", source.name, "; ".join(notes))
