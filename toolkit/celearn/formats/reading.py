"""One reading of some files: it gives the result and says how they were read, or refuses with every open question."""

import logging
import re
from collections.abc import Callable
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
    questions: list[str] = []
    answers: Answers = {}
    while True:
        for source in sources:
            source.start(with_answers(options, answers))
        try:
            result = read()
            _check_labels(sources)
        except Question as question:
            questions.append(str(question))
            more = merged(answers, question.answers)
            if more != answers and len(questions) <= _MOST_QUESTIONS:
                answers = more
                continue
        except InputError as error:
            if not (questions or _faults(sources)):
                raise
            sources[-1].faults.append(error)
        break
    faults = _faults(sources)
    if questions or faults:
        if not faults and len(sources) == 1:
            answers = _naming_the_goods(answers, sources[0])
        raise refusal(questions, faults, answers, options)
    for source in sources:
        _log(source)
    return result


def _faults(sources: list[InputFile]) -> list[str]:
    return [str(fault) for source in sources for fault in source.faults]


def _check_labels(sources: list[InputFile]) -> None:
    """A label that is in no file was likely mistyped, and what it meant is still there."""
    for key, (label, role) in sources[0].options.given.items():
        if not any(key in source.found for source in sources):
            purpose = "skip" if role == "skip" else f"make the {role}"
            raise sources[0].error(f"there is no {key[0]} {label!r} to {purpose}; check its spelling")


def _naming_the_goods(answers: Answers, source: InputFile) -> Answers:
    """For a matrix, say which columns to take in place of which to skip, if that is short enough to check."""
    goods = source.matrix_columns
    if not goods or "skip_columns" not in answers:
        return answers
    title = re.sub(r"(?<=\[).*|(?<= - ).*", "", goods[0], count=1)
    is_grid = len(goods) > 1 and all(label.startswith(title) for label in goods)
    is_grid &= not any(label.startswith(title) for label in answers["skip_columns"])
    if not is_grid and (len(goods) > _MOST_GOODS_NAMED or any("*" in good for good in goods)):
        return answers
    others = {keyword: answer for keyword, answer in answers.items() if keyword != "skip_columns"}
    return others | {"goods": [f"{title}*"] if is_grid else goods}


def _log(source: InputFile) -> None:
    notes = list(dict.fromkeys(source.notes))
    if len(notes) > _MOST_NOTES:
        notes[_MOST_NOTES:] = [f"and {len(notes) - _MOST_NOTES:,} more notes"]
    logging.getLogger("celearn").info("read %s as %s", source.name, "; ".join(notes))
