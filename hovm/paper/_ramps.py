"""Not in the paper: does the loop stay open as the noise changes ever more slowly?"""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hovm import plot
from hovm.paper._answers import Question, is_above, questions_table
from hovm.paper._recipe import ALIGNMENTS, ETA_C, Data, Study
from hovm.paper._verdicts import Measure, difference, value_with_error
from hovm.studies import Result

_REACH = 0.15  # the ramp goes this share of eta_c to either side of it
_RUNS = {"n": 1000, "density": 10, "t_eq": 2_000, "every": 20, "realizations": 16}
_LENGTHS = [2_000, 6_000, 20_000, 60_000, 200_000]


def loop_area(orders: np.ndarray) -> float:
    """The area between the way up and the way down, with the noise in units of eta_c.

    The orders are evenly spaced along a ramp that goes down first, and turns at the middle one.
    """
    middle = len(orders) // 2
    way_down = orders[: middle + 1]
    way_up = orders[middle:]
    return float(np.trapezoid(way_up[::-1] - way_down, dx=2 * _REACH / middle))


def _areas(result: Result) -> pd.DataFrame:
    """The summary, with the mean area of the runs' loops."""
    means = []
    errors = []
    for row in result.summary.iloc:
        runs = [result.series(k, steps=row["steps"]) for k in range(row["realizations"])]
        areas = pd.Series([loop_area(run["order"].to_numpy()) for run in runs])
        means.append(areas.mean())
        errors.append(areas.sem())
    return pd.DataFrame(result.summary).assign(area=means, area_err=errors)


def _study(alpha: int) -> Study:
    """It begins in disorder, so that the loop owes nothing to an ordered start."""
    highest = round((1 + _REACH) * ETA_C[alpha], 4)
    lowest = round((1 - _REACH) * ETA_C[alpha], 4)
    ramp = {"eta": (highest, lowest, highest)}
    keywords = _RUNS | {"alpha": alpha, "steps": _LENGTHS, "ramp": ramp}
    return Study("evolve", keywords, f"{ALIGNMENTS[alpha]}-ramps", table="ramps", reduce=_areas)


STUDIES: list[Study] = [_study(alpha) for alpha in ALIGNMENTS]


def _rows(data: Data, alpha: int) -> pd.DataFrame:
    return data.select("ramps", alpha=alpha).sort_values("steps")


def _stays_open(rows: pd.DataFrame) -> Question:
    """Whether the slowest loop keeps half of the area of a ramp ten times as fast.

    A flock that merely lags behind the ramp keeps a tenth.
    """
    slowest = Measure.from_row(rows.iloc[-1], "area")
    faster = rows.iloc[-3]
    return Question(
        "the triadic loop keeps half its area when the ramp is ten times slower",
        f"area {value_with_error(faster, 'area')}, then {slowest}",
        is_above(difference(Measure.from_row(faster, "area", scale=0.5), slowest), 0),
    )


def questions(data: Data) -> list[Question]:
    triadic = _rows(data, 0)
    pairwise = _rows(data, 1)
    slowest_triadic = Measure.from_row(triadic.iloc[-1], "area")
    slowest_pairwise = Measure.from_row(pairwise.iloc[-1], "area")
    fastest_pairwise = Measure.from_row(pairwise.iloc[0], "area")
    return [
        Question(
            "pairs show a loop at the fastest ramp",
            f"area {fastest_pairwise}",
            is_above(fastest_pairwise, 0),
        ),
        Question(
            "triads show a larger loop than pairs at the slowest ramp",
            f"area {slowest_triadic} against {slowest_pairwise}",
            is_above(difference(slowest_pairwise, slowest_triadic), 0),
        ),
        _stays_open(triadic),
    ]


def tables(data: Data) -> list[str]:
    return [questions_table(questions(data), data.is_quick)]


def draw_areas(data: Data, ax: Axes) -> None:
    for alpha, alignment in ALIGNMENTS.items():
        rows = _rows(data, alpha)
        line = plot.restyled(plot.style(alpha), label=alignment)
        plot.points(ax, rows["steps"], rows["area"], plot.bars(rows, "area"), **line)
    ax.axhline(0, **plot.GUIDE)
    plot.finish(ax, "steps for the ramp down and up", "area of the loop", xscale="log")


def draw(data: Data, figure: Figure) -> None:
    figure.set_size_inches(5.5, 4.2)
    draw_areas(data, figure.subplots())
