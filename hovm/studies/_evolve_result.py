"""EvolveResult: the tables of a study that follows its runs in time."""

import warnings
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from hovm._support import Unavailable, refuse_unknown
from hovm.analysis.tables import describe, point_names, table_for_users, varying_parameters
from hovm.execution import new_flock, replay_evolution
from hovm.model import COLUMNS
from hovm.simulation import Simulation, restore
from hovm.storage import COURSES, Point, run_schema
from hovm.studies import _evolve_tables
from hovm.studies._evolve_runs import FinishedRun, PointInTime, points_in_time
from hovm.studies._keywords import Keywords
from hovm.studies._one_run import as_column_values, rows_with_value
from hovm.studies._result import Result
from hovm.studies._run_starts import name_of_start, start_for_replay
from hovm.studies._runs import parameter_columns, runs_table
from hovm.studies._summary import column_for


class EvolveResult(Result):
    @cached_property
    def _points(self) -> list[PointInTime]:
        return points_in_time(self._store)

    @cached_property
    def _summary(self) -> pd.DataFrame:
        return _evolve_tables.summarize(self._points, self._store.protocol)

    @property
    def settings(self) -> Keywords:
        protocol = self._store.protocol
        settings = super().settings
        settings.pop("observe_every", None)
        if protocol.every:
            settings["every"] = int(protocol.every) if protocol.every.isdigit() else protocol.every
        for name in ("times", "at", "ramp", "until", "check_every", "paired"):
            if getattr(protocol, name):
                settings[name] = getattr(protocol, name)
        return settings

    @cached_property
    def evolution(self) -> pd.DataFrame:
        return table_for_users(_evolve_tables.evolution(self._points, self._store.protocol))

    def _require_condition(self, table: str) -> None:
        if not self._store.protocol.until:
            raise Unavailable(f"the table {table} needs a condition: give evolve its until")

    @cached_property
    def passages(self) -> pd.DataFrame:
        self._require_condition("passages")
        return _evolve_tables.passages(self._points, self._store.protocol)

    @cached_property
    def survival(self) -> pd.DataFrame:
        self._require_condition("survival")
        return _evolve_tables.survival(self._points, self._store.protocol)

    @cached_property
    def runs(self) -> pd.DataFrame:
        names = [name for name in run_schema(self._store.protocol).names if name != COURSES]
        return runs_table(self._store, names)

    @cached_property
    def histograms(self) -> pd.DataFrame:
        raise Unavailable("evolve keeps no histograms over time; series() gives each run's order")

    def _all_curve_names(self) -> list[str]:
        observables = self._store.protocol.observables
        return [name for name in observables if any(point.curve(name) for point in self._points)]

    def _obstacle_to_curve(self, name: str) -> str:
        obstacles = (point.obstacle(name) for point in self._points)
        return next(filter(None, obstacles), "")

    @cached_property
    def curve_names(self) -> list[str]:
        names = []
        for name in self._all_curve_names():
            obstacle = self._obstacle_to_curve(name)
            if obstacle:
                warnings.warn(obstacle, stacklevel=3)
            else:
                names.append(name)
        return names

    def observed(self, name: str) -> pd.DataFrame:
        known = self._all_curve_names()
        if name in self._store.protocol.observables and name not in known:
            raise ValueError(f"{name} is one number, so it is a column of the table evolution")
        refuse_unknown([name], known, f"curve (this study has {', '.join(known) or 'none'}):")
        obstacle = self._obstacle_to_curve(name)
        if obstacle:
            raise ValueError(obstacle)
        return _evolve_tables.observed_curve(self._points, name, self._store.protocol)

    def _only_point(self, where: Mapping[str, Any]) -> PointInTime:
        keywords = {"t_sample" if name == "steps" else name: v for name, v in where.items()}
        known_columns = [*parameter_columns(self._store.protocol), *point_names(self._summary)]
        values = as_column_values(keywords, known_columns)
        if "start" in values:
            values["start"] = name_of_start(values["start"], self._store)
        table = pa.Table.from_pylist([point.parameters for point in self._points])
        fits = np.ones(len(table), bool)
        for name, value in values.items() if self._points else ():
            fits &= rows_with_value(table, name, value)
        matches = [point for point, fit in zip(self._points, fits, strict=True) if fit]
        if not matches:
            raise ValueError(f"no finished run has {describe(values, values)}")
        if len(matches) > 1:
            differing = varying_parameters(pd.DataFrame([point.parameters for point in matches]))
            names = " and ".join(differing).replace("t_sample", "steps")
            raise ValueError(f"several points match: also give {names}")
        return matches[0]

    @staticmethod
    def _run_at(point: PointInTime, realization: int) -> FinishedRun:
        for run in point.runs:
            if run.realization == realization:
                return run
        raise ValueError(f"no finished run has realization={realization}")

    def difference(
        self, first: Mapping[str, Any], second: Mapping[str, Any], quantity: str = "order"
    ) -> pd.DataFrame:
        points = [self._only_point(first), self._only_point(second)]
        for point in points:
            numbers = [name for name in point.quantities if point.curve(name) is None]
            refuse_unknown([quantity], numbers, f"quantity (each run has {', '.join(numbers)}):")
        return _evolve_tables.difference(points[0], points[1], quantity)

    def series(self, realization: int = 0, **where: Any) -> pd.DataFrame:
        point = self._only_point(where)
        run = self._run_at(point, realization)
        columns = {"step": point.schedule.measured[: len(run.courses["order"].values)]}
        for name, course in run.courses.items():
            if name == "order":
                columns[name] = course.values[:, 0]
            elif point.curve(name) is None:
                columns[column_for(name)] = course.values[:, 0]
        return table_for_users(pd.DataFrame(columns))

    def simulation(self, realization: int = 0, **where: Any) -> Simulation:
        protocol = self._store.protocol
        found = self._only_point(where)
        run = self._run_at(found, realization)
        point = Point.from_dict({k: found.parameters[k] for k in (*COLUMNS, "t_eq", "t_sample")})
        trajectory = (protocol.trajectory_id(point), run.seed)
        last_step = point.t_eq + run.last_step
        kept = self._store.states.latest(trajectory, last_step)
        if kept and self._store.states.latest_step(trajectory, last_step) == last_step:
            return restore(kept)
        if any(change.functions for change in found.schedule.changes.values()):
            raise ValueError(
                "a result holds no code, so it cannot repeat the functions in at: run the study "
                "with keep_states=True"
            )
        functions = start_for_replay(point.model, self._store, where.get("start"))
        flock = new_flock(point.model, run.seed, None, functions)
        return replay_evolution(protocol, point, flock, run.last_step)
