"""The report of `hysteresis`: whether the way up in noise and the way down enclose a loop."""

from collections.abc import Iterator
from functools import cached_property, partial

import numpy as np
import pandas as pd

import hovm
from hovm.analysis.stats import Finding
from hovm.analysis.transitions import AREA_THAT_MATTERS, find_loop, may_hide_a_loop
from hovm.cli._averages import AveragesReport
from hovm.cli._doubts import Doubt
from hovm.cli._figures import Figures, side_by_side
from hovm.cli._next import NextStudy
from hovm.cli._report import answer_for_each
from hovm.cli._text import Section, format_measured

_MORE_EFFORT = 4  # the factor by which the next study has more runs, or longer ones
_VERDICTS = {
    Finding.SHOWN: "there is a loop",
    Finding.EXCLUDED: f"on this grid, any loop has an area under {AREA_THAT_MATTERS:g}",
    Finding.CANNOT_TELL: "these runs cannot tell whether there is a loop",
}


class HysteresisReport(AveragesReport):
    def answer(self) -> Iterator[str]:
        return answer_for_each(self.result.loop, _describe_loop)

    @cached_property
    def _undecided_loops(self) -> list[pd.Series]:
        loops = [loop for _, loop in self.result.loop.iterrows()]
        return [loop for loop in loops if find_loop(loop) == Finding.CANNOT_TELL]

    def _needs_finer_grid(self) -> bool:
        return any(may_hide_a_loop(loop) for loop in self._undecided_loops)

    def find_doubts(self) -> Iterator[Doubt]:
        if self._undecided_loops:
            detail = "To show a loop or to rule one out, raise --realizations."
            if self._needs_finer_grid():
                detail += " A loop could also lie where the order jumps, so use a finer --eta."
            yield Doubt("a loop is neither shown nor ruled out", (detail,))
        yield from super().find_doubts()

    def trust(self) -> str:
        return (
            f"{super().trust()} A loop depends on how fast the noise changes, so quote t_eq and "
            "t_sample with it."
        )

    def next_study(self) -> NextStudy:
        """More runs until every loop is decided, and then slower ones."""
        points = self.summary
        settings = self.effort_of(points)
        if self._undecided_loops:
            settings["realizations"] *= _MORE_EFFORT
            purpose = f"look for a loop with {_MORE_EFFORT} times as many runs"
            if self._needs_finer_grid():
                purpose += ", on a finer grid"
                points = _with_etas_between(points)
            return NextStudy(purpose, "hysteresis", points, settings, folder_suffix="-more")
        settings["t_eq"] *= _MORE_EFFORT
        settings["t_sample"] *= _MORE_EFFORT
        purpose = (
            f"see what becomes of the area when the noise changes {_MORE_EFFORT} times as slowly"
        )
        return NextStudy(purpose, "hysteresis", points, settings, folder_suffix="-slower")

    def sections_of_kind(self) -> list[Section]:
        columns = ("realizations", "area", "width", "eta_up", "eta_down", "note")
        return [Section("loop", "Hysteresis loop", self.result.loop, columns)]

    def figures_of_kind(self) -> Figures:
        return {"hysteresis": side_by_side(partial(hovm.plot.hysteresis, self.summary))}


def _describe_loop(rows: pd.DataFrame) -> str:
    """`rows` is one model's one row of `result.loop`."""
    loop = rows.iloc[0]
    area = f"the area between the two ways is {format_measured(loop, 'area')}."
    if find_loop(loop, sign=-1) == Finding.SHOWN:
        return (
            f"the way up lies below the way down, which is no hysteresis loop: {area} The runs "
            "had not forgotten their start, so raise --t-eq."
        )
    sentence = f"{_VERDICTS[find_loop(loop)]}: {area}"
    if np.isnan(loop["width"]):
        return sentence
    return (
        f"{sentence} The order has fallen halfway at eta = {format_measured(loop, 'eta_up')} going "
        f"up, and is back there at {format_measured(loop, 'eta_down')} going down."
    )


def _with_etas_between(points: pd.DataFrame) -> pd.DataFrame:
    """The points, and copies of them halfway between each two neighbouring values of eta."""
    etas = np.unique(points["eta"])
    middles = np.round((etas[:-1] + etas[1:]) / 2, 12)
    copies = [points.assign(eta=eta) for eta in middles]
    return pd.concat([points, *copies])


REPORT = HysteresisReport
