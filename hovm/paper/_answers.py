"""Questions that the paper does not ask, and their answers."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Final, Literal

from hovm.paper._markdown import markdown_table
from hovm.paper._verdicts import AGREES, DISAGREES, UNRESOLVED, Measure, Verdict, positive

Answer = Literal["yes", "no", "not resolved"]
YES: Final = "yes"
NO: Final = "no"
OPEN: Final = "not resolved"
ANSWERS: dict[Verdict, Answer] = {AGREES: YES, DISAGREES: NO, UNRESOLVED: OPEN}


@dataclass(frozen=True)
class Question:
    """A question, the numbers that it is judged by, and its answer."""

    text: str
    measured: str
    answer: Answer


def is_above(measure: Measure, bar: float) -> Answer:
    return ANSWERS[positive(measure.minus(bar))]


def everywhere(answers: Iterable[Answer]) -> Answer:
    """Yes if every answer is yes, and no if any is no."""
    given = set(answers)
    if given == {YES}:
        return YES
    if NO in given:
        return NO
    return OPEN


def somewhere(answers: Iterable[Answer]) -> Answer:
    """Yes if any answer is yes, and no if every one is no."""
    given = set(answers)
    if YES in given:
        return YES
    if given == {NO}:
        return NO
    return OPEN


def questions_table(questions: list[Question], is_quick: bool) -> str:
    """The quick budget has too few runs for any answer."""
    rows = []
    for question in questions:
        answer = OPEN if is_quick else question.answer
        rows.append([question.text, question.measured, f"**{answer}**"])
    return markdown_table(["question", "measured", "answer"], rows)
