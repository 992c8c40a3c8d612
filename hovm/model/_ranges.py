"""Ranges written as `first:last:step`. In each function, `name` is the parameter's, for errors."""

import math
import re
from collections.abc import Mapping
from decimal import Decimal
from itertools import product
from typing import Any

MAX_POINTS = 100_000
NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
# A range within longer text. Of four numbers joined by colons it is the last three, since in the
# term `2,-1:0:1:0.5` a harmonic stands before the colon of the weight.
_INNER_RANGE = re.compile(rf"(?<![\d.+-])({NUMBER}:{NUMBER}:{NUMBER})(?![\d.:]|[eE][-+\d])")


def refuse_too_many(name: str, count: int) -> None:
    if count > MAX_POINTS:
        raise ValueError(f"{name} has more values than the limit of {MAX_POINTS:,}")


def combinations(name: str, choices: list[list[Any]]) -> list[tuple[Any, ...]]:
    """Every way to take one item from each list of choices."""
    refuse_too_many(name, math.prod(map(len, choices)))
    return list(product(*choices))


def expand_range(name: str, text: str) -> list[float]:
    """The numbers of `first:last:step`. They include `last`, if a step lands on it."""
    # Decimal arithmetic keeps 1.4:1.8:0.02 free of rounding errors.
    try:
        first, last, step = [Decimal(part) for part in text.split(":")]
        if not all(part.is_finite() for part in (first, last, step)):
            raise ValueError
        intervals = (last - first) / step
    except (ArithmeticError, ValueError):
        raise ValueError(
            f"{name} range {text!r} must be first:last:step, with a step other than 0"
        ) from None
    if intervals < 0:
        raise ValueError(
            f"{name} range {text!r} is empty: in first:last:step, the step leads away from last"
        )
    if 0 < intervals < 1:
        raise ValueError(
            f"{name} range {text!r} has a step longer than the range: the order is "
            f"first:last:step, as in '{first}:{step}:{last}'"
        )
    if intervals >= MAX_POINTS:
        raise ValueError(
            f"{name} range {text!r} has {intervals + 1:.3g} values; the limit is {MAX_POINTS:,}"
        )
    return [float(first + k * step) for k in range(int(intervals) + 1)]


def expand_inner_ranges(name: str, value: Any) -> list[Any]:
    """A copy of a compound value for every combination of the ranges within it.

    "1:2:1x5" gives "1.0x5" and "2.0x5", and ("1:2:1", 5) gives (1.0, 5) and (2.0, 5).
    """
    if isinstance(value, str):
        return _expand_text(name, value)
    if isinstance(value, Mapping):
        choices = [_expand_part(name, part) for part in value.values()]
        return [dict(zip(value, chosen, strict=True)) for chosen in combinations(name, choices)]
    if isinstance(value, list | tuple):
        choices = [_expand_part(name, part) for part in value]
        return combinations(name, choices)
    return [value]


def _expand_part(name: str, part: Any) -> list[Any]:
    """Within a dict or a list, text that is just a range gives numbers."""
    if isinstance(part, str) and _INNER_RANGE.fullmatch(part):
        return expand_range(name, part)
    return expand_inner_ranges(name, part)


def _expand_text(name: str, text: str) -> list[str]:
    choices = []
    position = 0
    for match in _INNER_RANGE.finditer(text):
        choices.append([text[position : match.start()]])
        choices.append([repr(number) for number in expand_range(name, match.group())])
        position = match.end()
    choices.append([text[position:]])
    return ["".join(pieces) for pieces in combinations(name, choices)]
