"""The report of `autocorr`: the longest correlation time tau."""

from collections.abc import Iterator

import pandas as pd

from hovm.analysis.tables import format_value, observed_names
from hovm.cli._averages import AveragesReport
from hovm.cli._doubts import Doubt, count_points, name_points
from hovm.cli._next import NextStudy
from hovm.cli._text import format_measured

_LONGER = 4  # the factor by which the next study's series are longer


class AutocorrReport(AveragesReport):
    def answer_for_curve(self, curve: pd.DataFrame) -> str:
        if curve["tau"].isna().all():
            return "the series are too short for a correlation time."
        slowest = curve.loc[curve["tau"].idxmax()]
        if curve["tau_reliable"].all():
            tau = format_measured(slowest, "tau")
        else:  # any point whose tau is only a lower bound may be slower still
            tau = f"at least {slowest['tau']:.3g}"
        place = f"{self.against} = {format_value(slowest[self.against])}"
        return f"the longest correlation time is {tau} steps, at {place}."

    def _too_short(self) -> pd.DataFrame:
        """The points whose series are so short that tau is only a lower bound."""
        return self.summary[~self.summary["tau_reliable"].astype(bool)]

    def find_doubts(self) -> Iterator[Doubt]:
        too_short = self._too_short()
        if len(too_short):
            clause = (
                f"at {count_points(too_short, self.summary)} the series is too short, and tau is "
                "a lower bound"
            )
            detail = (
                "Too short for tau, which is only a lower bound at "
                f"{name_points(too_short, self.summary)}: raise --t-sample to 100 tau or more."
            )
            yield Doubt(clause, (detail,))
        yield from super().find_doubts()

    def next_study(self) -> NextStudy | None:
        too_short = self._too_short()
        if too_short.empty:
            return None
        settings = self.effort_of(too_short)
        settings["t_sample"] *= _LONGER
        purpose = f"measure the lower bounds from series {_LONGER} times as long"
        return NextStudy(purpose, "autocorr", too_short, settings, folder_suffix="-longer")

    def summary_columns(self) -> list[str]:
        observed = observed_names(self.summary)
        return ["realizations", "order", "tau", "tau_window", "tau_reliable", *observed]


REPORT = AutocorrReport
