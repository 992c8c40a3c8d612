"""What a study is: a protocol, the points to run it at, and the seed of each run."""

import hashlib
import itertools
import json
import math
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

from hovm._parameters import (
    MAX_POINTS,
    MODEL,
    STUDY_DEFAULTS,
    STUDY_SETTINGS,
    check,
    refuse_unknown,
)
from hovm.model import Model, resolve

MAX_ROWS = 20_000_000
Targets = dict[Model, int]  # how many realizations each point should have


@dataclass(frozen=True)
class Protocol:
    """The settings that every run in one folder shares."""

    kind: str  # "sweep", "hysteresis" or "autocorr"
    seed: int
    t_eq: int
    t_sample: int
    keep_series: bool
    precision: str
    reduction: str
    ladder: tuple[float, ...] = ()  # the rising values of eta in a hysteresis chain

    @classmethod
    def from_dict(cls, fields: dict[str, Any]) -> "Protocol":
        checked = {
            name: value if name in ("kind", "ladder") else check(name, value)
            for name, value in fields.items()
        }
        return cls(**checked | {"ladder": tuple(fields["ladder"])})

    @property
    def stage_count(self) -> int:
        return 2 * len(self.ladder) or 1

    @property
    def steps(self) -> int:
        """The length of one run."""
        return self.stage_count * (self.t_eq + self.t_sample)

    @property
    def needs_series(self) -> bool:
        return self.keep_series or self.kind == "autocorr"

    def stages(self, model: Model) -> list[tuple[float, str]]:
        """eta and direction of each stretch of t_eq + t_sample steps; each gives one row."""
        up = [(eta, "up") for eta in self.ladder]
        return up + [(eta, "down") for eta in reversed(self.ladder)] or [(model.eta, "")]


def expand(keywords: dict[str, Any]) -> list[Model]:
    """Every combination of the swept keywords."""
    axes = {
        name: MODEL[name].values(value) if MODEL[name].swept else [value]
        for name, value in keywords.items()
    }
    if (count := math.prod(map(len, axes.values()))) > MAX_POINTS:
        raise ValueError(f"the grid has {count:,} points; the limit is {MAX_POINTS:,}")
    combinations = itertools.product(*axes.values())
    return list(dict.fromkeys(resolve(**dict(zip(axes, c, strict=True))) for c in combinations))


def plan(kind: str, keywords: dict[str, Any]) -> tuple[Protocol, Targets]:
    """Check a study's keywords, and work out what they ask for."""
    refuse_unknown(keywords, [*MODEL, *STUDY_SETTINGS, "out", "threads", "executor", "progress"])
    given = STUDY_DEFAULTS.get(kind, {}) | {k: v for k, v in keywords.items() if v is not None}
    settings = {name: check(name, given.pop(name, None)) for name in STUDY_SETTINGS}
    eta, realizations = given.pop("eta", None), settings.pop("realizations")
    if eta is None:
        raise ValueError("eta is needed: a value, a list, or a range such as '1.4:1.8:0.02'")
    etas = sorted(MODEL["eta"].values(eta))
    chained = kind == "hysteresis"
    if chained and len(etas) < 2:
        raise ValueError(f"eta needs two or more values for a hysteresis loop, not {eta!r}")
    points = expand(given | {"eta": etas[0] if chained else etas})
    protocol = Protocol(
        kind,
        precision=points[0].precision,
        reduction=points[0].reduction,
        ladder=tuple(etas) if chained else (),
        **settings,
    )
    if (rows := len(points) * realizations * protocol.stage_count) > MAX_ROWS:
        raise ValueError(
            f"realizations = {realizations:,} gives {rows:,} rows; the limit is {MAX_ROWS:,}"
        )
    return protocol, dict.fromkeys(points, realizations)


def _digest(value: Any) -> bytes:
    return hashlib.blake2b(json.dumps(value, sort_keys=True).encode(), digest_size=8).digest()


@lru_cache(maxsize=MAX_POINTS)
def point_id(model: Model) -> str:
    return _digest(vars(model)).hex()


@lru_cache(maxsize=MAX_POINTS)
def _physics_id(model: Model) -> str:
    # How a point is computed, and what its rule is called, do not change its random numbers.
    return _digest(vars(replace(model, rule="", precision="", reduction=""))).hex()


def run_seed(study_seed: int, model: Model, realization: int) -> int:
    """63 bits, so that every table tool holds it exactly."""
    return int.from_bytes(_digest([study_seed, _physics_id(model), realization])) >> 1
