"""Samples: the sums of a run's observables, whose size does not grow with its length."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from hovm.analysis.built_in import BUILT_IN_OBSERVABLES, revision_of
from hovm.analysis.tables import OBSERVED
from hovm.execution._observables import Functions
from hovm.execution._scatter import (
    COUNT,
    SCATTER_ROWS,
    WHOLE,
    YES_OR_NO,
    add_to_scatter,
    effective_samples,
)
from hovm.frame import Floats, Frame, nematic_order_of, polar_order_of
from hovm.model import Model
from hovm.storage import BATCHES, CHECKS, CURVES, Protocol, Row, StoredChecks, StoredCurve

_LONGEST_CURVE = 100_000
_ARRAY_PREFIXES = ("skipped", "curve/", "abscissa/", "axis/", "scatter/")


class ObservableError(ValueError):
    """An observable failed, or gave something that cannot be averaged."""


def as_numbers(value: Any) -> Floats:
    """What an observable returned, as one float or a row of floats."""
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


def index_of_curve(value: Any) -> pd.Index:
    """A Series brings its abscissae, and any other curve gets 0, 1, 2, ..."""
    index = value.index if isinstance(value, pd.Series) else pd.RangeIndex(len(value))
    if index.dtype.kind not in "fiu" or not index.is_unique or index.hasnans:
        raise TypeError("a curve's index must be distinct numbers, such as the middles of bins")
    return index


def freeze_arrays(frame: Frame) -> None:
    """So that one of the user's functions cannot change what the next one sees."""
    arrays = (frame.positions, frame.headings, frame.angles, frame.unwrapped)
    for array in (*arrays, *frame.memory.values()):
        if array is not None:
            array.flags.writeable = False


def _mean_and_error(sums: Floats, counts: Floats) -> tuple[Floats, Floats]:
    """The mean of all samples, and its error: std(means of the batches) / sqrt(BATCHES).

    The batches lie along the last axis. If one of them is empty, the error is NaN.
    """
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


class Samples:
    """Measures a run's observables, and sums them in BATCHES successive batches of samples.

    The run holds the sums of single numbers. `arrays` holds the rest, under the names that a
    checkpoint stores them by:

    - skipped: how many samples gave no single number, by stage, observable and batch.
    - curve/NAME: for each stage the sums and the counts, each by abscissa and batch.
    - abscissa/NAME and axis/NAME: that curve's abscissae, and what they are called.
    - scatter/NAME: for each stage, the sums that `add_to_scatter` keeps.
    """

    def __init__(
        self, protocol: Protocol, model: Model, functions: Functions, saved: Mapping[str, Any]
    ) -> None:
        """`saved` holds the arrays of the paused run, and is empty for a new one."""
        self.protocol = protocol
        self.names = protocol.observables
        self.model = model
        self.functions = {name: function.for_run() for name, function in functions.items()}
        self.arrays: dict[str, np.ndarray] = {}
        for name, array in saved.items():
            if name.startswith(_ARRAY_PREFIXES):
                self.arrays[name] = np.array(array)

    def take(self, frame: Frame, stage: int, batch: int, sums: Floats) -> None:
        """Measure one frame, and add to `sums`, which is indexed by stage, quantity and batch.

        The quantities are the named observables, and then the order of each species.
        """
        freeze_arrays(frame)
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
                skipped = self.arrays.setdefault("skipped", np.zeros_like(sums))
                skipped[stage, index, batch] += 1
            else:
                sums[stage, index, batch] += number
        if self.model.species:
            self._add_species_orders(frame, sums[stage, len(self.names) :, batch])

    def _add_species_orders(self, frame: Frame, sums: Floats) -> None:
        order = nematic_order_of if self.model.order_parameter == "nematic" else polar_order_of
        for species in range(len(self.model.resolved_species)):
            headings = frame.headings[frame.species == species]
            sums[species] += order(headings)

    def _record(self, name: str, value: Any, stage: int, batch: int) -> float | None:
        """Add a sample to its observable's scatter and curve. Return it if it is one number."""
        if value is None:
            return None
        numbers = as_numbers(value)
        is_curve = numbers.ndim == 1
        was_curve = f"curve/{name}" in self.arrays
        was_sampled = was_curve or f"scatter/{name}" in self.arrays
        if was_sampled and is_curve != was_curve:
            raise TypeError("it returned a number at one time and a curve at another")
        if is_curve:
            self._add_curve(name, value, numbers, stage, batch)
        if f"scatter/{name}" not in self.arrays:
            shape = (self.protocol.stage_count, SCATTER_ROWS, numbers.size)
            self.arrays[f"scatter/{name}"] = np.zeros(shape)
        add_to_scatter(self.arrays[f"scatter/{name}"][stage], np.atleast_1d(numbers))
        if is_curve:
            return None
        return float(numbers)

    def _add_curve(self, name: str, value: Any, numbers: Floats, stage: int, batch: int) -> None:
        """Add one sample of a curve."""
        index = index_of_curve(value)
        abscissa = index.to_numpy(float)
        first_abscissa = self.arrays.setdefault(f"abscissa/{name}", abscissa)
        if not np.array_equal(first_abscissa, abscissa):
            raise ValueError("its length or its index has changed: give a histogram fixed bins")
        if f"curve/{name}" not in self.arrays:
            shape = (self.protocol.stage_count, 2, len(numbers), BATCHES)
            self.arrays[f"curve/{name}"] = np.zeros(shape)
            self.arrays[f"axis/{name}"] = np.array(str(index.name or "abscissa"))
        sums, counts = self.arrays[f"curve/{name}"][stage]
        known = ~np.isnan(numbers)
        sums[:, batch] += np.where(known, numbers, 0)
        counts[:, batch] += known

    def columns(self, stage: int, sums: Floats, batch_sizes: np.ndarray) -> Row:
        """The observables' part of a run's row, from one stage of the sums of `take`."""
        counts = np.broadcast_to(batch_sizes, sums.shape)
        if "skipped" in self.arrays:
            counts = counts - self.arrays["skipped"][stage]
        means, errors = _mean_and_error(sums, counts)
        columns: Row = {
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
                curve_sums, curve_counts = self.arrays[f"curve/{name}"][stage]
                drift = _drift(curve_sums, curve_counts)
            columns[CHECKS].append(self._checks(name, stage, drift))
        return columns

    def _curve(self, name: str, stage: int) -> StoredCurve:
        sums, counts = self.arrays[f"curve/{name}"][stage]
        value, value_err = _mean_and_error(sums, counts)
        return {
            "name": name,
            "axis": str(self.arrays[f"axis/{name}"]),
            "abscissa": self.arrays[f"abscissa/{name}"],
            "value": value,
            "value_err": value_err,
        }

    def _checks(self, name: str, stage: int, drift: Floats) -> StoredChecks:
        """What the analysis needs to judge whether this run's samples can be trusted."""
        scatter = np.zeros((SCATTER_ROWS, 1))
        if f"scatter/{name}" in self.arrays:
            scatter = self.arrays[f"scatter/{name}"][stage]
        return {
            "name": name,
            "revision": revision_of(name) if name in self.protocol.built_in else 0,
            "samples": int(scatter[COUNT].max()),
            "yes_or_no": bool(np.array_equal(scatter[YES_OR_NO], scatter[COUNT])),
            "is_count": bool(np.array_equal(scatter[WHOLE], scatter[COUNT])),
            "ess": float(np.fmin.reduce(effective_samples(scatter))),
            "drift": drift,
        }
