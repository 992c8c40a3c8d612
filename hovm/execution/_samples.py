"""Samples: the sums of a run's observables, whose size does not grow with its length."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from hovm.analysis.built_in import BUILT_IN_OBSERVABLES, revision_of
from hovm.analysis.tables import OBSERVED
from hovm.execution._observables import Functions
from hovm.frame import Floats, Frame, nematic_order_of, polar_order_of
from hovm.model import Model
from hovm.storage import BATCHES, CHECKS, CURVES, Protocol

_LONGEST_CURVE = 100_000
_KINDS_OF_ARRAY = ("skipped", "curve/", "abscissa/", "axis/", "scatter/")
# The rows of an observable's `scatter`. The sums are of differences from its first sample.
_SCATTER_ROWS = 8
_COUNT, _FIRST, _LAST, _SUM, _SQUARES, _SQUARED_STEPS, _YES_OR_NO, _WHOLE = range(_SCATTER_ROWS)


class ObservableError(ValueError):
    pass


def _as_numbers(value: Any) -> Floats:
    if np.iscomplexobj(value):
        raise TypeError(
            "it returned a complex number: return its abs(), or its real and imaginary "
            "parts from two observables"
        )
    if np.ndim(value) > 1 or not 0 < np.size(value) <= _LONGEST_CURVE:
        raise TypeError(
            f"it must return one number, or up to {_LONGEST_CURVE:,} in a row; not the shape "
            f"{np.shape(value)}"
        )
    return np.asarray(value, float)


def _mean_and_error(sums: Floats, counts: Floats) -> tuple[Floats, Floats]:
    """Over the batches, which lie along the last axis. An empty one leaves no error."""
    with np.errstate(invalid="ignore", divide="ignore"):
        error = (sums / counts).std(axis=-1, ddof=1) / BATCHES**0.5
        return sums.sum(axis=-1) / counts.sum(axis=-1), error


def _drift(sums: Floats, counts: Floats) -> Floats:
    """The mean of the later half of the batches, less that of the earlier half."""
    half = BATCHES // 2
    with np.errstate(invalid="ignore", divide="ignore"):
        earlier = sums[..., :half].sum(axis=-1) / counts[..., :half].sum(axis=-1)
        later = sums[..., half:].sum(axis=-1) / counts[..., half:].sum(axis=-1)
        return np.atleast_1d(later - earlier)


def _add_to_scatter(scatter: Floats, numbers: Floats) -> None:
    known = np.isfinite(numbers)
    is_first = known & (scatter[_COUNT] == 0)
    np.copyto(scatter[_FIRST], numbers, where=is_first)
    np.copyto(scatter[_LAST], numbers, where=is_first)
    difference = np.where(known, numbers - scatter[_FIRST], 0)
    step = np.where(known, numbers - scatter[_LAST], 0)
    with np.errstate(over="ignore"):
        scatter[_SQUARES] += difference**2
        scatter[_SQUARED_STEPS] += step**2
    scatter[_SUM] += difference
    scatter[_COUNT] += known
    scatter[_YES_OR_NO] += (numbers == 0) | (numbers == 1)
    scatter[_WHOLE] += known & (numbers >= 0) & (numbers == np.round(numbers))
    np.copyto(scatter[_LAST], numbers, where=known)


def _effective_samples(scatter: Floats) -> Floats:
    """count (1 - r) / (1 + r), where r is the correlation between successive samples.

    Von Neumann's ratio of the squared steps to the squared deviations is 2 (1 - r). The result
    is NaN for a number that never changed.
    """
    count = scatter[_COUNT]
    with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
        squared_deviations = scatter[_SQUARES] - scatter[_SUM] ** 2 / count
        correlation = np.maximum(1 - scatter[_SQUARED_STEPS] / (2 * squared_deviations), 0)
        return count * (1 - correlation) / (1 + correlation)


class Samples:
    def __init__(
        self, protocol: Protocol, model: Model, functions: Functions, saved: Mapping[str, Any]
    ) -> None:
        self.protocol = protocol
        self.names = protocol.observables
        self.model = model
        self.functions = {name: function.for_run() for name, function in functions.items()}
        # Beside the tally's `observed`: the samples that gave no number, curves, and scatter.
        self.arrays = {k: np.array(v) for k, v in saved.items() if k.startswith(_KINDS_OF_ARRAY)}

    def take(self, frame: Frame, stage: int, batch: int, sums: Floats) -> None:
        """Adds to `sums`, the tally's: the named observables, and then each species' order."""
        for array in (frame.positions, frame.headings, frame.angles, *frame.memory.values()):
            if array is not None:
                array.flags.writeable = False  # one function must not change what the next sees
        for index, name in enumerate(self.names):
            function = self.functions.get(name) or BUILT_IN_OBSERVABLES[name]
            try:
                number = self._record(name, function(frame), stage, batch)
            except Exception as error:
                raise ObservableError(
                    f"the observable {name} failed at step {frame.step} with "
                    f"eta={self.model.eta:g}: {error!r}"
                ) from error
            if number is None:
                self.arrays.setdefault("skipped", np.zeros_like(sums))[stage, index, batch] += 1
            else:
                sums[stage, index, batch] += number
        order = nematic_order_of if self.model.order_parameter == "nematic" else polar_order_of
        for species in range(len(self.model.kinds) if self.model.species else 0):
            headings = frame.headings[frame.species == species]
            sums[stage, len(self.names) + species, batch] += order(headings)

    def _record(self, name: str, value: Any, stage: int, batch: int) -> float | None:
        """Keeps what the checks need of a sample. Returns it if it is one number."""
        if value is None:
            return None
        numbers = _as_numbers(value)
        is_curve = numbers.ndim == 1
        was_curve = f"curve/{name}" in self.arrays
        was_sampled = was_curve or f"scatter/{name}" in self.arrays
        if was_sampled and is_curve != was_curve:
            raise TypeError("it returned a number at one time and a curve at another")
        if is_curve:
            self._add_curve(name, value, numbers, stage, batch)
        if f"scatter/{name}" not in self.arrays:
            shape = (self.protocol.stage_count, _SCATTER_ROWS, numbers.size)
            self.arrays[f"scatter/{name}"] = np.zeros(shape)
        _add_to_scatter(self.arrays[f"scatter/{name}"][stage], np.atleast_1d(numbers))
        return None if is_curve else float(numbers)

    def _add_curve(self, name: str, value: Any, numbers: Floats, stage: int, batch: int) -> None:
        index = value.index if isinstance(value, pd.Series) else pd.RangeIndex(len(numbers))
        if index.dtype.kind not in "fiu" or not index.is_unique or index.hasnans:
            raise TypeError("a curve's index must be distinct numbers, such as the middles of bins")
        abscissa = index.to_numpy(float)
        if not np.array_equal(self.arrays.setdefault(f"abscissa/{name}", abscissa), abscissa):
            raise ValueError("its length or its index has changed: give a histogram fixed bins")
        if f"curve/{name}" not in self.arrays:
            shape = (self.protocol.stage_count, 2, len(numbers), BATCHES)
            self.arrays[f"curve/{name}"] = np.zeros(shape)
            self.arrays[f"axis/{name}"] = np.array(str(index.name or "abscissa"))
        sums, counts = self.arrays[f"curve/{name}"][stage]
        known = ~np.isnan(numbers)
        sums[:, batch] += np.where(known, numbers, 0)
        counts[:, batch] += known

    def columns(self, stage: int, sums: Floats, batch_sizes: np.ndarray) -> dict[str, Any]:
        """The observables' part of a run's row, from one stage of the tally's sums."""
        counts = np.broadcast_to(batch_sizes, sums.shape)
        if "skipped" in self.arrays:
            counts = counts - self.arrays["skipped"][stage]
        means, errors = _mean_and_error(sums, counts)
        columns: dict[str, Any] = {
            "species_order": means[len(self.names) :],
            "species_order_err": errors[len(self.names) :],
            CURVES: [],
            CHECKS: [],
        }
        for index, name in enumerate(self.names):
            columns[OBSERVED + name] = means[index]
            columns[f"{OBSERVED}{name}_err"] = errors[index]
            drift = _drift(sums[index], counts[index])
            if f"curve/{name}" in self.arrays:
                columns[CURVES].append(self._curve(name, stage))
                drift = _drift(*self.arrays[f"curve/{name}"][stage])
            columns[CHECKS].append(self._checks(name, stage, drift))
        return columns

    def _curve(self, name: str, stage: int) -> dict[str, Any]:
        value, value_err = _mean_and_error(*self.arrays[f"curve/{name}"][stage])
        return {
            "name": name,
            "axis": str(self.arrays[f"axis/{name}"]),
            "abscissa": self.arrays[f"abscissa/{name}"],
            "value": value,
            "value_err": value_err,
        }

    def _checks(self, name: str, stage: int, drift: Floats) -> dict[str, Any]:
        scatter = np.zeros((_SCATTER_ROWS, 1))
        if f"scatter/{name}" in self.arrays:
            scatter = self.arrays[f"scatter/{name}"][stage]
        return {
            "name": name,
            "revision": revision_of(name) if name in self.protocol.built_in else 0,
            "samples": int(scatter[_COUNT].max()),
            "yes_or_no": bool(np.array_equal(scatter[_YES_OR_NO], scatter[_COUNT])),
            "is_count": bool(np.array_equal(scatter[_WHOLE], scatter[_COUNT])),
            "ess": float(np.fmin.reduce(_effective_samples(scatter))),
            "drift": drift,
        }
