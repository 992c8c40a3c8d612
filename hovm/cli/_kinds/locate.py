"""The report of `locate`. Its folder is a sweep's, with a row of `transitions` for each search."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from hovm.analysis.tables import point_names
from hovm.cli._averages import PEAK_COLUMNS, describe_binder_dip
from hovm.cli._commands import Options
from hovm.cli._doubts import Doubt
from hovm.cli._kinds.sweep import SweepReport
from hovm.cli._next import NextStudy
from hovm.cli._report import answer_for_each
from hovm.cli._text import Section, format_measured
from hovm.studies import Outcome


class LocateReport(SweepReport):
    @staticmethod
    def fill_in(options: Options) -> Options:
        """Unlike a sweep, a search takes no first look: it has a range of eta by default."""
        return options

    def answer(self) -> Iterator[str]:
        return answer_for_each(self.result.transitions, self._answer_for_search)

    def _answer_for_search(self, rows: pd.DataFrame) -> str:
        """`rows` is the search's one row of `transitions`."""
        search = rows.iloc[0]
        if search["status"] == "no transition":
            return f"{search['message']}. {_where_else_to_search(search)}"
        if search["status"] == "cannot tell":
            return (
                f"{search['message']}. These runs cannot tell whether there is one: widen --eta, "
                "or raise --t-eq and --t-sample."
            )
        if np.isnan(search["eta_c"]):
            return "the runs allowed were too few to find a transition, or to rule one out."
        is_still_bisecting = np.isnan(search["chi_max"]) and not search["chi_flag"]
        if is_still_bisecting:
            low = search["eta_c"] - search["eta_c_err"]
            high = search["eta_c"] + search["eta_c_err"]
            return f"so far the order is only known to be lost between eta = {low:g} and {high:g}."

        sentence = f"the transition lies at eta = {format_measured(search, 'eta_c')}"
        if search["status"] == "budget":
            sentence += ", short of the tolerance"
        curve = self.summary
        for name in point_names(rows):
            curve = curve[curve[name] == search[name]]
        if curve.empty:
            return f"{sentence}."
        return f"{sentence}. {describe_binder_dip(curve)}"

    def find_doubts(self) -> Iterator[Doubt]:
        statuses = set(self.result.transitions["status"])
        if "budget" in statuses:
            detail = "A search ran out of runs: the same command with a larger --max-runs goes on."
            yield Doubt("a search ran out of runs", (detail,))
        if "cannot tell" in statuses:
            yield Doubt("a search ended without an answer")
        yield from super().find_doubts()

    def next_study(self) -> NextStudy | None:
        return self.study_against_doubts()

    def _transitions_section(self) -> Section:
        columns = ("eta_c", *PEAK_COLUMNS, "runs", "status")
        return Section("transitions", "Transitions", self.result.transitions, columns)

    def command_sections(self) -> list[Section]:
        return [self._transitions_section()]

    def further_sections(self, length: str | None) -> list[Section]:
        return [self._transitions_section(), *super().further_sections(length)]


def _where_else_to_search(search: pd.Series) -> str:
    """For a search that found both ends of its range in one phase."""
    if search["outcome"] != Outcome.STAYS_DISORDERED.value:
        return "One may lie at a higher --eta, or the order may need a longer --t-eq to decay."
    if search["start"] == "ordered":
        return "One may lie at a lower --eta."
    return "One may lie at a lower --eta, or the order may be slow to form: try --start ordered."


REPORT = LocateReport
