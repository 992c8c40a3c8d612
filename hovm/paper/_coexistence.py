"""Not in the paper: does a large triadic flock split into a gas and a liquid?"""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from hovm import plot
from hovm.analysis.stats import welch
from hovm.analysis.transitions import coexisting
from hovm.paper._markdown import table
from hovm.paper._recipe import Data, Study, letter
from hovm.paper._verdicts import AGREES, DISAGREES, UNRESOLVED, Measure, cell, positive

YES, NO, OPEN = "yes", "no", "not resolved"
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
_LOOKS = {"start": "ordered", "observables": ["coexistence", *CURVES], "observe_every": 250}
STUDIES = [Study("sweep", case | _LOOKS, "coexistence") for case in reversed(CASES.values())]


def _rows(data: Data, name: str, table: str = "coexistence") -> pd.DataFrame:
    own = {key: CASES[name][key] for key in ("alpha", "speed")}
    return data.select(table, start="ordered", **own).sort_values("density", kind="stable")


def _above_half(rows: pd.DataFrame, name: str) -> str:
    """Yes if it is so at some density, and no if at every density it is below."""
    verdicts = [positive(Measure.of(row, name).less(0.5)) for row in rows.iloc]
    if AGREES in verdicts:
        return YES
    return NO if set(verdicts) == {DISAGREES} else OPEN


def _following(rows: pd.DataFrame, name: str) -> Measure:
    """d log(a phase's density) / d log(the mean density): 0 for coexisting phases, and 1 where
    the whole flock just scales."""
    if len(two := rows[coexisting(rows)]) < 2:
        return Measure(np.nan, np.nan)
    low, high = (Measure.of(two.iloc[k], name) for k in (0, -1))
    span = np.log(two["density"].iloc[-1] / two["density"].iloc[0])
    relative_error, freedom = welch(
        low.student_error_towards(high.value) / low.value,
        low.freedom,
        high.student_error_towards(low.value) / high.value,
        high.freedom,
    )
    slope = np.log(high.value / low.value) / span
    return Measure(slope, float(relative_error / span), freedom=float(freedom))


def _stays_put(slope: Measure) -> str:
    """Whether the slope is shown to lie within a half of 0, or beyond that."""
    margin = Measure(0.5 - abs(slope.value), slope.error, freedom=slope.freedom)
    return {AGREES: YES, DISAGREES: NO, UNRESOLVED: OPEN}[positive(margin)]


def answers(data: Data) -> dict[str, dict[str, str]]:
    found = {}
    for name in CASES:
        rows = _rows(data, name)
        own = {"two phases": _above_half(rows, "two_phases"), "bands": _above_half(rows, "bands")}
        for phase in ("gas", "liquid"):
            own[f"{phase} stays put"] = _stays_put(_following(rows, f"{phase}_density"))
        found[name] = dict.fromkeys(own, OPEN) if data.record["budget"] == "quick" else own
    return found


def _point_rows(data: Data) -> Iterator[list[object]]:
    measured = ("order", "two_phases", "gas_density", "liquid_density", "bands")
    for name in CASES:
        for row in _rows(data, name).iloc:
            point = [name, f"{row['eta']:g}", f"{row['density']:g}", f"{row['n']:,}"]
            yield [*point, *(cell(row, column) for column in measured), row["doubt"] or "none"]


def tables(data: Data) -> list[str]:
    judged = answers(data)
    slopes = {
        k: [_following(_rows(data, k), f"{p}_density") for p in ("gas", "liquid")] for k in CASES
    }
    questions = ";".join(next(iter(judged.values())))
    return [
        table(
            f"case;{questions};slope of the gas;slope of the liquid",
            ([name, *(f"**{v}**" for v in judged[name].values()), *slopes[name]] for name in CASES),
        ),
        table("case;η;density;N;order;two phases;gas;liquid;bands;doubt", _point_rows(data)),
    ]


def draw(data: Data, figure: Figure) -> None:
    figure.set_size_inches(13, 9)
    letter(panels := figure.subplots(3, len(CASES)))
    for name, (along, spread, phases) in zip(CASES, panels.T, strict=True):
        for ax, curve in zip((along, spread), CURVES, strict=True):
            own = _rows(data, name, f"coexistence-{curve}")
            plot.observed(own[["density", "abscissa", "value", "value_err"]], curve, ax)
        along.set(title=name, xlabel="position", ylabel="density", ylim=0)
        spread.set(xlabel="local density", ylabel="share of the cells", ylim=0)
        rows = _rows(data, name)
        two = rows[coexisting(rows)]
        for index, phase in enumerate(("liquid", "gas")):
            column, line = f"{phase}_density", plot.style(index + 3)
            line["label"] = phase
            plot.points(phases, two["density"], two[column], plot.bars(two, column), **line)
        phases.plot(rows["density"], rows["density"], **plot.GUIDE, label="the mean")
        plot.finish(phases, "mean density", "density of each phase", ylim=0)
