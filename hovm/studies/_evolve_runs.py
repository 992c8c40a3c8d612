"""The runs of `evolve`, grouped by point."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from hovm.execution import Schedule, schedule_of
from hovm.frame import Floats
from hovm.storage import Course, Protocol, Store, courses
from hovm.studies._observed import obstacle_to_pooling
from hovm.studies._runs import ParameterValues, Row, parameter_columns, parameters_of_rows


@dataclass(frozen=True)
class FinishedRun:
    realization: int
    seed: int
    last_step: int
    reached: bool  # the condition held at the last step
    courses: dict[str, Course]


@dataclass(frozen=True)
class PointInTime:
    """One point's runs, in the order of their realizations."""

    parameters: Row
    schedule: Schedule
    runs: list[FinishedRun]

    @property
    def quantities(self) -> list[str]:
        """The order, the observables, and then the species' orders."""
        return list(self.runs[0].courses)

    def curve(self, name: str) -> Course | None:
        """One run's course of this quantity, if it is a curve."""
        courses = (run.courses[name] for run in self.runs)
        return next((course for course in courses if course.abscissa is not None), None)

    def obstacle(self, name: str) -> str:
        """Why the runs' courses cannot be averaged, or nothing if they can."""
        reason = obstacle_to_pooling(run.courses[name].form for run in self.runs)
        if reason:
            return f"the observable {name} cannot be averaged: it {reason}"
        return ""

    def values(self, name: str) -> Floats:
        """(runs, measured steps, abscissae). It is NaN once a run has ended, and for a run whose
        estimator has since been replaced."""
        curve = self.curve(name)
        width = curve.values.shape[1] if curve else 1
        newest = max(run.courses[name].revision for run in self.runs)
        values = np.full((len(self.runs), len(self.schedule.measured), width), np.nan)
        for row, run in zip(values, self.runs, strict=True):
            course = run.courses[name]
            if course.revision == newest:
                row[: len(course.values)] = course.values
        return values

    def runs_left(self) -> np.ndarray:
        """At each measured step, how many runs had not ended before it."""
        last_steps = np.sort([run.last_step for run in self.runs])
        return len(self.runs) - np.searchsorted(last_steps, self.schedule.measured)


def _runs_by_point(store: Store) -> dict[ParameterValues, list[FinishedRun]]:
    by_point = defaultdict(list)
    for table in store.parts():
        names = ("realization", "seed", "last_step", "reached")
        columns = [table[name].to_pylist() for name in names]
        runs = map(FinishedRun, *columns, courses(table))
        for parameters, run in zip(parameters_of_rows(table, store.protocol), runs, strict=True):
            by_point[parameters].append(run)
    return by_point


def _without_extended(points: list[PointInTime], protocol: Protocol) -> list[PointInTime]:
    """A point adds nothing to a longer one that has all its runs. A ramp's slope depends on the
    length, so there the two are different experiments."""
    if protocol.ramp:
        return points
    kept = []
    seeds_of_longer: dict[ParameterValues, set[int]] = defaultdict(set)
    for point in sorted(points, key=lambda point: -point.schedule.steps):
        but_length = tuple(value for name, value in point.parameters.items() if name != "t_sample")
        seeds = {run.seed for run in point.runs}
        if not seeds <= seeds_of_longer[but_length]:
            kept.append(point)
            seeds_of_longer[but_length] = seeds
    return kept


def points_in_time(store: Store) -> list[PointInTime]:
    """The points that have a finished run."""
    protocol = store.protocol
    points = []
    for values, runs in _runs_by_point(store).items():
        parameters = dict(zip(parameter_columns(protocol), values, strict=True))
        runs.sort(key=lambda run: (run.realization, run.seed))
        points.append(PointInTime(parameters, schedule_of(protocol, parameters["t_sample"]), runs))
    return _without_extended(points, protocol)
