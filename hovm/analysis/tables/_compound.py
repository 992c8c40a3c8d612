"""Compound values, such as an affinity, are stored as text. This puts them along an axis."""

import re
from typing import Any

import numpy as np
import pandas as pd

from hovm.model import NUMBER

_NUMBERS = re.compile(f"({NUMBER})")


def natural_sort_key(value: Any) -> Any:
    """A key that sorts text by the numbers in it."""
    if not isinstance(value, str):
        return value
    return [float(piece) if k % 2 else piece for k, piece in enumerate(_NUMBERS.split(value))]


def sort_ranks(column: pd.Series) -> pd.Series:
    """A key for `sort_values`: the order of `natural_sort_key`, with up before down."""
    if column.dtype.kind in "fiub":
        return column
    values = sorted(
        column.dropna().unique(), key=natural_sort_key, reverse=column.name == "direction"
    )
    return column.map({value: rank for rank, value in enumerate(values)})


def as_axis(column: pd.Series) -> tuple[pd.Series, str]:
    """Where the values lie along an axis, and its name.

    Compound values that differ in one number x lie at x. It may stand in several places, also
    as -x, or as 1 - x in the other species' share. Any other text stays text.
    """
    texts, name = column.unique(), str(column.name)
    if len(texts) < 2 or not all(isinstance(text, str) for text in texts):
        return column, name
    pieces = [_NUMBERS.split(text) for text in texts]
    if any(own[::2] != pieces[0][::2] for own in pieces):
        return column, name
    numbers, pattern = np.array([own[1::2] for own in pieces], float).T, pieces[0]
    moving = np.flatnonzero(np.ptp(numbers, axis=1))
    if not len(moving):
        return column, name
    x = numbers[moving[0]]
    for place in moving:
        forms = {"x": x, "-x": -x, "(1-x)": 1 - x}
        fitting = [form for form in forms if np.allclose(forms[form], numbers[place], atol=1e-12)]
        if not fitting:
            return column, name
        pattern[2 * place + 1] = fitting[0]
    return column.map(dict(zip(texts, x, strict=True))), f"x in {name} {''.join(pattern)}"
