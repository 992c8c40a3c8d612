"""AveragesReport: the report of a study whose summary has a long-time average at each point."""

import warnings
from collections.abc import Iterator
from functools import cached_property, partial

import pandas as pd

import hovm
from hovm import analysis
from hovm.analysis.series import ORDER_THAT_MATTERS
from hovm.analysis.tables import (
    abscissa,
    columns_moving_with,
    observed_names,
    sort_ranks,
    split,
    varying_parameters,
)
from hovm.cli._averages import _checks, _figures, _sections
from hovm.cli._averages._transition import describe_transition
from hovm.cli._doubts import Doubt
from hovm.cli._figures import Figures
from hovm.cli._report import Report, answer_for_each
from hovm.cli._text import Section, format_measured
from hovm.model import TIMES, pair_among

_MOST_CURVES = 200  # in one figure


class AveragesReport(Report):
    """A curve is the points that differ only in the abscissa, which mostly is eta."""

    @cached_property
    def against(self) -> str:
        """The parameter on the abscissa."""
        return abscissa(self.summary)

    @cached_property
    def along(self) -> list[str]:
        """The columns that change along a curve."""
        return columns_moving_with(self.summary, self.against)

    @cached_property
    def starts(self) -> pd.DataFrame:
        """A row for each point that was run from both starts, comparing them."""
        return _checks.compare_starts_and_curves(self.result)

    @cached_property
    def pair_of_starts(self) -> tuple[str, ...]:
        """The names of the two that `starts` compares."""
        return pair_among(self.summary["start"])

    @staticmethod
    def effort_of(rows: pd.DataFrame) -> dict[str, int]:
        """The largest t_eq, t_sample and realizations of these rows of the summary."""
        return {name: int(rows[name].max()) for name in (*TIMES, "realizations")}

    def answer(self) -> Iterator[str]:
        return answer_for_each(self.summary, self.answer_for_curve, self.along)

    def answer_for_curve(self, curve: pd.DataFrame) -> str:
        return describe_transition(curve, self.against, self.describe_order)

    def describe_order(self, point: pd.Series) -> str:
        return format_measured(point, "order")

    def find_doubts(self) -> Iterator[Doubt]:
        yield from _checks.not_equilibrated(self.summary)
        yield from _checks.starts_not_agreeing(self.starts, self.pair_of_starts)
        yield from _checks.carried_by_few_runs(self.summary)

    def points_where_starts_may_differ(self) -> pd.DataFrame:
        """The rows of `starts` where agreement is refuted, or is not shown."""
        starts = self.starts
        return starts[(starts["differing"] != "") | (starts["undecided"] != "")]

    def trust(self) -> str:
        sentence = super().trust()
        if not self.doubts:
            sentence += (
                " Runs that are all stuck alike would pass too, which `steady` can rule out."
            )
        return sentence

    def closing(self) -> Iterator[str]:
        yield from super().closing()
        if len(self.starts) and self.points_where_starts_may_differ().empty:
            yield (
                f"{_checks.name_starts(self.pair_of_starts)} agree wherever both were run: no "
                f"difference is shown, and in the order one above {ORDER_THAT_MATTERS:g} is "
                "ruled out."
            )

    def summary_columns(self) -> list[str]:
        """Those that are printed after the abscissa."""
        observed = observed_names(self.summary)
        return ["realizations", "order", "chi", "binder", *observed, "rhat", "ess", "doubt"]

    def summary_section(self) -> Section:
        """The summary, a curve after a curve."""
        keys = [*varying_parameters(self.summary, skip=self.along), self.against]
        table = self.summary.sort_values(keys, key=sort_ranks)
        return Section("summary", "Summary", table, (self.against, *self.summary_columns()))

    def sections_of_kind(self) -> list[Section]:
        """The main sections that only this kind has."""
        return []

    def main_sections(self) -> list[Section]:
        summary_section = self.summary_section()
        return [
            summary_section,
            *self.sections_of_kind(),
            *_sections.binodals(summary_section.table),
            *_sections.decorrelation(summary_section.table),
        ]

    def further_sections(self, length: str | None) -> list[Section]:
        return [
            *_sections.peaks_and_scaling(self.summary, length),
            _sections.wells(self.result.histograms),
            *_sections.compared_starts(self.starts, self.pair_of_starts),
        ]

    def unprinted_sections(self) -> list[Section]:
        return [Section("free_energy", "", analysis.free_energy(self.result.histograms))]

    def figures_of_kind(self) -> Figures:
        """The main figures that only this kind has. One named "transition" replaces the usual."""
        return {}

    def main_figures(self) -> Figures:
        curve_count = len(list(split(self.summary, self.along)))
        if curve_count > _MOST_CURVES:
            warnings.warn(f"{curve_count:,} curves are too many for one figure", stacklevel=2)
            return {}
        return {
            "transition": partial(hovm.plot.transition_figure, self.result),
            **_figures.observables(self.result, self.summary),
            **self.figures_of_kind(),
            **_figures.correlation_times(self.result, self.summary),
        }

    def further_figures(self, length: str | None) -> Figures:
        return {
            **_figures.distributions(self.result.histograms, self.summary),
            **_figures.finite_size_scaling(self.summary, length),
            **_figures.phase_diagrams(self.summary),
        }
