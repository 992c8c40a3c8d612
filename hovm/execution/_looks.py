"""Looks: the sums of a run's observables, whose size does not grow with its length."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from hovm.analysis import BUILT_IN_OBSERVABLES
from hovm.execution._observables import Functions
from hovm.frame import Floats, Frame, nematic_order_of, polar_order_of
from hovm.model import Model
from hovm.storage import BATCHES, CURVES, Protocol

_LONGEST_CURVE = 100_000
_KINDS_OF_ARRAY = ("skipped", "curve/", "abscissa/", "axis/")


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


class Looks:
    def __init__(
        self, protocol: Protocol, model: Model, own: Functions, saved: Mapping[str, Any]
    ) -> None:
        self.names, self.model, self.own = protocol.observables, model, own
        self.stages = protocol.stage_count
        # Beside the tally's `observed`: the looks that gave no value, and the curves.
        self.arrays = {k: np.array(v) for k, v in saved.items() if k.startswith(_KINDS_OF_ARRAY)}

    def take(self, frame: Frame, stage: int, batch: int, sums: Floats) -> None:
        """Adds to `sums`, the tally's: the named observables, and then each species' order."""
        for array in (frame.positions, frame.headings, frame.angles, *frame.memory.values()):
            if array is not None:
                array.flags.writeable = False  # one function must not change what the next sees
        for k, name in enumerate(self.names):
            try:
                value = (self.own.get(name) or BUILT_IN_OBSERVABLES[name])(frame)
                if value is None or np.ndim(numbers := _as_numbers(value)):
                    self.arrays.setdefault("skipped", np.zeros_like(sums))[stage, k, batch] += 1
                    if value is not None:
                        self._add_curve(name, value, numbers, stage, batch)
                else:
                    sums[stage, k, batch] += numbers
                if f"curve/{name}" in self.arrays and sums[:, k].any():
                    raise TypeError("it returned a number at one time and a curve at another")
            except Exception as error:
                raise ObservableError(
                    f"the observable {name} failed at step {frame.step} with "
                    f"eta={self.model.eta:g}: {error!r}. Finished runs are kept"
                ) from error
        order = nematic_order_of if self.model.order_parameter == "nematic" else polar_order_of
        for k in range(len(self.model.kinds) if self.model.species else 0):
            sums[stage, len(self.names) + k, batch] += order(frame.headings[frame.species == k])

    def _add_curve(self, name: str, value: Any, numbers: Floats, stage: int, batch: int) -> None:
        index = value.index if isinstance(value, pd.Series) else pd.RangeIndex(len(numbers))
        if index.dtype.kind not in "fiu" or not index.is_unique or index.hasnans:
            raise TypeError("a curve's index must be distinct numbers, such as the middles of bins")
        abscissa = index.to_numpy(float)
        if not np.array_equal(self.arrays.setdefault(f"abscissa/{name}", abscissa), abscissa):
            raise ValueError("its length or its index has changed: give a histogram fixed bins")
        if f"curve/{name}" not in self.arrays:
            self.arrays[f"curve/{name}"] = np.zeros((self.stages, 2, len(numbers), BATCHES))
            self.arrays[f"axis/{name}"] = np.array(str(index.name or "abscissa"))
        known = ~np.isnan(numbers)
        self.arrays[f"curve/{name}"][stage, ..., batch] += np.where(known, numbers, 0), known

    def columns(self, stage: int, sums: Floats, counts: np.ndarray) -> dict[str, Any]:
        """`counts` are the looks in each batch."""
        skipped = self.arrays["skipped"][stage] if "skipped" in self.arrays else 0 * counts
        means, errors = _mean_and_error(sums, counts - skipped)
        species, curves = slice(len(self.names), None), []
        columns = {"species_order": means[species], "species_order_err": errors[species]}
        for name, mean, error in zip(self.names, means, errors, strict=False):
            columns |= {name: mean, f"{name}_err": error}
            if f"curve/{name}" in self.arrays:
                value, value_err = _mean_and_error(*self.arrays[f"curve/{name}"][stage])
                axis, abscissa = (self.arrays[f"{part}/{name}"] for part in ("axis", "abscissa"))
                curve = {"abscissa": abscissa, "value": value, "value_err": value_err}
                curves.append({"name": name, "axis": str(axis)} | curve)
        return columns | {CURVES: curves}
