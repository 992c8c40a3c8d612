"""Search: how `locate` brackets one model's transition, and then sharpens it.

Its grids are the range of eta halved `level` times, so a finer grid keeps the coarser one's points.
"""

import math
from collections.abc import Generator
from dataclasses import dataclass, replace
from enum import StrEnum

import numpy as np
import pandas as pd

from hovm.analysis.stats import Finding, decide, freedom_of
from hovm.analysis.transitions import (
    INTERPOLATION_ERROR,
    ORDERED_BINDER,
    disordered_binder,
    jump_in,
    peak_columns,
    peak_extent,
)
from hovm.storage import Point, Targets
from hovm.studies._runs import Row, point_columns

_PROBE_RUNS = 4
_FIRST_RUNS = 8  # the fewest whose jackknife error is worth trusting
_BRACKET_DROP = 0.2  # bisection ends when the order falls by less across the bracket
_ROUGHEST_CHI = 0.2  # with larger relative errors on chi, a small error on eta_c is luck
_CLEAR_DIP = 1 / 12  # G this far below its disordered plateau is a dip
_STILL_FALLING = 1 / 15  # G this far above that plateau has yet to reach it
_NO_CURVE = pd.DataFrame(columns=["eta", "chi", "chi_err", "binder", "binder_err"])
_NOTHING_FOUND = peak_columns(_NO_CURVE) | {"chi_flag": "", "binder_flag": ""}

# A search asks for runs by yielding them, and is sent its rows of the summary in return.
Requests = Generator[Targets, pd.DataFrame, None]


class Status(StrEnum):
    LOCATED = "located"
    NO_TRANSITION = "no transition"
    CANNOT_TELL = "cannot tell"
    OUT_OF_RUNS = "budget"


class Outcome(StrEnum):
    """Whether the whole range seems to lie in one phase."""

    STAYS_ORDERED = "stays ordered"
    STAYS_DISORDERED = "stays disordered"
    NEITHER = ""


class _OutOfRuns(Exception):
    pass


@dataclass(frozen=True)
class _Features:
    """Where the peak of chi and the dip of G lie, as indices into a window of the grid."""

    peak_first: int
    peak_last: int
    lowest_binder: int
    dip_depth: float  # below the disordered plateau

    @staticmethod
    def of(curve: pd.DataFrame) -> "_Features":
        peak_first, peak_last = peak_extent(curve["chi"].to_numpy(), curve["chi_err"].to_numpy())
        binder = curve["binder"].to_numpy()
        lowest = int(np.argmin(binder))
        return _Features(peak_first, peak_last, lowest, disordered_binder(curve) - binder[lowest])

    def may_go_beyond(self, last: int) -> bool:
        """Whether the peak or the dip may go on past the window's last index."""
        is_off_plateau = self.dip_depth > _CLEAR_DIP or self.dip_depth < -_STILL_FALLING
        return self.peak_last == last or (self.lowest_binder == last and is_off_plateau)

    @property
    def last(self) -> int:
        if self.dip_depth > _CLEAR_DIP:
            return max(self.peak_last, self.lowest_binder)
        return self.peak_last


@dataclass
class Search:
    """Decides from the runs it asked for alone, so a resumed search retraces its path."""

    point: Point
    low: float
    high: float
    tolerance: float
    max_runs: int

    def __post_init__(self) -> None:
        self.runs: dict[float, int] = {}  # asked for so far, at each eta
        self.table = pd.DataFrame()  # their summary, indexed by eta
        self.found: Row = dict(_NOTHING_FOUND)
        self.status = ""
        self.outcome = Outcome.NEITHER
        self.message = ""

    def requests(self) -> Requests:
        try:
            yield from self._measure([self.low, self.high], _PROBE_RUNS)
            if self._is_ordered(self.high):
                self.outcome = Outcome.STAYS_ORDERED
                reason = f"still ordered at eta = {self.high:g}"
                self._end_in_one_phase(reason, self._is_surely_ordered(self.high))
            elif not self._is_ordered(self.low):
                self.outcome = Outcome.STAYS_DISORDERED
                reason = f"already disordered at eta = {self.low:g}"
                self._end_in_one_phase(reason, self._is_surely_disordered(self.low))
            else:
                yield from self._bisect()
        except _OutOfRuns:
            self.status = Status.OUT_OF_RUNS
            self.message = f"max_runs = {self.max_runs} ran out before the tolerance"

    def _end_in_one_phase(self, reason: str, is_sure: bool) -> None:
        if is_sure:
            self._end_without_transition(Status.NO_TRANSITION, reason)
        else:
            self._end_without_transition(Status.CANNOT_TELL, f"perhaps {reason}")

    def _end_without_transition(self, status: Status, reason: str) -> None:
        self.status = status
        self.found = dict(_NOTHING_FOUND)
        self.message = f"no transition was found from eta = {self.low:g} to {self.high:g}: {reason}"

    def _measure(self, etas: list[float], runs: int) -> Requests:
        """Brings `table` up to date, with at least so many runs at each of these etas."""
        wanted = self.runs | {eta: max(runs, self.runs.get(eta, 0)) for eta in etas}
        if sum(wanted.values()) > self.max_runs:
            raise _OutOfRuns
        if wanted != self.runs:
            self.runs = wanted
            rows = yield {self._point_at(eta): count for eta, count in wanted.items()}
            self.table = rows.set_index("eta", drop=False)

    def _point_at(self, eta: float) -> Point:
        return replace(self.point, model=replace(self.point.model, eta=eta))

    def _margins(self, eta: float) -> dict[str, float]:
        """How far G and the order lie above the least that counts as ordered."""
        row = self.table.loc[eta]
        halfway = (disordered_binder(self.table) + ORDERED_BINDER) / 2
        least_order = 2 / math.sqrt(self.point.model.n)
        return {"binder": row["binder"] - halfway, "order": row["order"] - least_order}

    def _is_ordered(self, eta: float) -> bool:
        return all(margin > 0 for margin in self._margins(eta).values())

    def _is_surely_negative(self, value: float, eta: float, quantity: str) -> bool:
        """By the error that this quantity has at eta."""
        row = self.table.loc[eta]
        freedom = freedom_of(row["realizations"])
        return decide(value, row[f"{quantity}_err"], freedom, signed=True) == Finding.EXCLUDED

    def _is_surely_ordered(self, eta: float) -> bool:
        margins = self._margins(eta).items()
        return all(self._is_surely_negative(-margin, eta, name) for name, margin in margins)

    def _is_surely_disordered(self, eta: float) -> bool:
        margins = self._margins(eta).items()
        return any(self._is_surely_negative(margin, eta, name) for name, margin in margins)

    def _eta(self, index: int, level: int) -> float:
        return round(self.low + (self.high - self.low) * index / 2**level, 12)

    def _bisect(self) -> Requests:
        """Halves the bracket [index, index + 1], which is ordered at its left end only."""
        index = 0
        level = 0
        while True:
            left = self._eta(index, level)
            right = self._eta(index + 1, level)
            self.found |= {"eta_c": (left + right) / 2, "eta_c_err": (right - left) / 2}
            drop = self.table.at[left, "order"] - self.table.at[right, "order"]
            if level >= 2 and (drop < _BRACKET_DROP or right - left <= self.tolerance):
                break
            index *= 2
            level += 1
            middle = self._eta(index + 1, level)
            yield from self._measure([middle], _PROBE_RUNS)
            if self._is_ordered(middle):
                index += 1
        yield from self._refine(index - 1, index + 1, level)

    def _grid_is_too_coarse(self, curve: pd.DataFrame, features: _Features, level: int) -> bool:
        """A fit places a resolved peak to a small share of the spacing, and any other only to
        the spacing itself."""
        spacing_in_tolerances = (self.high - self.low) / 2**level / self.tolerance
        is_resolved = features.peak_last - features.peak_first >= 2 and not jump_in(curve)
        if is_resolved:
            return spacing_in_tolerances > 0.5 / INTERPOLATION_ERROR
        return spacing_in_tolerances > 1

    def _refine(self, first: int, last: int, level: int) -> Requests:
        """Keeps the window [first, last] of the grid over the peak and the dip. It halves the
        spacing, or adds runs, until the peak's position is within the tolerance."""
        runs = _FIRST_RUNS
        while True:
            first = max(first, 0)
            last = min(last, 2**level)
            etas = [self._eta(index, level) for index in range(first, last + 1)]
            yield from self._measure(etas, runs)
            curve = self.table.loc[etas]
            features = _Features.of(curve)
            if features.peak_first == 0 and first > 0:
                first -= 1
                continue
            if features.may_go_beyond(len(etas) - 1) and last < 2**level:
                last += 1
                continue

            found = peak_columns(curve)
            if found["chi_flag"] != "edge":
                self.found = found
            elif runs > _FIRST_RUNS:
                reason = f"chi still rises at eta = {found['eta_c']:g}"
                self._end_without_transition(Status.CANNOT_TELL, reason)
                return

            last = first + features.last + 1  # one point beyond them, on each side
            first = first + features.peak_first - 1
            error = float(found["eta_c_err"])
            peak = curve.iloc[features.peak_first : features.peak_last + 1]
            roughness = (peak["chi_err"] / peak["chi"]).median()
            if self._grid_is_too_coarse(curve, features, level):
                first = 2 * first + 1
                last = 2 * last - 1
                level += 1
            elif error <= self.tolerance and roughness <= _ROUGHEST_CHI:
                self.status = Status.LOCATED
                return
            else:
                runs_factor = (error / self.tolerance) ** 2
                runs = math.ceil(runs * np.fmin(max(runs_factor, 1.25), 2))

    def parameters(self) -> Row:
        """All but eta."""
        return {name: value for name, value in point_columns(self.point).items() if name != "eta"}

    def row(self) -> Row:
        """Its row of `Result.transitions`."""
        ending = {
            "runs": sum(self.runs.values()),
            "status": str(self.status),
            "message": self.message,
            "outcome": str(self.outcome),
        }
        return self.parameters() | self.found | ending
