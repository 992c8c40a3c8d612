"""Not in the paper: does a large triadic flock split into a gas and a liquid?"""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hovm import plot
from hovm.analysis.stats import welch
from hovm.analysis.transitions import coexisting
from hovm.paper._answers import ANSWERS, OPEN, Answer, is_above, somewhere
from hovm.paper._markdown import markdown_table
from hovm.paper._recipe import Data, Study, label_panels, share_legend
from hovm.paper._verdicts import Measure, positive

QUESTIONS = ("two phases", "bands", "gas stays put", "liquid stays put")

_SLOW = {"speed": 0.03, "t_eq": 20_000, "t_sample": 8_000, "realizations": 3}
_FAST = {"speed": 0.5, "t_eq": 6_000, "t_sample": 3_000, "realizations": 4}
# Each noise lies just inside the ordered phase of a flock of 4000 at the middle density.
_TRIADIC = {"alpha": 0, "box": (240, 36), "density": [8, 10, 12], "eta": 1.55}
_PAIRWISE = {"alpha": 1, "box": (640, 64), "density": [1.5, 2, 2.5]}
CASES = {
    "triadic, slow": _TRIADIC | _SLOW,
    "triadic, fast": _TRIADIC | _FAST,
    "pairwise, slow": _PAIRWISE | _SLOW | {"eta": 2.4, "density": [1.5, 2.5]},
    "pairwise, fast": _PAIRWISE | _FAST | {"eta": 2.7},
}
CURVES = ("profile", "local_density")
_SAMPLING = {"start": "ordered", "observables": ["coexistence", *CURVES], "observe_every": 250}
STUDIES: list[Study] = [
    Study("sweep", case | _SAMPLING, "coexistence") for case in reversed(CASES.values())
]


def _rows_of_case(data: Data, case: str, table: str = "coexistence") -> pd.DataFrame:
    keywords = CASES[case]
    rows = data.select(table, start="ordered", alpha=keywords["alpha"], speed=keywords["speed"])
    return rows.sort_values("density", kind="stable")


def _is_above_half(rows: pd.DataFrame, column: str) -> Answer:
    """Yes if the column is above 1/2 at some density, and no if it is below at every density."""
    return somewhere(is_above(Measure.from_row(row, column), 0.5) for row in rows.iloc)


def _density_slope(rows: pd.DataFrame, phase: str) -> Measure:
    """d log(the phase's density) / d log(the mean density), over the rows with two phases.

    It is 0 for coexisting phases, and 1 where the whole flock just scales.
    """
    two_phases = rows[coexisting(rows)]
    if len(two_phases) < 2:
        return Measure(np.nan, np.nan)
    sparsest = two_phases.iloc[0]
    densest = two_phases.iloc[-1]
    low = Measure.from_row(sparsest, f"{phase}_density")
    high = Measure.from_row(densest, f"{phase}_density")
    span = np.log(densest["density"] / sparsest["density"])
    relative_error, freedom = welch(
        low.student_error_towards(high.value) / low.value,
        low.freedom,
        high.student_error_towards(low.value) / high.value,
        high.freedom,
    )
    slope = np.log(high.value / low.value) / span
    return Measure(slope, float(relative_error / span), freedom=float(freedom))


def _stays_put(slope: Measure) -> Answer:
    """Yes if the slope is shown to lie within 1/2 of 0, and no if it is shown to lie beyond."""
    margin = Measure(0.5 - abs(slope.value), slope.error, freedom=slope.freedom)
    return ANSWERS[positive(margin)]


def _answers_of_case(data: Data, case: str) -> dict[str, Answer]:
    if data.is_quick:
        return dict.fromkeys(QUESTIONS, OPEN)
    rows = _rows_of_case(data, case)
    return {
        "two phases": _is_above_half(rows, "two_phases"),
        "bands": _is_above_half(rows, "bands"),
        "gas stays put": _stays_put(_density_slope(rows, "gas")),
        "liquid stays put": _stays_put(_density_slope(rows, "liquid")),
    }


def answers(data: Data) -> dict[str, dict[str, Answer]]:
    """For each of the CASES, the answer to each of the QUESTIONS."""
    return {case: _answers_of_case(data, case) for case in CASES}


def tables(data: Data) -> list[str]:
    lines = []
    for case, by_question in answers(data).items():
        rows = _rows_of_case(data, case)
        in_bold = [f"**{by_question[question]}**" for question in QUESTIONS]
        lines.append([case, *in_bold, _density_slope(rows, "gas"), _density_slope(rows, "liquid")])
    return [markdown_table(["case", *QUESTIONS, "slope of the gas", "slope of the liquid"], lines)]


def _draw_binodals(rows: pd.DataFrame, ax: Axes) -> None:
    """The density of each phase against the mean density."""
    two_phases = rows[coexisting(rows)]
    for style_index, phase in ((3, "liquid"), (4, "gas")):
        column = f"{phase}_density"
        line = plot.style(style_index)
        line["label"] = phase
        bars = plot.bars(two_phases, column)
        plot.points(ax, two_phases["density"], two_phases[column], bars, **line)
    ax.plot(rows["density"], rows["density"], **plot.GUIDE, label="the mean")
    if two_phases.empty:
        ax.text(0.5, 0.2, "no two phases", ha="center", transform=ax.transAxes)
    plot.finish(ax, "mean density", "density of each phase", ylim=0)


def draw(data: Data, figure: Figure) -> None:
    """A column for each case: the density profile, the local densities, and the binodals."""
    figure.set_size_inches(13, 9)
    panels = figure.subplots(3, len(CASES))
    label_panels(panels)
    for case, (profile, distribution, binodals) in zip(CASES, panels.T, strict=True):
        for ax, curve in zip((profile, distribution), CURVES, strict=True):
            rows = _rows_of_case(data, case, f"coexistence-{curve}")
            plot.observed(rows[["density", "abscissa", "value", "value_err"]], curve, ax)
        profile.set(title=case, xlabel="position", ylabel="density", ylim=0)
        distribution.set(xlabel="local density", ylabel="share of the cells", ylim=0)
        _draw_binodals(_rows_of_case(data, case), binodals)
    share_legend(figure, panels[2])
