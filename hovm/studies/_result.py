"""Result: the tables of a study."""

import warnings
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from hovm._files import NewerFormatError, PathLike
from hovm._parameters import refuse_unknown
from hovm.analysis import hysteresis_loop
from hovm.analysis._tables import describe, varying
from hovm.simulation import series_table
from hovm.studies import _parts, _summary
from hovm.studies._store import FolderStore, Store


class Result:
    """The tables of a study, finished or not. Each is built from the runs on first use."""

    def __init__(self, store: Store, transitions: pd.DataFrame | None = None) -> None:
        self._store, self._transitions = store, transitions

    @property
    def folder(self) -> Path | None:
        return self._store.folder

    @property
    def kind(self) -> str:
        """One of "sweep" (which `locate` also makes), "hysteresis" or "autocorr"."""
        return self._store.protocol.kind

    @property
    def settings(self) -> dict[str, Any]:
        """What all runs share: seed, t_eq, t_sample, keep_series, precision and reduction."""
        shared = vars(self._store.protocol)
        return {name: shared[name] for name in shared if name not in ("kind", "ladder")}

    @property
    def planned_runs(self) -> int:
        return sum(self._store.targets.values())

    @property
    def finished_runs(self) -> int:
        return int(self.summary["realizations"].sum()) // self._store.protocol.stage_count

    @cached_property
    def summary(self) -> pd.DataFrame:
        """A row per point: parameters, observables with errors, and equilibration checks."""
        return _summary.summarize(self._store)

    @cached_property
    def runs(self) -> pd.DataFrame:
        """A row per realization: parameters, seed, moments of v_a and its histogram."""
        names = _parts.run_schema(self._store.protocol).names
        return self._runs([name for name in names if name not in _parts.SERIES_COLUMNS])

    def _runs(self, columns: list[str]) -> pd.DataFrame:
        tables = [table.select(columns) for table in self._store.parts()]
        nothing = _parts.run_schema(self._store.protocol).empty_table().select(columns)
        return _summary.in_order(pa.concat_tables(tables or [nothing]).to_pandas(), "realization")

    @cached_property
    def histograms(self) -> pd.DataFrame:
        """Histograms of v_a, with each point's realizations pooled into at most 32 groups."""
        return _summary.histograms(self._store)

    @cached_property
    def loop(self) -> pd.DataFrame:
        """The area and width of each hysteresis loop."""
        if self.kind != "hysteresis":
            raise ValueError(f"only a hysteresis study has a loop; this is a {self.kind}")
        parameters = _summary.parameter_columns(self._store.protocol)
        return hysteresis_loop(self._runs([*parameters, "realization", "order"]))

    @cached_property
    def correlations(self) -> pd.DataFrame:
        """C(t) of the polarization at each point, pooled over realizations: lag, correlation."""
        if not self._store.protocol.needs_series:
            raise ValueError("correlations need an autocorr study, or keep_series=True")
        return _summary.correlations(self._store)

    def series(self, realization: int = 0, **where: Any) -> pd.DataFrame:
        """The kept time series of one run: step, px, py, order. `where` picks the point."""
        protocol = self._store.protocol
        if not protocol.keep_series:
            raise ValueError("this study kept no time series: run it with keep_series=True")
        names = _summary.parameter_columns(protocol)
        refuse_unknown(where, names)
        where["realization"] = realization
        matches = []
        for table in self._store.parts(with_series=True):
            chosen = np.all([table[k].to_numpy() == value for k, value in where.items()], axis=0)
            matches += table.filter(chosen).slice(0, 2).to_pylist()
            if len(matches) > 1:
                apart = " and ".join(varying(pd.DataFrame(matches)))
                raise ValueError(f"several runs match: also give {apart}")
        if not matches:
            raise ValueError(f"no finished run has {describe(where, where)}")
        (run,) = matches
        stage = 0
        if protocol.ladder:
            rung = protocol.ladder.index(run["eta"])
            stage = rung if run["direction"] == "up" else protocol.stage_count - 1 - rung
        end = (stage + 1) * (protocol.t_eq + protocol.t_sample)
        return series_table(end, np.array(run["px"]), np.array(run["py"]))

    @property
    def transitions(self) -> pd.DataFrame:
        """What `locate` found: a row per model, with eta_c, eta_c_err, status and message."""
        if self._transitions is None:
            raise ValueError("only `locate` finds transitions; try hovm.analysis.peaks(summary)")
        return self._transitions

    def _only_transition(self, column: str) -> float:
        if len(self.transitions) != 1:
            raise ValueError(f"there are {len(self.transitions)} transitions: see .transitions")
        return float(self.transitions[column].iloc[0])

    @property
    def eta_c(self) -> float:
        """The one transition that `locate` found; NaN if there was none in range."""
        return self._only_transition("eta_c")

    @property
    def eta_c_err(self) -> float:
        return self._only_transition("eta_c_err")

    def __repr__(self) -> str:
        place = f"in {self.folder}" if self.folder else "in memory"
        return f"<Result of a {self.kind} {place}: {self.finished_runs}/{self.planned_runs} runs>"


def stored_transitions(store: Store) -> pd.DataFrame | None:
    if store.folder and (path := store.folder / "transitions.parquet").exists():
        try:
            return _parts.read_table(path)
        except NewerFormatError:
            raise
        except ValueError as error:
            warnings.warn(f"{error} (skipped; run `locate` again to rebuild it)", stacklevel=2)
    return None


def load(folder: PathLike) -> Result:
    """Open a study folder, finished or not, without changing it."""
    store = FolderStore(Path(folder))
    result = Result(store, stored_transitions(store))
    _ = result.summary  # so that a damaged or newer part shows now
    return result
