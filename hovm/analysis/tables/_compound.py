"""Compound values, such as an affinity, are stored as text. This puts them along an axis."""

import re
from typing import Any

import numpy as np
import pandas as pd

from hovm.frame import Floats
from hovm.model import NUMBER

_NUMBERS = re.compile(f"({NUMBER})")


def _words_and_numbers(text: str) -> tuple[list[str], list[float]]:
    """The text round the numbers, and the numbers: "a=1,b=2" gives ["a=", ",b=", ""] and [1, 2]."""
    pieces = _NUMBERS.split(text)
    return pieces[::2], [float(piece) for piece in pieces[1::2]]


def natural_sort_key(value: Any) -> Any:
    """A key that sorts text by the numbers in it."""
    if not isinstance(value, str):
        return value
    words, numbers = _words_and_numbers(value)
    key: list[str | float] = [words[0]]
    for number, word in zip(numbers, words[1:], strict=True):
        key += [number, word]
    return key


def sort_ranks(column: pd.Series) -> pd.Series:
    """A key for `sort_values`: the order of `natural_sort_key`, with up before down."""
    if column.dtype.kind in "fiub":
        return column
    values = sorted(
        column.dropna().unique(), key=natural_sort_key, reverse=column.name == "direction"
    )
    return column.map({value: rank for rank, value in enumerate(values)})


def _formula_in_x(numbers: Floats, x: Floats) -> str | None:
    """How the numbers follow from x, if they do in one of the ways that `as_axis` knows."""
    for formula, values in (("x", x), ("-x", -x), ("(1-x)", 1 - x)):
        if np.allclose(values, numbers, atol=1e-12):
            return formula
    return None


def as_axis(column: pd.Series) -> tuple[pd.Series, str]:
    """Where the values lie along an axis, and its name.

    Compound values that differ in one number x lie at x. It may stand in several places, also
    as -x, or as 1 - x in the other species' share. Any other text stays text.
    """
    name = str(column.name)
    texts = column.unique()
    if len(texts) < 2 or not all(isinstance(text, str) for text in texts):
        return column, name
    first_words, _ = _words_and_numbers(texts[0])
    numbers_by_text = []
    for text in texts:
        words, numbers = _words_and_numbers(text)
        if words != first_words:
            return column, name
        numbers_by_text.append(numbers)
    numbers_by_place = np.array(numbers_by_text, float).T
    varying_places = np.flatnonzero(np.ptp(numbers_by_place, axis=1))
    if len(varying_places) == 0:
        return column, name

    x = numbers_by_place[varying_places[0]]
    labels = _NUMBERS.findall(texts[0])  # the numbers as they were written
    for place in varying_places:
        formula = _formula_in_x(numbers_by_place[place], x)
        if formula is None:
            return column, name
        labels[place] = formula
    pattern = first_words[0]
    for label, word in zip(labels, first_words[1:], strict=True):
        pattern += label + word
    return column.map(dict(zip(texts, x, strict=True))), f"x in {name} {pattern}"
