"""Result: the tables of a study."""

import warnings
from collections.abc import Iterable, Mapping
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

import pandas as pd

from hovm._support import Unavailable
from hovm.analysis.tables import (
    OBSERVED,
    format_value,
    natural_sort_key,
    point_names,
    table_for_users,
    varying_parameters,
)
from hovm.behaviours import warn_of_faults
from hovm.execution import shard_of_each_run
from hovm.simulation import Simulation
from hovm.storage import (
    CHECKS,
    CURVES,
    SERIES_COLUMNS,
    Store,
    run_schema,
)
from hovm.studies._curves import curve_table, obstacle_to_curve
from hovm.studies._keywords import Keywords
from hovm.studies._kind import KINDS, StudyKind
from hovm.studies._observed import warn_of_superseded_estimators
from hovm.studies._one_run import as_column_values, only_run, series_of, simulation_of
from hovm.studies._runs import Row, parameter_columns, runs_table
from hovm.studies._steady_tables import failed_tests
from hovm.studies._summary import column_for, correlations

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_LISTED = 4


class Result:
    """The tables of a study, finished or not. Each is built from the runs on first use.

    Studies and `hovm.load` make one. Analyses and plots take it in place of its tables.
    """

    def __init__(self, store: Store, transitions: pd.DataFrame | None = None) -> None:
        self._store = store
        self._transitions = transitions
        self._kind = KINDS[store.protocol.kind]

    @property
    def folder(self) -> Path | None:
        """Where it is stored, or None in memory."""
        return self._store.folder

    @property
    def kind(self) -> str:
        """One of "sweep" (which `locate` also makes), "hysteresis", "autocorr", "steady" or
        "evolve"."""
        return self._store.protocol.kind

    @property
    def settings(self) -> Keywords:
        """How the runs were made. A setting that differs between points is a list."""
        protocol = self._store.protocol
        models = {*self._store.goals, *(point.model for point in self._store.targets)}
        settings: Keywords = {"seed": protocol.seed}
        if "keep_series" in self._kind.settings:
            settings["keep_series"] = protocol.keep_series
        if protocol.observables or any(model.species for model in models):
            settings["observables"] = protocol.observables
            settings["observe_every"] = protocol.observe_every
        if models:
            for name, values in self._kind.lengths(self._store).items():
                settings[name] = _one_or_list(values)
            settings["precision"] = _one_or_list(model.precision for model in models)
            settings["reduction"] = _one_or_list(model.reduction for model in models)
        return settings

    @property
    def planned_runs(self) -> int:
        """The runs that are finished or have been asked for."""
        missing = (self._store.missing(*target) for target in self._store.targets.items())
        return self.finished_runs + sum(missing)

    @property
    def finished_runs(self) -> int:
        """The runs whose rows are stored."""
        return sum(map(len, self._store.done.values()))

    @property
    def paused_runs(self) -> int:
        """The unfinished runs that will go on from a checkpoint."""
        return len(self._store.paused())

    @property
    def complete(self) -> bool:
        """Whether all that was asked for is finished."""
        return self._kind.is_complete(self._store)

    @property
    def shards_behind(self) -> list[tuple[int, int]]:
        """Those shards of the newest array that have runs left, each as `shard` takes it."""
        if self._store.plan.array is None:
            return []
        shard_count, divided = self._store.plan.array
        has_work_left = self._kind.test_for_work_left(self._store)
        behind = set()
        for point, realization, shard in shard_of_each_run(
            self._store.protocol, divided, shard_count
        ):
            if has_work_left(point, realization):
                behind.add(shard)
        return [(shard, shard_count) for shard in sorted(behind)]

    @cached_property
    def summary(self) -> pd.DataFrame:
        """A row per point: parameters, observables with errors, and equilibration checks."""
        warn_of_superseded_estimators(self._store)
        for point in self._store.targets:
            warn_of_faults(point.model)
        return table_for_users(self._summary)

    @cached_property
    def _summary(self) -> pd.DataFrame:
        return self._kind.summary(self._store)

    @cached_property
    def runs(self) -> pd.DataFrame:
        """A row per realization: parameters, seed, moments of v_a and its histogram."""
        left_out = {*SERIES_COLUMNS, CURVES, CHECKS}
        for name in self._all_curve_names():
            left_out |= {OBSERVED + name, f"{OBSERVED}{name}_err"}
        names = [name for name in run_schema(self._store.protocol).names if name not in left_out]
        return table_for_users(runs_table(self._store, names))

    def _all_curve_names(self) -> list[str]:
        if self._summary.empty:
            return []
        observables = self._store.protocol.observables
        return [name for name in observables if column_for(name) not in self._summary]

    @cached_property
    def curve_names(self) -> list[str]:
        """The observables that are curves, which `observed` gives."""
        if not self._all_curve_names():
            return []
        points = self._kind.reported_runs(self._store)
        names = []
        for name in self._all_curve_names():
            obstacle = obstacle_to_curve(points, name)
            if obstacle:
                warnings.warn(obstacle, stacklevel=3)
            else:
                names.append(name)
        return names

    def observed(self, name: str) -> pd.DataFrame:
        """A curve that was observed: a row per point and `abscissa`, with its mean `value`, and
        value_err, value_low and value_high from the scatter between the `realizations`.

        Args:
            name: The observable's name.
        """
        is_measured = name in self._store.protocol.observables and len(self._summary) > 0
        if is_measured and name not in self._all_curve_names():
            raise ValueError(f"{name} is one number, so it is a column of the summary")
        return curve_table(self._kind.reported_runs(self._store), name, self._store.protocol)

    def _table_of_kind(self, name: str) -> pd.DataFrame:
        if name not in self._kind.tables:
            owner = next(kind.name for kind in KINDS.values() if name in kind.tables)
            raise Unavailable(f"only a {owner} study has the table {name}; this is a {self.kind}")
        return self._kind.tables[name](self._store)

    @cached_property
    def histograms(self) -> pd.DataFrame:
        """Histograms of v_a, with each point's realizations pooled into at most 32 groups."""
        return self._kind.histograms(self._store)

    @cached_property
    def approach(self) -> pd.DataFrame:
        """How the two starts of a steady study meet: start, step, order and order_err."""
        return self._table_of_kind("approach")

    @cached_property
    def loop(self) -> pd.DataFrame:
        """The area and width of each hysteresis loop."""
        return self._table_of_kind("loop")

    def _only_in_evolve(self, name: str) -> NoReturn:
        raise Unavailable(f"only an evolve study has {name}; this is a {self.kind}")

    @cached_property
    def evolution(self) -> pd.DataFrame:
        """What `evolve` measured: a row per point and `step`, with the `realizations` that were
        left, and order, chi, binder and each observable with _err, _low and _high. Where
        `survivors_only` is true, the means leave out runs that had ended."""
        self._only_in_evolve("the table evolution")

    @cached_property
    def passages(self) -> pd.DataFrame:
        """A row per run of `evolve`: whether it `reached` its condition, and at which `step`.
        The step is NaN for a run that did not get there."""
        self._only_in_evolve("the table passages")

    @cached_property
    def survival(self) -> pd.DataFrame:
        """A row per point and `step` of `evolve`: the share of the runs that had not yet reached
        their condition, as `survival` with _low and _high."""
        self._only_in_evolve("the table survival")

    def difference(
        self, first: Mapping[str, Any], second: Mapping[str, Any], quantity: str = "order"
    ) -> pd.DataFrame:
        """The second point's mean less the first's, in `evolve`: a row per `step`, with
        `difference`, _err, _low and _high. Points with the same seeds are compared run by run,
        as `paired` says, which gives a smaller error for as long as their runs stay alike.

        Args:
            first: Enough parameters to pick one point, such as `{"eta": 1.5}`.
            second: Likewise.
            quantity: "order", or an observable that is one number.
        """
        self._only_in_evolve("differences in time")

    @cached_property
    def correlations(self) -> pd.DataFrame:
        """C(t) of the polarization at each point, pooled over realizations: lag, correlation."""
        if not self._store.protocol.needs_series:
            raise Unavailable("correlations need an autocorr study, or keep_series=True")
        return correlations(self._store)

    def _only_run(self, realization: int, where: Keywords, with_series: bool) -> Row:
        known_columns = [*parameter_columns(self._store.protocol), *point_names(self._summary)]
        values = as_column_values(where, known_columns)
        values["realization"] = realization
        among = self._kind.reported_points(self._store)
        return only_run(self._store, values, among, with_series)

    def series(self, realization: int = 0, **where: Any) -> pd.DataFrame:
        """The kept time series of one run: step, px, py, order. In `evolve` it has the measured
        steps, the order, and each observable that is one number.

        Args:
            realization: The run's number.
            **where: Enough parameters to pick one point, such as `eta=1.5`.
        """
        if not self._store.protocol.keep_series:
            raise ValueError("this study kept no time series: run it with keep_series=True")
        run = self._only_run(realization, where, with_series=True)
        return series_of(run, self._store.protocol)

    def simulation(self, realization: int = 0, **where: Any) -> Simulation:
        """One run at its last step: from its kept state, or else computed again from its seed.

        Args:
            realization: The run's number.
            **where: Enough parameters to pick one point, such as `eta=1.5`.
        """
        run = self._only_run(realization, where, with_series=False)
        return simulation_of(run, self._store, where.get("start"))

    def plot(self) -> "list[Axes]":
        """Draw the study's main figure, and return its axes."""
        from hovm import plot

        return plot.main_figure(self)

    @property
    def transitions(self) -> pd.DataFrame:
        """What `locate` found: a row per model, with eta_c, eta_c_err, status and message."""
        if self._transitions is None:
            raise Unavailable("only `locate` finds transitions; try hovm.analysis.peaks(result)")
        return self._transitions

    def _only_transition(self, column: str) -> float:
        if len(self.transitions) != 1:
            raise Unavailable(f"there are {len(self.transitions)} transitions: see .transitions")
        return float(self.transitions[column].iloc[0])

    @property
    def eta_c(self) -> float:
        """The one transition that `locate` found; NaN if there was none in range."""
        return self._only_transition("eta_c")

    @property
    def eta_c_err(self) -> float:
        """The standard error of `eta_c`."""
        return self._only_transition("eta_c_err")

    def __repr__(self) -> str:
        summary = self._summary
        place = f"in {self.folder}" if self.folder else "in memory"
        facts = [f"{self.finished_runs}/{self.planned_runs} runs", f"{len(summary)} points"]
        facts += [_span(summary[name]) for name in varying_parameters(summary)]
        doubtful = self._kind.count_doubtful(summary)
        if doubtful:
            facts.append(f"{doubtful} doubtful")
        return f"<Result of a {self.kind} {place}: {', '.join(facts)}; see .summary and .plot()>"


def kind_of(result: Result) -> StudyKind:
    """The kind of study whose answer a result is. `locate` stores its runs as a sweep's."""
    if result._transitions is not None:  # noqa: SLF001
        return KINDS["locate"]
    return KINDS[result.kind]


def failed_tests_of(result: Result) -> list[dict[str, tuple[str, ...]]]:
    """For each row of a steady study's summary, the tests that each quantity failed."""
    return failed_tests(result._store)  # noqa: SLF001


def _one_or_list(values: Iterable[Any]) -> Any:
    distinct = sorted(set(values))
    return distinct[0] if len(distinct) == 1 else distinct


def _span(column: pd.Series) -> str:
    """The column's name and its values, or only the first and last of many."""
    words = [format_value(value) for value in sorted(set(column), key=natural_sort_key)]
    if len(words) > _MOST_LISTED:
        return f"{column.name} {words[0]} to {words[-1]}"
    return f"{column.name} {' '.join(words)}"
