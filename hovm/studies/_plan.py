"""From a study's keywords to its protocol and its points."""

import itertools
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from hovm._files import PathLike
from hovm._hints import refuse_unknown
from hovm._parameters import PARAMETERS, STUDY_DEFAULTS, STUDY_SETTINGS, TIMES, check
from hovm._values import MAX_POINTS
from hovm.model import MODEL, resolve
from hovm.storage import Point, Protocol, Targets, stored_plan

MAX_ROWS = 20_000_000
_METHODS = ("precision", "reduction")  # how a point is computed, not what it is


def checked_keywords(kind: str, keywords: Mapping[str, Any]) -> dict[str, Any]:
    """The keywords that were given, over the study's own defaults."""
    where = ("out", "threads", "executor", "progress")
    refuse_unknown(keywords, [*MODEL, *STUDY_SETTINGS[kind], *where])
    return STUDY_DEFAULTS.get(kind, {}) | {k: v for k, v in keywords.items() if v is not None}


def _expand(keywords: dict[str, Any]) -> list[Point]:
    """Every combination of the keywords' values."""
    axes = {name: PARAMETERS[name].values(keywords.get(name)) for name in (*keywords, *TIMES)}
    if (count := math.prod(map(len, axes.values()))) > MAX_POINTS:
        raise ValueError(f"the grid has {count:,} points; the limit is {MAX_POINTS:,}")
    times = list(itertools.product(*(axes.pop(name) for name in TIMES)))
    combinations = itertools.product(*axes.values())
    models = dict.fromkeys(resolve(**dict(zip(axes, c, strict=True))) for c in combinations)
    return [Point(model, *pair) for model in models for pair in times]


def _folder_methods(out: PathLike | None, given: dict[str, Any]) -> dict[str, Any]:
    """A folder keeps its precision and reduction: a slip must not compute it all again."""
    stored = None if out is None else stored_plan(Path(out))
    inherited = {}
    for name in _METHODS if stored and stored.targets else ():
        held = sorted({getattr(point.model, name) for point in stored.targets})  # type: ignore[union-attr]
        if name not in given:
            inherited[name] = held
        elif not set(wanted := MODEL[name].values(given[name])) & set(held):
            raise ValueError(
                f"{out} holds a study with other settings: {name} is {', '.join(held)} there and "
                f"{', '.join(wanted)} here. Leave it out to go on, or give both to compare them"
            )
    return inherited


def plan(kind: str, given: dict[str, Any], out: PathLike | None) -> tuple[Protocol, Targets]:
    """Work out what a study's checked keywords ask for."""
    given = given | _folder_methods(out, given)
    settings = {name: check(name, given.pop(name, None)) for name in ("seed", "keep_series")}
    eta, realizations = (
        given.pop("eta", None),
        check("realizations", given.pop("realizations", None)),
    )
    if eta is None:
        raise ValueError("eta is needed: a value, a list, or a range such as '1.4:1.8:0.02'")
    etas = sorted(MODEL["eta"].values(eta))
    chained = kind == "hysteresis"
    if chained and len(etas) < 2:
        raise ValueError(f"eta needs two or more values for a hysteresis loop, not {eta!r}")
    points = _expand(given | {"eta": etas[0] if chained else etas})
    protocol = Protocol(kind, ladder=tuple(etas) if chained else (), **settings)
    if (rows := len(points) * realizations * protocol.stage_count) > MAX_ROWS:
        raise ValueError(
            f"realizations = {realizations:,} gives {rows:,} rows; the limit is {MAX_ROWS:,}"
        )
    return protocol, dict.fromkeys(points, realizations)
