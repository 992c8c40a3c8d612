"""What names a run: its folder's protocol, its point, and its seed. Released ids never change."""

import hashlib
import json
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Literal, NamedTuple

from hovm.model import MAX_POINTS, Model, as_stored, check, stored_model

JsonObject = dict[str, Any]  # as a file or a task holds it, in whichever format version
PointKey = tuple[str, int, int]  # point id, t_eq and t_sample
RunKey = tuple[PointKey, int]  # and the realization


@dataclass(frozen=True)
class Point:
    """A model, and how long its runs wait and sample."""

    model: Model
    t_eq: int
    t_sample: int

    @classmethod
    def from_dict(cls, stored: JsonObject) -> "Point":
        fields = dict(stored)
        t_eq = check("t_eq", fields.pop("t_eq"))
        t_sample = check("t_sample", fields.pop("t_sample"))
        return cls(stored_model(fields), t_eq, t_sample)

    def as_dict(self) -> JsonObject:
        return as_stored(self.model) | {"t_eq": self.t_eq, "t_sample": self.t_sample}

    @property
    def id(self) -> str:
        """The same for all points of one model, whatever the length of their runs."""
        return point_id(self.model)

    @property
    def key(self) -> PointKey:
        return point_id(self.model), self.t_eq, self.t_sample


Targets = dict[Point, int]  # how many realizations each point should have


@dataclass(frozen=True)
class Goal:
    """What `steady` was asked to reach at one model."""

    realizations: int
    tolerance: float
    max_steps: int

    def __or__(self, other: "Goal") -> "Goal":
        """The goal that meets both."""
        return Goal(
            max(self.realizations, other.realizations),
            min(self.tolerance, other.tolerance),
            max(self.max_steps, other.max_steps),
        )


Goals = dict[Model, Goal]


class Stage(NamedTuple):
    """A stretch of t_eq + t_sample steps at one noise. It gives one row of the table of runs."""

    eta: float
    direction: Literal["up", "down", ""]  # of the noise in a hysteresis loop; otherwise empty


@dataclass(frozen=True)
class Protocol:
    """The settings that every run in one folder shares."""

    kind: str  # of study, such as "sweep"
    seed: int
    keep_series: bool
    ladder: tuple[float, ...] = ()  # the rising values of eta in a hysteresis chain
    observables: tuple[str, ...] = ()
    observe_every: int = 50
    built_in: tuple[str, ...] = ()  # the observables of hovm's whose names a user may take
    starts: tuple[str, ...] = ("random", "ordered")  # the two that `steady` compares
    paired: bool = False  # every point has the same seeds
    # The schedule of `evolve`, as `Schedule` spells it.
    every: str = ""
    times: tuple[int, ...] = ()
    at: tuple[str, ...] = ()
    ramp: tuple[str, ...] = ()
    until: str = ""
    check_every: int = 0

    @classmethod
    def from_dict(cls, fields: JsonObject) -> "Protocol":
        fields = dict(fields)
        for name, value in fields.items():
            if isinstance(value, list):  # JSON has no tuples
                fields[name] = tuple(value)
        return cls(**fields)

    @property
    def stage_count(self) -> int:
        if self.ladder:
            return 2 * len(self.ladder)
        return 1

    @property
    def needs_series(self) -> bool:
        return self.keep_series or self.kind == "autocorr"

    @property
    def follows_time(self) -> bool:
        """Whether its runs are measured at listed steps, and not averaged over time."""
        return bool(self.every or self.times)

    def run_seed(self, model: Model, realization: int) -> int:
        if self.paired:
            return int.from_bytes(_digest([self.seed, "paired", realization])) >> 1
        return run_seed(self.seed, model, realization)

    def trajectory_id(self, point: Point) -> str:
        """The same for points whose runs take the same steps, and differ only in their length."""
        if not self.follows_time:
            return point.id
        if self.ramp:  # whose slope depends on the length
            return f"{point.id}_{point.t_eq}_{point.t_sample}"
        return f"{point.id}_{point.t_eq}"

    def steps(self, point: Point) -> int:
        """The length of one run."""
        return self.stage_count * (point.t_eq + point.t_sample)

    def stages(self, model: Model) -> list[Stage]:
        """Up the ladder and down again, or else one stage at the model's noise."""
        if not self.ladder:
            return [Stage(model.eta, "")]
        up = [Stage(eta, "up") for eta in self.ladder]
        down = [Stage(eta, "down") for eta in reversed(self.ladder)]
        return up + down


def _digest(value: Any) -> bytes:
    """Eight bytes that depend only on the value, on any machine."""
    return hashlib.blake2b(json.dumps(value, sort_keys=True).encode(), digest_size=8).digest()


@lru_cache(maxsize=MAX_POINTS)
def point_id(model: Model) -> str:
    return _digest(as_stored(model)).hex()


@lru_cache(maxsize=MAX_POINTS)
def _physics_id(model: Model) -> str:
    """Like the point id, but blind to how a model is computed or measured, and to its rule's name.

    Models that differ only in those get the same seeds, and so the same noise.
    """
    physics = as_stored(model) | {"rule": "", "precision": "", "reduction": ""}
    for name in ("order_parameter", "behaviour_code"):
        physics.pop(name, None)
    return _digest(physics).hex()


def run_seed(study_seed: int, model: Model, realization: int) -> int:
    """The seed of one run. It has 63 bits, so that every table tool holds it exactly."""
    digest = _digest([study_seed, _physics_id(model), realization])
    return int.from_bytes(digest) >> 1
