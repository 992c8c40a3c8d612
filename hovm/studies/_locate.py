"""locate: bracket a transition, then spend runs where they sharpen it."""

import math
import warnings
from collections.abc import Generator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from hovm._support import PathLike
from hovm.analysis.stats import Finding, decide, freedom_of
from hovm.analysis.tables import describe, varying_parameters, with_constants
from hovm.analysis.transitions import (
    INTERPOLATION_ERROR,
    curve_peaks,
    disordered_binder,
    extent,
    jump_in,
)
from hovm.execution import Assignment, Workers, run_missing
from hovm.model import MODEL, POINT, TIMED_SETTINGS, check
from hovm.storage import Point, Targets, open_store
from hovm.studies._cost import advise_if_long
from hovm.studies._kind import KINDS, StudyKind, takes_study
from hovm.studies._plan import plan, refuse_idle
from hovm.studies._result import Result, publish_tables, stored_transitions
from hovm.studies._summary import in_order, point_columns, summarize

_DEFAULT_RANGE = (0.5, 6.3)
_PROBE_RUNS = 4
_FIRST_RUNS = 8  # the fewest whose jackknife error is worth trusting
_BRACKET_DROP = 0.2  # bisection ends when the order falls by less across the bracket
_ROUGHEST_CHI = 0.2  # with larger relative errors on chi, a small error on eta_c is luck
_CLEAR_DIP = 1 / 12  # G this far below its disordered plateau is a dip
_NO_CURVE = pd.DataFrame(columns=["eta", "chi", "chi_err", "binder", "binder_err"])
_NOTHING_FOUND = curve_peaks(_NO_CURVE) | {"chi_flag": "", "binder_flag": ""}

# A search asks for runs by yielding, and is sent its own rows of the summary.
_Steps = Generator[Targets, pd.DataFrame, None]


class _OutOfRuns(Exception):
    pass


@dataclass
class _Search:
    """Decides from the runs it asked for alone, so a resumed search retraces its path."""

    point: Point
    low: float
    high: float
    tolerance: float
    max_runs: int

    def __post_init__(self) -> None:
        self.runs: dict[float, int] = {}
        self.table = pd.DataFrame()
        self.found: dict[str, Any] = dict(_NOTHING_FOUND)
        self.status = self.message = ""

    def steps(self) -> _Steps:
        try:
            yield from self._measure([self.low, self.high], _PROBE_RUNS)
            if self._ordered(self.high):
                self._end_early(self.high, "still ordered", self._surely_ordered(self.high))
            elif not self._ordered(self.low):
                self._end_early(self.low, "already disordered", self._surely_disordered(self.low))
            else:
                yield from self._bisect()
        except _OutOfRuns:
            self._conclude("budget", f"max_runs = {self.max_runs} ran out before the tolerance")

    def _end_early(self, eta: float, state: str, is_sure: bool) -> None:
        """Both ends of the range seem to be in one phase."""
        if is_sure:
            self._conclude("no transition", f"{state} at eta = {eta:g}")
        else:
            self._conclude("cannot tell", f"perhaps {state} at eta = {eta:g}")

    def _conclude(self, status: str, message: str) -> None:
        self.status = status
        self.message = message
        if status in ("no transition", "cannot tell"):
            self.found = dict(_NOTHING_FOUND)
            searched = f"from eta = {self.low:g} to {self.high:g}"
            self.message = f"no transition was found {searched}: {message}"

    def _measure(self, etas: list[float], runs: int) -> _Steps:
        wanted = self.runs | {eta: max(runs, self.runs.get(eta, 0)) for eta in etas}
        if sum(wanted.values()) > self.max_runs:
            raise _OutOfRuns
        if wanted != self.runs:
            self.runs = wanted
            rows = yield {self._at(eta): count for eta, count in wanted.items()}
            self.table = rows.set_index("eta", drop=False)

    def _at(self, eta: float) -> Point:
        return replace(self.point, model=replace(self.point.model, eta=eta))

    def _margins(self, eta: float) -> dict[str, float]:
        """How far G and the order lie above the least that counts as ordered."""
        row = self.table.loc[eta]
        halfway = (disordered_binder(self.table) + 2 / 3) / 2
        least_order = 2 / math.sqrt(self.point.model.n)
        return {"binder": row["binder"] - halfway, "order": row["order"] - least_order}

    def _ordered(self, eta: float) -> bool:
        return all(margin > 0 for margin in self._margins(eta).values())

    def _excludes(self, eta: float, name: str, effect: float) -> bool:
        row = self.table.loc[eta]
        finding = decide(effect, row[f"{name}_err"], freedom_of(row["realizations"]), signed=True)
        return finding == Finding.EXCLUDED

    def _surely_ordered(self, eta: float) -> bool:
        return all(self._excludes(eta, k, -margin) for k, margin in self._margins(eta).items())

    def _surely_disordered(self, eta: float) -> bool:
        return any(self._excludes(eta, k, margin) for k, margin in self._margins(eta).items())

    def _eta(self, index: int, level: int) -> float:
        """A point of the range halved `level` times. Finer levels keep the coarser points."""
        return round(self.low + (self.high - self.low) * index / 2**level, 12)

    def _spacing(self, level: int) -> float:
        return (self.high - self.low) / 2**level

    def _bisect(self) -> _Steps:
        index = level = 0
        while True:
            left, right = self._eta(index, level), self._eta(index + 1, level)
            self.found |= {"eta_c": (left + right) / 2, "eta_c_err": (right - left) / 2}
            drop = self.table.at[left, "order"] - self.table.at[right, "order"]
            if level >= 2 and (drop < _BRACKET_DROP or right - left <= self.tolerance):
                break
            index, level = 2 * index, level + 1
            yield from self._measure([self._eta(index + 1, level)], _PROBE_RUNS)
            index += self._ordered(self._eta(index + 1, level))
        yield from self._refine(index - 1, index + 1, level)

    def _refine(self, first: int, last: int, level: int) -> _Steps:
        """Keep a window of grid points over the peak and the dip, and add runs to it."""
        runs = _FIRST_RUNS
        while True:
            first, last = max(first, 0), min(last, 2**level)
            etas = [self._eta(index, level) for index in range(first, last + 1)]
            yield from self._measure(etas, runs)
            curve = self.table.loc[etas]
            chi, binder = curve["chi"].to_numpy(), curve["binder"].to_numpy()
            left, right = extent(chi, curve["chi_err"].to_numpy())
            dip, end = int(np.argmin(binder)), len(etas) - 1
            depth = disordered_binder(curve) - binder[dip]
            dip_ahead = dip == end and (depth > _CLEAR_DIP or depth < -1 / 15)
            if left == 0 and first > 0:
                first -= 1
                continue
            if (right == end or dip_ahead) and last < 2**level:
                last += 1
                continue
            found = curve_peaks(curve)
            if found["chi_flag"] == "edge":
                if runs > _FIRST_RUNS:
                    self._conclude("cannot tell", f"chi still rises at eta = {found['eta_c']:g}")
                    return
            else:
                self.found = found
            reach = max(right, dip) if depth > _CLEAR_DIP else right
            first, last = first + left - 1, first + reach + 1
            error = float(found["eta_c_err"])
            roughness = (curve["chi_err"] / curve["chi"]).iloc[left : right + 1].median()
            coarseness = self._spacing(level) / self.tolerance
            if coarseness > (
                1 if right - left < 2 or jump_in(curve) else 0.5 / INTERPOLATION_ERROR
            ):
                first, last, level = 2 * first + 1, 2 * last - 1, level + 1
            elif error <= self.tolerance and roughness <= _ROUGHEST_CHI:
                self._conclude("located", "")
                return
            else:
                runs = math.ceil(runs * np.fmin(max((error / self.tolerance) ** 2, 1.25), 2))

    def shared(self) -> dict[str, Any]:
        return {name: value for name, value in point_columns(self.point).items() if name != "eta"}

    def row(self) -> dict[str, Any]:
        outcome = {"runs": sum(self.runs.values()), "status": self.status, "message": self.message}
        return self.shared() | self.found | outcome


def plan_searches(
    asked: Mapping[str, Any], out: PathLike | None
) -> tuple[Assignment, list[_Search]]:
    keywords = KINDS["locate"].checked(asked)
    tolerance, max_runs = (check(k, keywords.pop(k, None)) for k in ("tolerance", "max_runs"))
    given = keywords.pop("eta", None)
    if isinstance(given, list) and len(given) == 1:
        given = given[0]
    if isinstance(given, str) and given.count(":") > 1:
        MODEL["eta"].values(given)  # the step is not needed, but one in last's place must not pass
    ends = given.split(":")[:2] if isinstance(given, str) else given
    etas = MODEL["eta"].values(_DEFAULT_RANGE if ends is None else ends)
    if len(etas) < 2:
        raise ValueError(f"eta must be a range to search, such as (1, 3), not {given!r}")
    assignment, points = plan("sweep", keywords | {"eta": min(etas), "realizations": 1}, out)
    refuse_idle("eta", points)
    return assignment, [_Search(p, min(etas), max(etas), tolerance, max_runs) for p in points]


def most_runs(searches: list[_Search]) -> Targets:
    return {search.point: search.max_runs for search in searches}


class Locate(StudyKind):
    """Its folder is a sweep's."""

    name, adaptive, chooses = "locate", True, ("realizations",)
    settings = ("tolerance", "max_runs", *TIMED_SETTINGS)

    def plan(self, asked: Mapping[str, Any], out: PathLike | None) -> tuple[Assignment, Targets]:
        assignment, searches = plan_searches(asked, out)
        return assignment, most_runs(searches)


@takes_study
def locate(
    *,
    out: PathLike | None = None,
    threads: int | None = None,
    executor: Any = None,
    progress: bool | None = None,
    **keywords: Any,
) -> Result:
    """Find eta_c, the position of the susceptibility peak, for each model asked for.

    Keywords take lists and ranges as in `sweep`, but `eta` is the range to search, (0.5, 6.3) by
    default. It stops when the standard error of eta_c is below `tolerance`, or when a model has
    used `max_runs`. The result is an ordinary sweep with `transitions`, whose `status` is
    "located", "no transition" (both ends of the range are in one phase), "cannot tell" or
    "budget". All but the first also raise a warning.

    Args:
        {keywords}
    """
    assignment, searches = plan_searches(keywords, out)
    protocol = assignment.protocol
    workers = Workers(executor, threads, protocol, most_runs(searches))
    advise_if_long(protocol, most_runs(searches), workers, out)
    with open_store(out, protocol) as store:
        started = [(search, search.steps()) for search in searches]
        active = [(search, steps, next(steps)) for search, steps in started]
        while active:
            targets = {point: k for *_, wanted in active for point, k in wanted.items()}
            targets = run_missing(store, targets, assignment, workers, progress)
            summary, waiting = summarize(store, targets), []
            for search, steps, _ in active:
                own = search.shared().items()
                rows = summary[np.all([summary[k] == v for k, v in own], axis=0)]
                with suppress(StopIteration):
                    waiting.append((search, steps, steps.send(rows)))
            active = waiting
        found = with_constants(pd.DataFrame([search.row() for search in searches]))
        every = pd.concat([found, stored_transitions(store)])
        shared = [name for name in POINT if name in found]
        store.drop_doubled_runs()
        store.publish("transitions", in_order(every.drop_duplicates(shared)))
        result = Result(store, in_order(found))
        publish_tables(store, result)
    for row in found[found["message"] != ""].to_dict("records"):
        warnings.warn(
            f"{describe(row, varying_parameters(found) or ['n'])}: {row['message']}", stacklevel=2
        )
    return result
