"""Read some files, and either log how they were read, or refuse them with every open question.

A reader stops at its first doubt. To find the others, the files are read again under the likeliest answer to that
question, and so on until they read, or until an error has no answer. Unless a refusal also lists a fault, the answers
that it suggests are therefore known to work together. `questions` defines a question, an answer and a fault.
"""

import gc
import logging
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

from celearn.formats.input_file import InputFile
from celearn.formats.options import Options
from celearn.formats.questions import Answers, Question, merged, refusal, with_answers
from noisy_markets.errors import InputError

_Result = TypeVar("_Result")
_MAX_QUESTIONS = 20
_MAX_NOTES = 12
_MAX_GOODS_NAMED = 12
"""A suggested command lists at most this many --goods."""
_GRID_PREFIX = re.compile(r".*?(?:\[| - )")
"""What the labels of a form's grid share, such as "Rank these [" or "Rank these - "."""


@contextmanager
def _garbage_collector_paused() -> Iterator[None]:
    """Readers make millions of objects and no cycles, so the collector would only cost time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def read_or_refuse(read: Callable[[], _Result], sources: list[InputFile], options: Options) -> _Result:
    """Return what `read` makes of the `sources` under the `options`, if that needs no guess."""

    def attempt(answers: Answers) -> _Result:
        for source in sources:
            source.start(with_answers(options, answers))
        result = read()
        _check_labels_exist(sources)
        return result

    with _garbage_collector_paused(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # Its warnings are about styles.
        return _attempt_until_settled(attempt, sources, options)


def _attempt_until_settled(
    attempt: Callable[[Answers], _Result], sources: list[InputFile], options: Options
) -> _Result:
    """Return the result of the first attempt if it is clean. Otherwise collect all the questions, and refuse."""
    questions: list[str] = []
    answers: Answers = {}
    while True:
        try:
            result = attempt(answers)
            break
        except InputError as error:
            more_answers = merged(answers, error.answers) if isinstance(error, Question) else answers
            if more_answers != answers and len(questions) < _MAX_QUESTIONS:
                questions.append(str(error))
                answers = more_answers
            elif questions or _faults(sources):
                sources[-1].faults.append(error)  # No keyword gets past this error, so it ends the list.
                break
            else:
                raise

    faults = _faults(sources)
    if not questions and not faults:
        for source in sources:
            _log_notes(source)
        return result
    if "skip_columns" in answers and len(sources) == 1 and not faults and not options.patterns:
        answers = _with_goods_named(answers, sources[0], attempt)
    raise refusal(questions, faults, answers, options)


def _faults(sources: list[InputFile]) -> list[str]:
    return [str(fault) for source in sources for fault in source.faults]


def _check_labels_exist(sources: list[InputFile]) -> None:
    """Refuse a label that is in no file. It was likely mistyped, and the row or column that it meant is still there."""
    for key, (label, role) in sources[0].options.given.items():
        if not any(key in source.found for source in sources):
            kind, _ = key
            purpose = "skip" if role == "skip" else f"make the {role}"
            raise sources[0].error(f"there is no {kind} {label!r} to {purpose}; check its spelling")


def _with_goods_named(answers: Answers, source: InputFile, attempt: Callable[[Answers], object]) -> Answers:
    """For a matrix, suggest --goods in place of --skip-column, if that is short and reads the same columns."""
    goods = source.matrix_columns
    for patterns in _short_patterns(goods):
        candidate = {keyword: answer for keyword, answer in answers.items() if keyword != "skip_columns"}
        candidate["goods"] = patterns
        try:
            attempt(candidate)
        except InputError:
            continue
        if source.matrix_columns == goods and not source.faults:
            return candidate
    return answers


def _short_patterns(goods: list[str]) -> Iterator[list[str]]:
    """Short lists for --goods that may match just these goods: one pattern for a form's grid, or all their names."""
    if not goods:
        return
    if prefix := _GRID_PREFIX.match(goods[0]):
        yield [f"{prefix.group()}*"]
    if len(goods) <= _MAX_GOODS_NAMED:
        yield goods


def _log_notes(source: InputFile) -> None:
    notes = list(dict.fromkeys(source.notes))
    if len(notes) > _MAX_NOTES:
        notes = [*notes[:_MAX_NOTES], f"and {len(notes) - _MAX_NOTES:,} more notes"]
    logging.getLogger("celearn").info("read %s as %s", source.name, "; ".join(notes))
