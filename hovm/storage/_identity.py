"""What names a run: its folder's protocol, its point, and its seed. Released ids never change."""

import hashlib
import json
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from hovm.model import MAX_POINTS, Model, as_stored, check, stored_model

PointKey = tuple[str, int, int]  # point id, t_eq and t_sample
RunKey = tuple[PointKey, int]  # and the realization


@dataclass(frozen=True)
class Point:
    """A model, and how long its runs wait and sample."""

    model: Model
    t_eq: int
    t_sample: int

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> "Point":
        fields = dict(stored)
        times = [check(name, fields.pop(name)) for name in ("t_eq", "t_sample")]
        return cls(stored_model(fields), *times)

    def as_dict(self) -> dict[str, Any]:
        return as_stored(self.model) | {"t_eq": self.t_eq, "t_sample": self.t_sample}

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


@dataclass(frozen=True)
class Protocol:
    """The settings that every run in one folder shares."""

    kind: str
    seed: int
    keep_series: bool
    ladder: tuple[float, ...] = ()  # the rising values of eta in a hysteresis chain
    observables: tuple[str, ...] = ()
    observe_every: int = 50
    built_in: tuple[str, ...] = ()  # those observables that a user's function could have named

    @classmethod
    def from_dict(cls, fields: dict[str, Any]) -> "Protocol":
        frozen: dict[str, Any] = {k: tuple(v) for k, v in fields.items() if isinstance(v, list)}
        return cls(**fields | frozen)

    @property
    def stage_count(self) -> int:
        return 2 * len(self.ladder) or 1

    @property
    def needs_series(self) -> bool:
        return self.keep_series or self.kind == "autocorr"

    def steps(self, point: Point) -> int:
        """The length of one run."""
        return self.stage_count * (point.t_eq + point.t_sample)

    def stages(self, model: Model) -> list[tuple[float, str]]:
        """eta and direction of each stretch of t_eq + t_sample steps; each gives one row."""
        up = [(eta, "up") for eta in self.ladder]
        return up + [(eta, "down") for eta in reversed(self.ladder)] or [(model.eta, "")]


def _digest(value: Any) -> bytes:
    return hashlib.blake2b(json.dumps(value, sort_keys=True).encode(), digest_size=8).digest()


@lru_cache(maxsize=MAX_POINTS)
def point_id(model: Model) -> str:
    return _digest(as_stored(model)).hex()


@lru_cache(maxsize=MAX_POINTS)
def _physics_id(model: Model) -> str:
    # How a point is computed or measured, and what its rule is called, do not change its noise.
    physics = as_stored(model) | {"rule": "", "precision": "", "reduction": ""}
    for name in ("order_parameter", "behaviour_code"):
        physics.pop(name, None)
    return _digest(physics).hex()


def run_seed(study_seed: int, model: Model, realization: int) -> int:
    """63 bits, so that every table tool holds it exactly."""
    return int.from_bytes(_digest([study_seed, _physics_id(model), realization])) >> 1
