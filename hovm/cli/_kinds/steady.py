"""The report of `steady`: which points have settled, and which tests the others failed."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property, partial

import numpy as np
import pandas as pd

import hovm
from hovm.analysis.series import AGREEMENT_NOT_SHOWN, MAY_DRIFT, NO_VALUE, NOT_FINITE, STARTS_DIFFER
from hovm.analysis.tables import OBSERVED, observed_names
from hovm.cli._averages import AveragesReport, carried_by_few_runs
from hovm.cli._doubts import MOST_NAMED, Doubt, count_points, name_points
from hovm.cli._figures import Figures
from hovm.cli._next import NextStudy
from hovm.cli._text import Section, format_measured
from hovm.model import PLAIN_STARTS, starts_in_columns
from hovm.studies import failed_tests_of

_ENOUGH_RUNS = 16  # for the tests to rule out a gap or a drift
_MEANING_OF_FAILURE = {
    "error": "the error is above --tolerance",
    "gap": "the starts are further apart than their errors allow",
    "drift": "it still changes with time",
    AGREEMENT_NOT_SHOWN: "the errors are too large to show that the starts agree",
    MAY_DRIFT: "the runs are too few to show that it has stopped changing",
    NO_VALUE: "some runs gave only None, or a NaN or infinity",
    NOT_FINITE: (
        "every run gave only None, or a NaN or infinity, or a curve has no abscissa that all "
        "runs share, which longer runs will not mend"
    ),
}
_WORDS_FOR_STATUS = {
    STARTS_DIFFER: "The starts still differ after {steps:,} steps",
    "budget": "The budget of {steps:,} steps ran out",
    "unfinished": "Unfinished after {steps:,} steps",
}


class SteadyReport(AveragesReport):
    unit = "rounds of runs"

    def describe_order(self, point: pd.Series) -> str:
        """Where the starts differ there is no one order, but one for each start."""
        if not np.isnan(point["order"]):
            return super().describe_order(point)
        first, second = [format_measured(point, f"order_{start}") for start in self._compared]
        if self._compared == PLAIN_STARTS:
            return f"{first} from a random start and {second} from an ordered one"
        first_start, second_start = self._compared
        return f"{first} from the start {first_start} and {second} from {second_start}"

    @cached_property
    def _compared(self) -> tuple[str, ...]:
        return starts_in_columns(self.summary)

    @cached_property
    def _failures(self) -> pd.Series:
        """For each row of the summary, a dict from each quantity to the tests that it failed."""
        return pd.Series(failed_tests_of(self.result), index=self.summary.index)

    def _tests_failed_at(self, points: pd.DataFrame) -> set[str]:
        """The tests that any quantity failed at any of these rows of the summary."""
        failed: set[str] = set()
        for tests_by_quantity in self._failures.loc[points.index]:
            failed.update(*tests_by_quantity.values())
        return failed

    def _unsettled(self) -> pd.DataFrame:
        return self.summary[self.summary["status"] != "steady"]

    def _helped_by_longer_runs(self, unsettled: pd.DataFrame) -> pd.DataFrame:
        """Leave out the points whose only failure is to have no finite value."""
        labels = [
            label
            for label in unsettled.index
            if self._tests_failed_at(unsettled.loc[[label]]) != {NOT_FINITE}
        ]
        return unsettled.loc[labels]

    def _has_too_few_runs(self, unsettled: pd.DataFrame) -> bool:
        """Whether some test could not decide, and some point has too few runs for it to."""
        is_undecided = bool(self._tests_failed_at(unsettled) & {AGREEMENT_NOT_SHOWN, MAY_DRIFT})
        return is_undecided and unsettled["realizations"].min() < _ENOUGH_RUNS

    def find_doubts(self) -> Iterator[Doubt]:
        unsettled = self._unsettled()
        if len(unsettled):
            clause = f"{count_points(unsettled, self.summary)} did not settle in the steps so far"
            yield Doubt(clause, (*self._what_failed(unsettled), *self._remedies(unsettled)))
        yield from carried_by_few_runs(self.summary)

    def _what_failed(self, unsettled: pd.DataFrame) -> Iterator[str]:
        """A line for each group of points that failed alike, and what the tests' names mean."""
        groups = list(unsettled.groupby(["status", "steps", "failed_tests"]))
        for (status, steps, failed_tests), points in groups[:MOST_NAMED]:
            outcome = _WORDS_FOR_STATUS[status].format(steps=steps)
            yield f"{outcome} at {name_points(points, self.summary)} ({failed_tests})."
        if len(groups) > MOST_NAMED:
            yield "The column failed_tests of the summary has the rest."
        failed = self._tests_failed_at(unsettled)
        meanings = [
            f"{test}: {text}" for test, text in _MEANING_OF_FAILURE.items() if test in failed
        ]
        if meanings:
            yield f"What failed means: {'; '.join(meanings)}."

    def _remedies(self, unsettled: pd.DataFrame) -> Iterator[str]:
        is_unfinished = unsettled["status"] == "unfinished"
        out_of_steps = self._helped_by_longer_runs(unsettled[~is_unfinished])
        if len(out_of_steps):
            steps = _steps_for_another_round(out_of_steps)
            yield f"Longer runs may settle these: --max-steps {steps} goes on for another round."
        if self._has_too_few_runs(unsettled):
            yield f"So few runs can rule out little: use --realizations {_ENOUGH_RUNS}."
        if is_unfinished.any():
            yield "The same command goes on with what is unfinished."

    def trust(self) -> str:
        if self.doubts:
            return f"Do not quote all of it yet: {self.doubt_clauses()}."
        if set(self._compared) == set(PLAIN_STARTS):
            return (
                "You can quote this: at every point, runs from two opposite starts came to agree."
            )
        return (
            f"At every point, runs from the starts {' and '.join(self._compared)} came to agree. "
            "You can quote this if those two are unlike enough to end in different states."
        )

    def next_study(self) -> NextStudy | None:
        """Another round for the unsettled points, or else more runs where they are needed."""
        points = self._helped_by_longer_runs(self._unsettled())
        if len(points):
            purpose = "run the unsettled points twice as long"
            realizations = points["realizations"].max()
            if self._has_too_few_runs(points):
                purpose += ", with more runs"
                realizations = max(realizations, _ENOUGH_RUNS)
        else:
            points = self.summary[self.summary["runs_needed"] > 0]
            if points.empty:
                return None
            purpose = "add runs where a few carry the result"
            realizations = points["runs_needed"].max()
        tolerances = pd.Series(self.result.settings["tolerance"])  # one, or a list
        settings = {
            "tolerance": min(tolerances),
            # More runs tighten the tests, so even a settled point may need another round.
            "max_steps": _steps_for_another_round(points),
            "realizations": realizations,
        }
        return NextStudy(purpose, "steady", points, settings, starts=self._compared)

    def _quantities_whose_starts_differ(self) -> set[str]:
        differing = set()
        for tests_by_quantity in self._failures:
            for quantity, tests in tests_by_quantity.items():
                if STARTS_DIFFER in tests:
                    differing.add(quantity)
        return differing

    def summary_columns(self) -> list[str]:
        """If the starts differ, add each start's order and its value of whatever differs."""
        observed = observed_names(self.summary)
        columns = ["status", "steps", "relaxation_time", "order", "chi", "binder", *observed]
        differing = self._quantities_whose_starts_differ()
        if differing:
            differing_observed = [
                name for name in observed if differing & {name, name.removeprefix(OBSERVED)}
            ]
            for name in ["order", *differing_observed]:
                columns += [self._branch_column(name, start) for start in self._compared]
        return columns

    def _branch_column(self, quantity: str, start: str) -> str:
        column = f"{quantity}_{start}"
        return column if column in self.summary else column.removeprefix(OBSERVED)

    def summary_section(self) -> Section:
        return replace(super().summary_section(), formats={"status": _format_statuses})

    def figures_of_kind(self) -> Figures:
        return {"transition": partial(hovm.plot.steady_figure, self.result)}


def _steps_for_another_round(points: pd.DataFrame) -> int:
    """A round doubles the steps. Its end is rounded, and so may lie one step further."""
    return 2 * int(points["steps"].max()) + 1


def _format_statuses(points: pd.DataFrame) -> list[str]:
    """Starts that differ may yet meet, so that status says how long they have been followed."""
    cells = []
    for status, steps in zip(points["status"], points["steps"], strict=True):
        if status == STARTS_DIFFER:
            cells.append(f"{status} up to step {steps:,}")
        else:
            cells.append(status)
    return cells


REPORT = SteadyReport
