"""Courses: a run's value of each quantity at every measured step."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from hovm._support import NamedArrays
from hovm.execution._samples import as_numbers, index_of_curve
from hovm.frame import Floats
from hovm.storage import StoredCourse

_MOST_VALUES = 10_000_000  # of one curve in one run


class Courses:
    """A quantity is NaN at a step where it gave None.

    A checkpoint holds `course/NAME`, and for a curve `abscissa/NAME` and `axis/NAME`.
    """

    def __init__(self, measurements: int, saved: Mapping[str, Any]) -> None:
        """`saved` holds the arrays of the paused run, or of a shorter one."""
        self._measurements = measurements
        self._values: dict[str, Floats] = {}  # (measurements,), or (measurements, abscissae)
        self._abscissae: dict[str, Floats] = {}
        self._axes: dict[str, str] = {}
        for key, array in saved.items():
            kind, _, name = key.partition("/")
            if kind == "course":
                self.of(name, array.shape[1:])[: len(array)] = array
            elif kind == "abscissa":
                self._abscissae[name] = np.array(array)
            elif kind == "axis":
                self._axes[name] = str(array)

    def of(self, name: str, shape: tuple[int, ...] = ()) -> Floats:
        """The array to write a quantity into. `shape` is that of one value."""
        if name not in self._values:
            self._values[name] = np.full((self._measurements, *shape), np.nan)
        return self._values[name]

    def add(self, name: str, measurement: int, value: Any) -> None:
        """Keep what an observable returned."""
        if value is None:
            return
        numbers = as_numbers(value)
        if name in self._values and self._values[name].ndim - 1 != numbers.ndim:
            raise TypeError("it returned a number at one time and a curve at another")
        if numbers.ndim == 1:
            numbers = self._sorted_curve(name, value, numbers)
        self.of(name, numbers.shape)[measurement] = numbers

    def _sorted_curve(self, name: str, value: Any, numbers: Floats) -> Floats:
        if len(numbers) * self._measurements > _MOST_VALUES:
            raise ValueError(
                f"{len(numbers):,} numbers at {self._measurements:,} steps are over the limit of "
                f"{_MOST_VALUES:,} a run: shorten the curve, or measure less often"
            )
        index = index_of_curve(value)
        rising = np.argsort(index.to_numpy(float))
        abscissa = index.to_numpy(float)[rising]
        self._axes.setdefault(name, str(index.name or "abscissa"))
        if not np.array_equal(self._abscissae.setdefault(name, abscissa), abscissa):
            raise ValueError("its length or its index has changed: give a histogram fixed bins")
        return numbers[rising]

    def arrays(self, measured: int) -> NamedArrays:
        """For a checkpoint, after so many measurements."""
        arrays = {f"course/{name}": values[:measured] for name, values in self._values.items()}
        for name, abscissa in self._abscissae.items():
            arrays[f"abscissa/{name}"] = abscissa
            arrays[f"axis/{name}"] = np.array(self._axes[name])
        return arrays

    def stored(self, name: str, measured: int, revision: int) -> StoredCourse:
        return StoredCourse(
            name=name,
            axis=self._axes.get(name, ""),
            abscissa=self._abscissae.get(name, np.zeros(0)),
            values=self.of(name)[:measured].ravel(),
            revision=revision,
        )
