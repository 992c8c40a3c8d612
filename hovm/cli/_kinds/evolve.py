"""The report of `evolve`: what the order did, and with `until`, how long the runs lasted."""

import shlex
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

import hovm
from hovm._support import short
from hovm.analysis.stats import COARSE_NOTE, Finding, unchecked_share
from hovm.analysis.tables import (
    RAMP,
    observed_names,
    ramped_parameters,
    split,
    table_of,
    varying_parameters,
)
from hovm.cli._averages import carried_by_few_runs
from hovm.cli._commands import flag_of
from hovm.cli._doubts import MOST_NAMED, Doubt, count_points, name_points
from hovm.cli._figures import Figures, Panel, side_by_side
from hovm.cli._in_time import describe_order, describe_passages, find_change
from hovm.cli._next import Advice, NextStudy
from hovm.cli._report import Report, answer_for_each
from hovm.cli._text import Section
from hovm.execution import Comparison, split_assignment
from hovm.model import MODEL

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MORE_EFFORT = 4  # the factor by which the next study has more runs, or longer ones
_FEWEST_RUNS = 6  # that give a median an interval
_ENOUGH_RUNS = 16  # to advise where they are fewer than that
_ROWS_PER_POINT = 9  # in the short table of the evolution
_MOST_POINTS_SHOWN = 4  # there, and in panels of their own
_PLACEHOLDER = "FILE.py"


class EvolveReport(Report):
    @cached_property
    def evolution(self) -> pd.DataFrame:
        return table_of(self.result, "evolution")

    @cached_property
    def condition(self) -> str:
        """What `until` was. It is empty if every run went on to the end."""
        return str(self.result.settings.get("until", ""))

    def _rows_by_point(self, table: pd.DataFrame) -> dict[Any, pd.DataFrame]:
        """Each point's rows of another of the result's tables, by its label in the summary."""
        rows_by_point = {}
        for (_, point), (_, rows) in zip(split(self.summary), split(table), strict=True):
            rows_by_point[point.index[0]] = rows
        return rows_by_point

    @cached_property
    def courses(self) -> dict[Any, pd.DataFrame]:
        """Each point's rows of the evolution, by its label in the summary."""
        return self._rows_by_point(self.evolution)

    def answer(self) -> Iterator[str]:
        return answer_for_each(self.summary, self._answer_for_point)

    def _answer_for_point(self, rows: pd.DataFrame) -> str:
        order = describe_order(self.courses[rows.index[0]])
        if not self.condition:
            return order
        passages = describe_passages(rows.iloc[0], self.condition)
        return f"{passages} {order[0].upper()}{order[1:]}"

    # The points that each doubt concerns, as rows of the summary.

    @cached_property
    def _with_few_runs(self) -> pd.DataFrame:
        return self.summary[self.summary["realizations"] < _FEWEST_RUNS]

    @cached_property
    def _with_enough_runs(self) -> pd.DataFrame:
        return self.summary.drop(self._with_few_runs.index)

    @cached_property
    def _too_short(self) -> pd.DataFrame:
        """Where so few runs got there that the median has no upper bound."""
        points = self._with_enough_runs
        if not self.condition:
            return points.head(0)
        points = points.drop(self._ended_at_once.index, errors="ignore")  # more steps cannot help
        return points[~np.isfinite(points["passage_median_high"])]

    @cached_property
    def _undecided(self) -> pd.DataFrame:
        """Where the answer is about the order, and no change of it is shown or ruled out."""
        points = self._with_enough_runs
        if self.condition:
            return points.head(0)
        findings = {label: find_change(self.courses[label]) for label in points.index}
        return points.loc[[label for label in findings if findings[label] == Finding.CANNOT_TELL]]

    @cached_property
    def _with_runs_needed(self) -> pd.DataFrame:
        """The summary, which asks for more runs only where its means are over all runs."""
        needed = self.summary["runs_needed"].where(~self.summary["survivors_only"], 0)
        return self.summary.assign(runs_needed=needed)

    @cached_property
    def _checked_too_seldom(self) -> pd.DataFrame:
        """A condition that holds only between two checks goes unseen, however close they are."""
        check_every = self.result.settings.get("check_every")
        if not self.condition or check_every == 1:
            return self.summary.head(0)
        if check_every:
            return self.summary
        courses = self.courses.items()
        return self.summary.loc[[label for label, rows in courses if rows["step"].diff().max() > 1]]

    def _most_affected_first(self, points: pd.DataFrame) -> pd.DataFrame:
        """By the share of the median time that went unchecked just before it."""
        check_every = self.result.settings.get("check_every")
        shares = []
        for label, point in points.iterrows():
            checked = self.courses[label]["step"].to_numpy()
            if check_every:
                checked = np.arange(0, point["steps"], check_every)
            shares.append(unchecked_share(point["passage_median"], checked))
        return points.iloc[np.argsort(-np.array(shares), kind="stable")]

    @cached_property
    def _ended_at_once(self) -> pd.DataFrame:
        if not self.condition:
            return self.summary.head(0)
        passages = self._rows_by_point(self.result.passages)
        labels = [label for label, runs in passages.items() if (runs["step"] == 0).any()]
        return self.summary.loc[labels]

    def _name_of(self, points: pd.DataFrame) -> str:
        """A lone point is not named by its eta, which `at` or `ramp` may have changed."""
        if len(self.summary) == 1:
            return "this point"
        return name_points(points, self.summary)

    def _doubt_at(self, points: pd.DataFrame, fault: str, remedy: str) -> Iterator[Doubt]:
        if len(points):
            clause = f"at {count_points(points, self.summary)} {fault}"
            detail = f"At {self._name_of(points)}, {fault}: {remedy}."
            yield Doubt(clause, (detail,))

    def find_doubts(self) -> Iterator[Doubt]:
        more_steps = "raise --steps"
        if "ramp" in self.result.settings:
            more_steps = "let the --ramp go further, since more --steps would make it slower"
        yield from self._doubt_at(
            self._ended_at_once,
            "the condition held already at step 0 in some runs",
            "choose another --start, --t-eq or --until",
        )
        yield from self._doubt_at(
            self._with_few_runs,
            "the runs are too few for useful intervals",
            f"use --realizations {_ENOUGH_RUNS} or more",
        )
        yield from self._doubt_at(
            self._too_short, "too few runs got there to bound the median time", more_steps
        )
        yield from self._doubt_at(
            self._checked_too_seldom,
            "the condition was not checked at every step, so the times may be much too long",
            "use --check-every 1",
        )
        yield from self._doubt_at(
            self._undecided,
            "a change of the order is neither shown nor ruled out",
            "raise --realizations",
        )
        yield from carried_by_few_runs(self._with_runs_needed)

    def closing(self) -> Iterator[str]:
        yield from super().closing()
        if self.summary["survivors_only"].any():
            yield (
                "Where survivors_only is yes, a mean is over the runs that were left. They are no "
                "fair sample of all runs."
            )
        if self.condition:
            # Coarse checks have a doubt of their own.
            notes = self.summary["passage_note"].str.removesuffix(COARSE_NOTE).str.rstrip("; ")
            noted = self.summary[notes != ""]
            for note, points in list(noted.groupby(notes))[:MOST_NAMED]:
                yield f"As to the rate at {self._name_of(points)}, {note}."

    def next_study(self) -> NextStudy | None:
        if len(self._with_few_runs):
            purpose = "get intervals from more runs"
            return self._again(purpose, self._with_few_runs, realizations=_ENOUGH_RUNS)
        if len(self._checked_too_seldom):
            purpose = "check the condition at every step"
            points = self._most_affected_first(self._checked_too_seldom)
            study = self._again(purpose, points, check_every=1)
            return replace(study, folder_suffix="-finer")
        if len(self._too_short) and "ramp" not in self.result.settings:
            steps = _MORE_EFFORT * int(self._too_short["steps"].iloc[0])
            purpose = f"let more runs get there, in {_MORE_EFFORT} times as many steps"
            return self._again(purpose, self._too_short, steps=steps)
        if len(self._undecided):
            runs = _MORE_EFFORT * int(self._undecided["realizations"].iloc[0])
            purpose = f"look for a change with {_MORE_EFFORT} times as many runs"
            return self._again(purpose, self._undecided, realizations=runs)
        carried = self._with_runs_needed.query("runs_needed > 0")
        if len(carried):
            runs = int(carried["runs_needed"].max())
            return self._again("add runs where a few carry the result", carried, realizations=runs)
        return None

    def _again(self, purpose: str, points: pd.DataFrame, **changes: int) -> NextStudy:
        """The same experiment with these changes, at the points that last as long as the first."""
        first = points.iloc[0]
        points = points[(points["t_eq"] == first["t_eq"]) & (points["steps"] == first["steps"])]
        held = self.result.settings
        settings: dict[str, Any] = {"steps": int(first["steps"])}
        if first["t_eq"]:
            settings["t_eq"] = int(first["t_eq"])
        for name in ("every", "check_every", "paired"):
            if name in held:
                settings[name] = held[name]
        if self.condition:
            settings["until"] = self._condition_as_typed()
        if self.typed.get("keep_states"):
            settings["keep_states"] = True
        settings["realizations"] = int(points["realizations"].max())
        return NextStudy(purpose, "evolve", points, settings | changes)

    def _condition_as_typed(self) -> str:
        if Comparison.parse(self.condition):
            return self.condition
        return str(self.typed.get("until", f"{_PLACEHOLDER}:{self.condition}"))

    def _change_as_typed(self, change: str) -> str:
        """A folder holds a function in `at` as 800:kick, without its file."""
        step, _, action = change.partition(":")
        if split_assignment(action):
            return change
        for text in _texts_in(self.typed.get("at", ())):
            if text.endswith(f":{action}"):
                return f"{step}:{text.removeprefix(f'{step}:')}"
        return f"{step}:{_PLACEHOLDER}:{action}"

    def _schedule_flags(self, point: pd.Series) -> list[str]:
        """The words for the settings that are lists."""
        held = self.result.settings
        words = []
        if "times" in held:
            words += ["--times", *map(str, held["times"])]
        if "at" in held:
            words += ["--at", *map(self._change_as_typed, held["at"])]
        if "ramp" in held:
            words += ["--ramp", *held["ramp"]]
        for name in ramped_parameters(self.evolution):
            # Left out for being the default, it would wait at the ramp's first value.
            if point["t_eq"] and name in MODEL and point[name] == MODEL[name].default:
                words += [flag_of(name), short(point[name])]
        return words

    def advice(self) -> Advice:
        advice = super().advice()
        study = self.next_study()
        if study is None:
            return advice
        words = self._schedule_flags(study.points.iloc[0])
        command = f"{advice.command} {shlex.join(words)}".strip()
        notes = [note for note in advice.notes if _PLACEHOLDER not in note]
        if f"{_PLACEHOLDER}:" in command:
            notes.append(
                f"For {_PLACEHOLDER}, put the name of the file that defines that function."
            )
        return Advice(advice.purpose, command, notes)

    def _measured_columns(self) -> list[str]:
        return ["order", "chi", "binder", *observed_names(self.evolution)]

    def _short_evolution(self) -> Section:
        """A few of the steps at which some run was left, for the first few points."""
        pieces = []
        for course in list(self.courses.values())[:_MOST_POINTS_SHOWN]:
            measured = course[course["realizations"] > 0]
            places = np.linspace(0, len(measured) - 1, _ROWS_PER_POINT).round().astype(int)
            pieces.append(measured.iloc[np.unique(places)])
        table = pd.concat(pieces)
        title = "Evolution, at some of the steps"
        if len(self.courses) > len(pieces):
            title += f" of the first {len(pieces)} points"
        ramps = [RAMP + name for name in ramped_parameters(table)]
        columns = ["step", *ramps, "realizations"]
        if table["survivors_only"].any():
            columns.append("survivors_only")
        return Section("evolution_in_short", title, table, (*columns, *self._measured_columns()))

    def _summary_section(self) -> Section:
        if not self.condition:
            columns = ("realizations", *self._measured_columns())
            return Section("summary", "At the last step", self.summary, columns)
        columns = ("realizations", "reached", "passage_median", "passage_rate")
        formats = {
            "reached": _format_shares,
            "passage_median": _format_medians,
            "passage_rate": _format_rates,
        }
        return Section("summary", "Passages, with 95% intervals", self.summary, columns, formats)

    def main_sections(self) -> list[Section]:
        return [self._short_evolution(), self._summary_section()]

    def _table_names(self) -> list[str]:
        if self.condition:
            return ["evolution", "passages", "survival"]
        return ["evolution"]

    def unprinted_sections(self) -> list[Section]:
        return [Section(name, "", getattr(self.result, name)) for name in self._table_names()]

    def further_files(self) -> list[str]:
        return [f"{name}.csv" for name in self._table_names()]

    def _panels_in_time(self, names: list[str]) -> list[Panel]:
        panels: list[Panel] = []
        for name in names:
            log = hovm.plot.time_axis(self.result)
            if name == "msd" and log:  # its power laws become straight lines
                log = "xy"
            panels.append(partial(hovm.plot.evolution, self.result, name, log=log))
        return panels

    def _curve_panels(self, name: str) -> list[Panel]:
        """A panel for each of the first few points."""
        table = self.result.observed(name)
        varying = varying_parameters(table)

        def panel(point: dict[str, Any], rows: pd.DataFrame, ax: "Axes") -> None:
            rows.attrs = table.attrs
            hovm.plot.observed(rows, name, ax)
            ax.set_title(hovm.plot.point_label(point, varying, table), fontsize="medium")

        points = list(split(table))[:_MOST_POINTS_SHOWN]
        return [partial(panel, point, rows) for point, rows in points]

    def main_figures(self) -> Figures:
        size = hovm.plot.PANEL_SIZE
        figures: Figures = {"evolution": partial(hovm.plot.evolution_figure, self.result)}
        panels = self._panels_in_time(observed_names(self.evolution))
        if panels:
            figures["observables"] = side_by_side(*panels, size=size)
        panels = [panel for name in self.result.curve_names for panel in self._curve_panels(name)]
        if panels:
            figures["curves"] = side_by_side(*panels, size=size)
        return figures

    def further_figures(self, length: str | None) -> Figures:
        panels = self._panels_in_time(["chi", "binder"])
        return {"fluctuations": side_by_side(*panels, size=hovm.plot.PANEL_SIZE)}


def _texts_in(given: Any) -> Iterator[str]:
    """Every text within an option's value, which from a config file may be lists and tables."""
    if isinstance(given, str):
        yield given
    elif isinstance(given, dict):
        yield from _texts_in(list(given.values()))
    elif isinstance(given, list | tuple):
        for item in given:
            yield from _texts_in(item)


def _format_shares(points: pd.DataFrame) -> list[str]:
    rows = points[["reached", "reached_low", "reached_high"]].to_numpy()
    return [f"{share:.2f} [{low:.2f}, {high:.2f}]" for share, low, high in rows]


def _format_medians(points: pd.DataFrame) -> list[str]:
    cells = []
    rows = points[["passage_median", "passage_median_low", "passage_median_high"]].to_numpy()
    for median, low, high in rows:
        if np.isfinite(median):
            cells.append(f"{median:.0f} [{low:.0f}, {high:.0f}]")
        elif low > 0:
            cells.append(f"at least {low:.0f}")
        else:
            cells.append("-")
    return cells


def _format_rates(points: pd.DataFrame) -> list[str]:
    """Blank where there is none, so that a column without any is left out."""
    cells = []
    for rate, low, high in points[
        ["passage_rate", "passage_rate_low", "passage_rate_high"]
    ].to_numpy():
        if np.isfinite(rate):
            cells.append(f"{rate:.3g} [{low:.3g}, {high:.3g}]")
        elif np.isfinite(high):
            cells.append(f"at most {high:.3g}")
        else:
            cells.append("")
    return cells


REPORT = EvolveReport
