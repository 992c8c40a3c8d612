"""Schedule: when a run of `evolve` is measured, changed and ended.

A Protocol holds all of it as text. Steps count from the origin, which follows the waiting time.
"""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Literal, cast

import numpy as np

from hovm.frame import Floats
from hovm.model import CONSTANT, MODEL, NUMBER, Keywords
from hovm.storage import Protocol

LOGARITHMIC = "log"
# Ten round numbers to a decade, nearly even on a logarithmic axis (Renard's series R10).
_DECADE = (1, 1.25, 1.6, 2, 2.5, 3.2, 4, 5, 6.3, 8)
_COMPARISON = re.compile(rf"\s*(\w+)\s*(<=|>=|<|>)\s*({NUMBER})\s*")
_ASSIGNMENT = re.compile(r"\s*(\w+)\s*=(.*)", re.DOTALL)

Sign = Literal["<", "<=", ">", ">="]


@dataclass(frozen=True)
class Comparison:
    """A condition such as `order < 0.3`."""

    quantity: str
    sign: Sign
    threshold: float

    @staticmethod
    def parse(text: str) -> "Comparison | None":
        match = _COMPARISON.fullmatch(text)
        if match is None:
            return None
        return Comparison(match[1], cast(Sign, match[2]), float(match[3]))

    def holds(self, value: float) -> bool:
        if value == self.threshold:
            return "=" in self.sign
        if "<" in self.sign:
            return value < self.threshold
        return value > self.threshold


@dataclass
class Change:
    """What happens at one step: first the parameters change together, and then functions run."""

    parameters: Keywords = field(default_factory=dict)
    functions: list[str] = field(default_factory=list)


def split_assignment(text: str) -> tuple[str, str] | None:
    """The name and the value of text such as `eta=3`."""
    match = _ASSIGNMENT.fullmatch(text)
    if match is None:
        return None
    return match[1], match[2]


def _changes_in(entries: tuple[str, ...]) -> dict[int, Change]:
    """From entries such as `500:eta=3` and `800:kick`."""
    changes: dict[int, Change] = defaultdict(Change)
    for entry in entries:
        step, _, action = entry.partition(":")
        assignment = split_assignment(action)
        if assignment is None:
            changes[int(step)].functions.append(action)
        else:
            name, value = assignment
            changes[int(step)].parameters[name] = MODEL[name].parse(value)
    return dict(sorted(changes.items()))


def _knots_in(entries: tuple[str, ...]) -> dict[str, list[float]]:
    """From entries such as `eta=1:2`."""
    knots = {}
    for entry in entries:
        name, _, values = entry.partition("=")
        knots[name] = [float(value) for value in values.split(":")]
    return knots


def _logarithmic_steps(last: int) -> np.ndarray:
    decades = 10.0 ** np.arange(len(str(last)))
    return np.round(np.outer(decades, _DECADE)).astype(np.int64).ravel()


class Schedule:
    """For runs of one length.

    Attributes:
        steps: The last step.
        measured: The steps at which a run is measured: 0, those asked for, and the last.
        check_interval: The steps between checks of the condition, or 0 if they are the measured
            steps and those are uneven.
        changes: By step, rising.
        ramps: For each parameter, or constant_NAME, its values at evenly spaced knots.
        comparison: The condition, unless there is none or it is a function.
    """

    def __init__(self, protocol: Protocol, steps: int) -> None:
        self.steps = steps
        self.check_interval = protocol.check_every
        if protocol.times:
            self._asked = np.array(protocol.times)
        elif protocol.every == LOGARITHMIC:
            self._asked = _logarithmic_steps(steps)
        else:
            self._asked = np.arange(0, steps + 1, int(protocol.every))
            self.check_interval = protocol.check_every or int(protocol.every)
        self.measured = np.union1d(self._asked[self._asked < steps], [0, steps])
        self.changes = _changes_in(protocol.at)
        self.ramps = _knots_in(protocol.ramp)
        self.comparison = Comparison.parse(protocol.until)

    def measured_by(self, step: int) -> int:
        """How many measurements lie at this step or before it."""
        return int(self.measured.searchsorted(step, side="right"))

    def is_measured(self, step: int) -> bool:
        return self.measured[self.measured_by(step) - 1] == step

    def is_checked(self, step: int) -> bool:
        if self.check_interval:
            return step % self.check_interval == 0 or step == self.steps
        return self.is_measured(step)

    def next_check(self, step: int) -> int:
        """The first after this step."""
        if self.check_interval:
            return min(step + self.check_interval - step % self.check_interval, self.steps)
        return self.next_measurement(step)

    def next_measurement(self, step: int) -> int:
        return int(self.measured[self.measured_by(step)])

    def checked_steps(self) -> np.ndarray | None:
        """None if every step is checked."""
        if self.check_interval == 1:
            return None
        if self.check_interval:
            return np.append(np.arange(0, self.steps, self.check_interval), self.steps)
        return self.measured

    def ramp_values(self, name: str, steps: int | np.ndarray) -> Floats:
        """A ramped parameter's value in the step that leads to each of these."""
        knots = self.ramps[name]
        return np.interp(np.asarray(steps), np.linspace(0, self.steps, len(knots)), knots)

    def ramp_keywords(self, step: int) -> Keywords:
        """The same for every ramp, as `Simulation.update` takes them."""
        keywords: Keywords = {}
        for name in self.ramps:
            value = float(self.ramp_values(name, step))
            if name.startswith(CONSTANT):
                keywords.setdefault("constants", {})[name.removeprefix(CONSTANT)] = value
            else:
                keywords[name] = value
        return keywords


@lru_cache(8)
def schedule_of(protocol: Protocol, steps: int) -> Schedule:
    return Schedule(protocol, steps)
