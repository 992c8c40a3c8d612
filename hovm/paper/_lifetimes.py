"""Not in the paper: how long do order and disorder last on the wrong side of the transition?"""

from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hovm import plot
from hovm.paper._answers import NO, OPEN, YES, Answer, Question, everywhere, questions_table
from hovm.paper._recipe import ALIGNMENTS, ETA_C, Data, Study

_SIZES = [500, 1000, 2000, 4000]
_STARTS = {"order": "ordered", "disorder": "random"}  # by the state that is timed
_FAR_LONGER = 10
_RUNS = {"n": _SIZES, "density": 10, "realizations": 32}
_RUNS |= {"steps": 100_000, "every": 100_000, "check_every": 1}

# By alpha, the noises that lie 5% to either side of the transition.
_ABOVE = {alpha: round(1.05 * eta_c, 2) for alpha, eta_c in ETA_C.items()}
_BELOW = {alpha: round(0.95 * eta_c, 2) for alpha, eta_c in ETA_C.items()}
# Disorder ends at half of the order that such a flock reaches.
_CASES = {
    "triadic-order": {"alpha": 0, "eta": _ABOVE[0], "start": "ordered", "until": "order < 0.15"},
    "pairwise-order": {"alpha": 1, "eta": _ABOVE[1], "start": "ordered", "until": "order < 0.15"},
    "triadic-disorder": {"alpha": 0, "eta": _BELOW[0], "start": "random", "until": "order > 0.35"},
    "pairwise-disorder": {"alpha": 1, "eta": _BELOW[1], "start": "random", "until": "order > 0.14"},
}
STUDIES: list[Study] = [
    Study("evolve", _RUNS | case, name, table="lifetimes") for name, case in _CASES.items()
]


def _rows(data: Data, alpha: int, state: str) -> pd.DataFrame:
    return data.select("lifetimes", alpha=alpha, start=_STARTS[state]).sort_values("n")


def _outlasts(row: pd.Series, other: pd.Series, factor: float) -> Answer:
    """Whether a median is over `factor` times the other's, with their intervals wholly apart.

    Intervals serve where a median does not, since a censored one still has its lower bound.
    """
    if row["passage_median_low"] > factor * other["passage_median_high"]:
        return YES
    if row["passage_median_high"] < factor * other["passage_median_low"]:
        return NO
    return OPEN


def _lifetime(row: pd.Series) -> str:
    low = row["passage_median_low"]
    if np.isnan(row["passage_median"]):
        return f"≥ {low:,.0f}"
    return f"{row['passage_median']:,.0f} [{low:,.0f}, {row['passage_median_high']:,.0f}]"


def _grows_steeply(data: Data, alpha: int, state: str) -> Question:
    """Steeply is faster than N, which is the time to diffuse across the box."""
    rows = _rows(data, alpha, state)
    smallest = rows.iloc[0]
    largest = rows.iloc[-1]
    return Question(
        f"the lifetime of {ALIGNMENTS[alpha]} {state} grows faster than N",
        f"from {_lifetime(smallest)} to {_lifetime(largest)}",
        _outlasts(largest, smallest, largest["n"] / smallest["n"]),
    )


def _outlasts_control(data: Data, state: str) -> Question:
    triadic = _rows(data, 0, state)
    pairwise = _rows(data, 1, state)
    return Question(
        f"triadic {state} lasts over {_FAR_LONGER} times as long as pairwise, at every N",
        f"at the largest, {_lifetime(triadic.iloc[-1])} against {_lifetime(pairwise.iloc[-1])}",
        everywhere(map(partial(_outlasts, factor=_FAR_LONGER), triadic.iloc, pairwise.iloc)),
    )


def questions(data: Data) -> list[Question]:
    asked = [_outlasts_control(data, state) for state in _STARTS]
    for alpha in ALIGNMENTS:
        asked += [_grows_steeply(data, alpha, state) for state in _STARTS]
    return asked


def tables(data: Data) -> list[str]:
    return [questions_table(questions(data), data.is_quick)]


def draw_lifetimes(data: Data, ax: Axes) -> None:
    """Medians with their intervals. An arrow stands at a lower bound."""
    for alpha, alignment in ALIGNMENTS.items():
        for state, linestyle in zip(_STARTS, ("-", "--"), strict=True):
            rows = _rows(data, alpha, state)
            line = plot.restyled(
                plot.style(alpha), label=f"{alignment} {state}", linestyle=linestyle
            )
            ends = rows[["passage_median_low", "passage_median_high"]].clip(
                upper=rows["steps"].max()
            )
            bars = np.abs(ends.to_numpy().T - rows["passage_median"].to_numpy())
            plot.points(ax, rows["n"], rows["passage_median"], bars, **line)
            bounds = rows[rows["passage_median"].isna()]
            ax.plot(bounds["n"], bounds["passage_median_low"], "^", color=line["color"])
    plot.finish(ax, "n", "median lifetime, in steps", xscale="log", yscale="log")
    ax.set_xticks(rows["n"], rows["n"])
    ax.set_xticks([], minor=True)


def draw(data: Data, figure: Figure) -> None:
    figure.set_size_inches(5.5, 4.2)
    draw_lifetimes(data, figure.subplots())
