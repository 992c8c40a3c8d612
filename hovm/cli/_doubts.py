"""Doubt: a reason not to trust a study's numbers, and words for the points that it concerns."""

from dataclasses import dataclass

import pandas as pd

from hovm.analysis.tables import (
    abscissa,
    columns_moving_with,
    format_value,
    natural_sort_key,
    split,
    varying_parameters,
)
from hovm.cli._text import describe_point, keyword_of

MOST_NAMED = 12  # a longer list in a report is cut short


@dataclass(frozen=True)
class Doubt:
    clause: str  # for the opening's sentence on trust
    details: tuple[str, ...] = ()  # lines for the end of the report


def name_points(rows: pd.DataFrame, among: pd.DataFrame) -> str:
    """Name some rows of a table, as in "eta=1, 2 at n=50; eta=3 at n=100; and 4 more"."""
    against = abscissa(among)
    along = columns_moving_with(among, against)
    varying = varying_parameters(among, skip=along)
    phrases = []
    room = MOST_NAMED
    for shared, curve in split(rows, along):
        if room > 0:
            values = sorted(curve[against], key=natural_sort_key)[:room]
            phrase = f"{keyword_of(against, among)}={', '.join(map(format_value, values))}"
            if varying:
                phrase += f" at {describe_point(shared, varying, among)}"
            phrases.append(phrase)
        room -= len(curve)
    if room < 0:
        phrases.append(f"and {-room:,} more")
    return "; ".join(phrases)


def count_points(rows: pd.DataFrame, among: pd.DataFrame) -> str:
    """Count some rows of a table, as in "3 of 11 points"."""
    if len(among) == 1:
        return "the one point"
    return f"{len(rows):,} of {len(among):,} points"
