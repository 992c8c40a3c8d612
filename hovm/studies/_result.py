"""Result: the tables of a study."""

import warnings
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from hovm._support import CorruptError, PathLike, Unavailable, refuse_unknown
from hovm.analysis.tables import (
    OBSERVED,
    describe,
    natural_sort_key,
    point_names,
    table_for_users,
    varying_parameters,
    with_constants,
)
from hovm.behaviours import warn_of_faults
from hovm.execution import owners, replay
from hovm.frame import order_of
from hovm.model import COLUMNS, CONSTANT, MODEL, SIDES, constants_in
from hovm.simulation import Simulation, series_table
from hovm.storage import (
    CHECKS,
    CURVES,
    SERIES_COLUMNS,
    FolderStore,
    Point,
    Store,
    read_table,
    run_keys,
    run_schema,
)
from hovm.studies import _summary
from hovm.studies._curves import curve_table, obstacle_to_curve
from hovm.studies._kind import KINDS, StudyKind
from hovm.studies._observed import warn_of_superseded_estimators

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_LISTED = 4


class Result:
    """The tables of a study, finished or not. Each is built from the runs on first use.

    Studies and `hovm.load` make one. Analyses and plots take it in place of its tables.
    """

    def __init__(self, store: Store, transitions: pd.DataFrame | None = None) -> None:
        self._store, self._transitions = store, transitions
        self._kind = KINDS[store.protocol.kind]

    @property
    def folder(self) -> Path | None:
        """Where it is stored, or None in memory."""
        return self._store.folder

    @property
    def kind(self) -> str:
        """One of "sweep" (which `locate` also makes), "hysteresis", "autocorr" or "steady"."""
        return self._store.protocol.kind

    @property
    def settings(self) -> dict[str, Any]:
        """How the runs were made. A setting that differs between points is a list."""
        shared = {
            k: v
            for k, v in vars(self._store.protocol).items()
            if k not in ("kind", "ladder", "built_in")
        }
        models = {*self._store.goals, *(point.model for point in self._store.targets)}
        if not shared["observables"] and not any(model.species for model in models):
            del shared["observables"], shared["observe_every"]
        if "keep_series" not in self._kind.settings:
            del shared["keep_series"]
        methods = [{"precision": model.precision, "reduction": model.reduction} for model in models]
        for rows in (self._kind.lengths(self._store), methods):
            for name in rows[0] if rows else ():
                values = sorted({row[name] for row in rows})
                shared[name] = values[0] if len(values) == 1 else values
        return shared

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
        count, divided = self._store.plan.array
        lacks, runs = self._kind.lacks(self._store), owners(self._store.protocol, divided, count)
        behind = {index for point, realization, index in runs if lacks(point, realization)}
        return [(index, count) for index in sorted(behind)]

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
        return table_for_users(_summary.runs_table(self._store, names))

    def _all_curve_names(self) -> list[str]:
        measured = self._store.protocol.observables if len(self._summary) else ()
        return [name for name in measured if _summary.column_for(name) not in self._summary]

    @cached_property
    def curve_names(self) -> list[str]:
        """The observables that are curves, which `observed` gives."""
        names = self._all_curve_names()
        points = self._kind.reported_runs(self._store) if names else []
        for name in list(names):
            if obstacle := obstacle_to_curve(points, name):
                warnings.warn(obstacle, stacklevel=3)
                names.remove(name)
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

    def _own_table(self, name: str) -> pd.DataFrame:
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
        return self._own_table("approach")

    @cached_property
    def loop(self) -> pd.DataFrame:
        """The area and width of each hysteresis loop."""
        return self._own_table("loop")

    @cached_property
    def correlations(self) -> pd.DataFrame:
        """C(t) of the polarization at each point, pooled over realizations: lag, correlation."""
        if not self._store.protocol.needs_series:
            raise Unavailable("correlations need an autocorr study, or keep_series=True")
        return _summary.correlations(self._store)

    def _only_run(self, realization: int, where: dict[str, Any], series: bool) -> dict[str, Any]:
        if "box" in where:
            box = MODEL["box"].check(where.pop("box"))
            where |= zip(SIDES, box * 2 if len(box) == 1 else box, strict=False)
        where |= {CONSTANT + k: v for k, v in constants_in(where.pop("constants", None)).items()}
        if callable(where.get("behaviour")):
            where["behaviour"] = where["behaviour"].__name__
        known = [*_summary.parameter_columns(self._store.protocol), *point_names(self._summary)]
        refuse_unknown(where, known)
        points, assumed = self._kind.reported_points(self._store)
        where = assumed | where | {"realization": realization}
        keys = None if points is None else {point.key for point in points}
        matches: list[dict[str, Any]] = []
        for table in self._store.parts(series):
            chosen = [_matches(_column(table, name), name, where[name]) for name in where]
            if keys is not None:
                chosen.append(np.array([point in keys for point, _ in run_keys(table)]))
            matches += table.filter(np.all(chosen, axis=0)).slice(0, 2).to_pylist()
            if len(matches) > 1 and (apart := varying_parameters(pd.DataFrame(matches).round(6))):
                raise ValueError(f"several runs match: also give {' and '.join(apart)}")
        if not matches:
            raise ValueError(f"no finished run has {describe(where, where)}")
        return matches[0]

    def _stages_until(self, run: dict[str, Any]) -> int:
        protocol = self._store.protocol
        if not protocol.ladder:
            return 1
        rung = protocol.ladder.index(run["eta"])
        return rung + 1 if run["direction"] == "up" else protocol.stage_count - rung

    def series(self, realization: int = 0, **where: Any) -> pd.DataFrame:
        """The kept time series of one run: step, px, py, order.

        Args:
            realization: The run's number.
            **where: Enough parameters to pick one point, such as `eta=1.5`.
        """
        if not self._store.protocol.keep_series:
            raise ValueError("this study kept no time series: run it with keep_series=True")
        run = self._only_run(realization, where, series=True)
        end = self._stages_until(run) * (run["t_eq"] + run["t_sample"])
        polarization = np.array([run[name] for name in SERIES_COLUMNS[: run["dim"]]])
        order = np.array(run["order_series"] or order_of(polarization, run["dim"]))
        return series_table(end, polarization, order)

    def simulation(self, realization: int = 0, **where: Any) -> Simulation:
        """One run at its last step: from its kept state, or else computed again from its seed.

        Args:
            realization: The run's number.
            **where: Enough parameters to pick one point, such as `eta=1.5`.
        """
        run = self._only_run(realization, where, series=False)
        point = Point.from_dict({name: run[name] for name in (*COLUMNS, "t_eq", "t_sample")})
        stages, protocol = self._stages_until(run), self._store.protocol
        if protocol.ladder:
            point = replace(point, model=replace(point.model, eta=protocol.ladder[0]))
        end = stages * (point.t_eq + point.t_sample)
        kept = self._store.states.latest((run["point"], run["seed"]), end)
        if protocol.ladder and not (kept and kept[0]["step"] == end == protocol.steps(point)):
            kept = None  # a chain of another length changed eta at other steps
        return replay(protocol, point, run["seed"], stages, kept)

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
        if doubtful := int((~summary["equilibrated"].astype(bool)).sum()):
            facts.append(f"{doubtful} doubtful")
        return f"<Result of a {self.kind} {place}: {', '.join(facts)}; see .summary and .plot()>"


def kind_of(result: Result) -> StudyKind:
    """The kind of study whose answer a result is. `locate` stores its runs as a sweep's."""
    return KINDS[result.kind if result._transitions is None else "locate"]  # noqa: SLF001


def _span(column: pd.Series) -> str:
    words = [
        f"{v:g}" if isinstance(v, float) else str(v)
        for v in sorted(set(column), key=natural_sort_key)
    ]
    text = f"{words[0]} to {words[-1]}" if len(words) > _MOST_LISTED else " ".join(words)
    return f"{column.name} {text}"


def _column(table: Any, name: str) -> np.ndarray:
    if not name.startswith(CONSTANT):
        return table[name].to_numpy()
    constants = with_constants(table.select(["constants"]).to_pandas())
    return constants[name].to_numpy() if name in constants else np.full(len(table), np.nan)


def _matches(values: np.ndarray, name: str, wanted: Any) -> np.ndarray:
    if name in MODEL and (wanted := MODEL[name].check(wanted)) is None:
        wanted = MODEL[name].absent
    if values.dtype.kind == "f":
        return np.isclose(values, wanted, rtol=1e-7, atol=0)  # blind to rounding dust
    return values == wanted


def stored_transitions(store: Store) -> pd.DataFrame | None:
    if store.folder and (path := store.folder / "transitions.parquet").exists():
        try:
            table = read_table(path)
        except CorruptError as error:
            warnings.warn(f"{error} (skipped; run `locate` again to rebuild it)", stacklevel=2)
            return None
        if "t_eq" not in table:  # from when a folder had one length of run: its first point's
            first = next(iter(store.targets))
            table = table.assign(t_eq=first.t_eq, t_sample=first.t_sample)
        return table
    return None


def published(store: Store) -> Result:
    """The result of a call that has done its runs, with its tables written beside them."""
    if store.shard:
        store.scan()
    result = Result(store, stored_transitions(store))
    _ = result.summary
    if result.complete or not store.shard:  # the last shard to finish speaks for all
        store.drop_doubled_runs()
        publish_tables(store, result)
    return result


def publish_tables(store: Store, result: Result) -> None:
    store.publish("summary", result.summary)
    for name in KINDS[result.kind].published if len(result.summary) else ():
        store.publish(name, getattr(result, name))
    for name in result.curve_names if store.folder else ():
        store.publish(f"observed-{name}", result.observed(name))


def load(folder: PathLike) -> Result:
    """Open the study in `folder`, finished or not, without changing it."""
    store = FolderStore(Path(folder))
    result = Result(store, stored_transitions(store))
    _ = result.summary  # counts the runs, and shows a damaged or newer part now
    return result
