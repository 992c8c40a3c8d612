"""Takes steps and records the order, while eta and alpha change, until a condition holds."""

import math
import warnings
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from hovm import _core
from hovm.frame import Floats
from hovm.model import Keywords, Model, adjust, check, without_effect
from hovm.simulation._crossings import take_steps
from hovm.simulation._flock import Flock

_Ramps = dict[str, Floats]  # for eta, alpha, both or neither: its value in each step


@dataclass(frozen=True)
class OrderStop:
    """The condition `order <comparison> threshold`, which ends a call of `record_orders`.

    It is checked after the steps number first, first + every, ... of that call, counted from 1.
    """

    comparison: Literal["<", "<=", ">", ">="]
    threshold: float
    every: int = 1
    first: int = 1

    def __post_init__(self) -> None:
        if self.comparison not in ("<", "<=", ">", ">="):
            raise ValueError(f"the comparison must be <, <=, > or >=, not {self.comparison!r}")
        if self.every < 1 or self.first < 1:
            raise ValueError(f"every and first must be at least 1: {self}")

    def holds(self, order: float) -> bool:
        lowest, highest = self.bounds()
        return bool(lowest <= order <= highest)

    def bounds(self) -> tuple[float, float]:
        """The lowest and the highest number for which it holds."""
        if self.comparison == "<":
            return -math.inf, math.nextafter(self.threshold, -math.inf)
        if self.comparison == "<=":
            return -math.inf, self.threshold
        if self.comparison == ">":
            return math.nextafter(self.threshold, math.inf), math.inf
        return self.threshold, math.inf


def take_recorded_steps(
    flock: Flock, steps: int, stop: OrderStop | None, etas: Floats | None, alphas: Floats | None
) -> Floats:
    """As `record_orders` describes. The core's loop does it all, by following an itinerary."""
    ramps: _Ramps = {}
    for name, values in (("eta", etas), ("alpha", alphas)):
        if values is not None:
            ramps[name] = _checked_ramp(flock.model, name, values, steps)

    first_step = flock.engine.step
    orders = np.empty(steps)
    itinerary = _core.Itinerary(first_step, orders, ramps.get("eta"), ramps.get("alpha"))
    if stop:
        itinerary.stop_within(*stop.bounds(), stop.first, stop.every)
    try:
        flock.engine.follow(itinerary)
        if ramps:
            _take_ramped_steps(flock, steps)
        else:
            take_steps(flock, steps)
        _leave_itinerary(flock, ramps, first_step)
    except BaseException:  # not `finally`, since Ctrl-C may strike the leaving itself
        _leave_itinerary(flock, ramps, first_step)
        raise
    return orders[: flock.engine.step - first_step]


def _checked_ramp(model: Model, name: str, given: Floats, steps: int) -> Floats:
    """The values of eta or alpha as `Simulation.update` would take them, or its refusal."""
    values = np.asarray(given, np.float64)
    if values.shape != (steps,):
        raise ValueError(f"{name}s must have the shape ({steps},), not {values.shape}")
    if steps == 0:
        return values
    lowest = check(name, float(values.min()))
    highest = check(name, float(values.max()))
    # The check mends a rounding error at a limit, such as alpha = 1.0000000000000002.
    values = np.clip(values, lowest, highest) + 0.0  # no negative zero
    # A model takes a whole interval of values, and in fixed precision also 0, apart from that.
    lowest_positive = float(values.min(where=values > 0, initial=highest))
    for extreme in sorted({lowest, lowest_positive, highest}):
        adjust(model, **{name: extreme})
    if name in model.overridden:
        warnings.warn(f"{without_effect(name)}: change species instead", stacklevel=4)
    return values


def _take_ramped_steps(flock: Flock, steps: int) -> None:
    """A compiled behaviour is held against plain Python at changes 1, 2, 4, 8, ... of the coupling.
    Only the first step of a piece can be compared, so each of those steps begins a piece."""
    if not flock.runner:
        take_steps(flock, steps)
        return
    last_step = flock.engine.step + steps
    while flock.engine.step < last_step and not flock.engine.stopped:
        flock.runner.note_new_coupling()
        count = min(flock.runner.changes_until_comparison(), last_step - flock.engine.step)
        take_steps(flock, count)
        flock.runner.note_new_coupling(count - 1)


def _leave_itinerary(flock: Flock, ramps: _Ramps, first_step: int) -> None:
    """Give the model and the engine the coupling of the last whole step. It may be repeated."""
    flock.engine.follow(None)
    taken = flock.engine.step - first_step
    if ramps and taken:
        last_values: Keywords = {name: float(values[taken - 1]) for name, values in ramps.items()}
        flock.model = replace(flock.model, **last_values)
    flock.engine.set_coupling(flock.model.eta, flock.model.alpha)
