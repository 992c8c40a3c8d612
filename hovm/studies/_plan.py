"""From a study's keywords to its protocol and its points."""

import itertools
import math
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from hovm._support import PathLike
from hovm.analysis.built_in import RESERVED_OBSERVABLES
from hovm.behaviours import fingerprints_in, resolved_behaviour, warn_of_no_effect, with_behaviour
from hovm.execution import Assignment, Functions, named_observables, refuse_taken_names
from hovm.model import (
    CONSTANT,
    MAX_POINTS,
    MODEL,
    PARAMETERS,
    TIMES,
    adjust,
    check,
    constants_in,
    refuse_changed_code,
    resolve,
    without_effect,
)
from hovm.storage import BEHAVIOUR, FolderStore, Point, Protocol, StoredPlan, Targets, stored_plan

MAX_ROWS = 20_000_000
_OF_A_BEHAVIOUR = ("behaviour", "constants", "behaviour_code")
_METHODS = ("precision", "reduction")  # how a point is computed, not what it is


def _combinations(axes: dict[str, list[Any]]) -> Iterator[dict[str, Any]]:
    return (dict(zip(axes, chosen, strict=True)) for chosen in itertools.product(*axes.values()))


def points_of(keywords: dict[str, Any], stored: StoredPlan | None = None) -> list[Point]:
    """Every combination of the keywords' values."""
    axes = {name: PARAMETERS[name].values(keywords.get(name)) for name in (*keywords, *TIMES)}
    if (count := math.prod(map(len, axes.values()))) > MAX_POINTS:
        raise ValueError(f"the grid has {count:,} points; the limit is {MAX_POINTS:,}")
    times = list(itertools.product(*(axes.pop(name) for name in TIMES)))
    behaving = {name: axes.pop(name) for name in _OF_A_BEHAVIOUR if name in axes}
    if "behaviour_code" not in behaving:  # so that a file is run once
        behaving["behaviour"] = list(map(resolved_behaviour, behaving.get("behaviour", [None])))
    # A folder keeps a superseded rule that made it, and default constants depend on the radius.
    held = {point.model.behaviour_code: point.model for point in stored.targets} if stored else {}
    models = dict.fromkeys(
        resolve(**with_behaviour(behaviour | others, stored=held.values()))
        for behaviour in _combinations(behaving)
        for others in _combinations(axes)
    )
    refuse_changed_code(models, "this study")
    return [Point(model, *pair) for model in models for pair in times]


def _folder_methods(
    out: PathLike | None, stored: StoredPlan | None, given: dict[str, Any]
) -> dict[str, Any]:
    """A folder keeps its precision and reduction: a slip must not compute it all again."""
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


def _observing(
    stored: StoredPlan | None, given: dict[str, Any]
) -> tuple[dict[str, Any], Functions]:
    """The protocol's settings for observables, which are the folder's unless given."""
    names, functions = named_observables(check("observables", given.get("observables")))
    refuse_taken_names(functions)
    settings = {
        "observables": names,
        "built_in": tuple(k for k in names if k not in (*functions, *RESERVED_OBSERVABLES)),
        "observe_every": check("observe_every", given.get("observe_every")),
    }
    if stored:
        asked = {*given, *(["built_in"] if "observables" in given else [])}
        settings |= {name: getattr(stored.protocol, name) for name in settings.keys() - asked}
    return settings, functions


def refuse_idle(name: str, points: Iterable[Point]) -> None:
    """Varying a parameter that no particle uses would give a flat curve, and no error."""
    idle = [name in point.model.overridden for point in points]
    advice = f"leave {name} out of one species, or give it a range there, as in {name}=0:1:0.5"
    if all(idle):
        raise ValueError(f"varying {without_effect(name)}: {advice}")
    if any(idle):
        warnings.warn(f"at some points, varying {without_effect(name)}", stacklevel=2)


def plan(
    kind: str, given: dict[str, Any], out: PathLike | None, chained: bool = False
) -> tuple[Assignment, Targets]:
    """What a study's checked keywords ask for. A chained run goes through every eta."""
    stored = None if out is None else stored_plan(Path(out))
    given = given | _folder_methods(out, stored, given)
    observing, functions = _observing(stored, given)
    settings = {name: check(name, given.get(name)) for name in ("seed", "keep_series")} | observing
    if (eta := given.get("eta")) is None:
        raise ValueError("eta is needed: a value, a list, or a range such as '1.4:1.8:0.02'")
    etas = sorted(MODEL["eta"].values(eta))
    if chained and len(etas) < 2:
        raise ValueError(f"eta needs two or more values for a hysteresis loop, not {eta!r}")
    swept = {name: value for name, value in given.items() if name in MODEL or name in TIMES}
    points = points_of(swept | {"eta": etas[0] if chained else etas}, stored)
    warn_of_no_effect(point.model for point in points)
    texts = {point.model.constants for point in points}
    refuse_taken_names(functions, {CONSTANT + k for text in texts for k in constants_in(text)})
    for name in sorted(set().union(*(point.model.overridden for point in points))):
        if len(MODEL[name].values(given.get(name))) > 1:
            refuse_idle(name, points)
    protocol = Protocol(kind, ladder=tuple(etas) if chained else (), **settings)
    for point, rung in itertools.product(points, protocol.ladder):
        adjust(point.model, eta=rung)  # refuses now what it would refuse half way up
    realizations = check("realizations", given.get("realizations"))
    if (rows := len(points) * realizations * protocol.stage_count) > MAX_ROWS:
        raise ValueError(
            f"realizations = {realizations:,} gives {rows:,} rows; the limit is {MAX_ROWS:,}"
        )
    fingerprints = {(f.role, f.name): f.fingerprint for f in functions.values()}
    for name, fingerprint in fingerprints_in(point.model for point in points).items():
        fingerprints[BEHAVIOUR, name] = fingerprint
    if out is not None and stored and stored.protocol == protocol and stored.code.records:
        # Here, since a study that finds nothing left to run must refuse an edit too.
        stored.code.include(fingerprints, out, FolderStore(Path(out)).is_bound_to)
    keep_states = check("keep_states", given.get("keep_states"))
    assignment = Assignment(protocol, functions, keep_states, fingerprints)
    return assignment, dict.fromkeys(points, realizations)
