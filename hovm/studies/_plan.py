"""From a study's keywords to its protocol and its points."""

import itertools
import math
import warnings
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from hovm._support import PathLike
from hovm.analysis.built_in import RESERVED_OBSERVABLES
from hovm.behaviours import fingerprints_in, resolved_behaviour, warn_of_no_effect, with_behaviour
from hovm.execution import (
    Assignment,
    Functions,
    named_observables,
    named_starts,
    refuse_taken_names,
    refuse_two_frames,
    shipped_starts,
    try_starts,
)
from hovm.model import (
    CONSTANT,
    MAX_POINTS,
    MODEL,
    PARAMETERS,
    PLAIN_STARTS,
    TIMES,
    Model,
    adjust,
    check,
    constants_in,
    refuse_changed_code,
    resolve,
    with_start,
    without_effect,
)
from hovm.storage import (
    BEHAVIOUR,
    START,
    Fingerprints,
    FolderStore,
    Point,
    Protocol,
    StoredPlan,
    Targets,
    stored_plan,
)
from hovm.studies._keywords import Keywords

MAX_ROWS = 20_000_000
_OF_A_BEHAVIOUR = ("behaviour", "constants", "behaviour_code")
_METHODS = ("precision", "reduction")  # how a point is computed, not what it is


def _combinations(axes: dict[str, list[Any]]) -> Iterator[Keywords]:
    for chosen in itertools.product(*axes.values()):
        yield dict(zip(axes, chosen, strict=True))


def _models_of(axes: dict[str, list[Any]], stored: StoredPlan | None) -> list[Model]:
    """The distinct models of a grid, which has each keyword's values."""
    behaviour_axes = {name: axes[name] for name in _OF_A_BEHAVIOUR if name in axes}
    other_axes = {name: values for name, values in axes.items() if name not in behaviour_axes}
    if "behaviour_code" not in behaviour_axes:  # so that a user's file is run only once
        behaviours = behaviour_axes.get("behaviour", [None])
        behaviour_axes["behaviour"] = [resolved_behaviour(given) for given in behaviours]
    # A folder goes on with a superseded behaviour that made it, so one model of each is needed.
    stored_models = {}
    if stored:
        stored_models = {point.model.behaviour_code: point.model for point in stored.targets}
    models = []
    for behaviour in _combinations(behaviour_axes):
        for others in _combinations(other_axes):
            keywords = with_behaviour(behaviour | others, stored=stored_models.values())
            models.append(resolve(**keywords))
    return list(dict.fromkeys(models))


def points_of(
    keywords: Keywords, stored: StoredPlan | None = None, starts: Sequence[str] = ()
) -> list[Point]:
    """Every combination of the keywords' values, from each of the `starts` if any are named."""
    axes = {name: PARAMETERS[name].values(keywords.get(name)) for name in (*keywords, *TIMES)}
    count = math.prod(len(values) for values in axes.values()) * max(len(starts), 1)
    if count > MAX_POINTS:
        raise ValueError(f"the grid has {count:,} points; the limit is {MAX_POINTS:,}")
    t_eqs = axes.pop("t_eq")
    t_samples = axes.pop("t_sample")
    models = _models_of(axes, stored)
    refuse_changed_code(models, "this study")
    if starts:
        models = [with_start(model, start) for model in models for start in starts]
    return [Point(*chosen) for chosen in itertools.product(models, t_eqs, t_samples)]


def _folder_methods(out: PathLike | None, stored: StoredPlan | None, given: Keywords) -> Keywords:
    """A folder keeps its precision and reduction: a slip must not compute it all again."""
    if not (stored and stored.targets):
        return {}
    inherited = {}
    for name in _METHODS:
        held = sorted({getattr(point.model, name) for point in stored.targets})
        if name not in given:
            inherited[name] = held
            continue
        wanted = MODEL[name].values(given[name])
        if not set(wanted) & set(held):
            raise ValueError(
                f"{out} holds a study with other settings: {name} is {', '.join(held)} there and "
                f"{', '.join(wanted)} here. Leave it out to go on, or give both to compare them"
            )
    return inherited


def _protocol_and_functions(
    kind: str, given: Keywords, stored: StoredPlan | None
) -> tuple[Protocol, Functions]:
    """The settings that all runs share. Those for observables are the folder's unless given."""
    names, functions = named_observables(check("observables", given.get("observables")))
    refuse_taken_names(functions)
    protocol = Protocol(
        kind,
        seed=check("seed", given.get("seed")),
        keep_series=check("keep_series", given.get("keep_series")),
        observables=names,
        observe_every=check("observe_every", given.get("observe_every")),
        built_in=tuple(name for name in names if name not in (*functions, *RESERVED_OBSERVABLES)),
    )
    if stored and "observables" not in given:
        held = stored.protocol
        protocol = replace(protocol, observables=held.observables, built_in=held.built_in)
    if stored and "observe_every" not in given:
        protocol = replace(protocol, observe_every=stored.protocol.observe_every)
    return protocol, functions


def _starts_of(
    kind: str, given: Keywords, stored: StoredPlan | None
) -> tuple[list[str], Functions, Keywords]:
    """As `named_starts`. The two that `steady` compares are the folder's unless given."""
    if kind != "steady":
        return named_starts(given.get("start", "random"), given)
    asked = check("starts", given.get("starts"))
    if stored and "starts" not in given:
        held = list(stored.protocol.starts)
        return held, shipped_starts(held, stored.code), given
    names, functions, sized = named_starts(asked or PLAIN_STARTS, given)
    if len(names) != 2:
        raise ValueError(f"starts must be two different starts, not {', '.join(names)}")
    return names, functions, sized


def refuse_idle(name: str, points: Iterable[Point]) -> None:
    """Varying a parameter that no particle uses would give a flat curve, and no error."""
    idle = [name in point.model.overridden for point in points]
    advice = f"leave {name} out of one species, or give it a range there, as in {name}=0:1:0.5"
    if all(idle):
        raise ValueError(f"varying {without_effect(name)}: {advice}")
    if any(idle):
        warnings.warn(f"at some points, varying {without_effect(name)}", stacklevel=2)


def _check_points(points: list[Point], given: Keywords, functions: Functions) -> None:
    """For parameters and constants without effect, and observables named like a constant."""
    warn_of_no_effect(point.model for point in points)
    for constants in {point.model.constants for point in points}:
        refuse_taken_names(functions, {CONSTANT + name for name in constants_in(constants)})
    overridden = set().union(*(point.model.overridden for point in points))
    for name in sorted(overridden):
        if len(MODEL[name].values(given.get(name))) > 1:
            refuse_idle(name, points)


def _etas(given: Keywords, chained: bool) -> list[float]:
    eta = given.get("eta")
    if eta is None:
        raise ValueError("eta is needed: a value, a list, or a range such as '1.4:1.8:0.02'")
    etas = sorted(MODEL["eta"].values(eta))
    if chained and len(etas) < 2:
        raise ValueError(f"eta needs two or more values for a hysteresis loop, not {eta!r}")
    return etas


def _fingerprints(functions: Functions, points: list[Point]) -> Fingerprints:
    fingerprints = {}
    for function in functions.values():
        fingerprints[function.role, function.name] = function.fingerprint
    for name, fingerprint in fingerprints_in(point.model for point in points).items():
        fingerprints[BEHAVIOUR, name] = fingerprint
    return fingerprints


def _refuse_edits(
    fingerprints: Fingerprints, protocol: Protocol, stored: StoredPlan, out: PathLike
) -> None:
    """While planning, since a study that finds nothing left to run must refuse an edit too."""
    if not stored.code.records or stored.protocol.kind != protocol.kind:
        return
    if stored.protocol != protocol:  # the folder will refuse that, unless `evolve` completes it
        fingerprints = {key: value for key, value in fingerprints.items() if key[0] == START}
    stored.code.include(fingerprints, out, FolderStore(Path(out)).is_bound_to)


def plan(
    kind: str, given: Keywords, out: PathLike | None, chained: bool = False
) -> tuple[Assignment, Targets]:
    """What a study's checked keywords ask for. A chained run goes through every eta."""
    stored = None if out is None else stored_plan(Path(out))
    given = given | _folder_methods(out, stored, given)
    protocol, functions = _protocol_and_functions(kind, given, stored)

    if kind != "evolve":
        refuse_two_frames(protocol, functions)
    starts, start_functions, given = _starts_of(kind, given, stored)
    functions |= start_functions
    if kind == "steady":
        protocol = replace(protocol, starts=tuple(starts))

    grid = {name: value for name, value in given.items() if name in MODEL or name in TIMES}
    grid.pop("start", None)
    grid["eta"] = _etas(given, chained)
    if chained:
        protocol = replace(protocol, ladder=tuple(grid["eta"]))
        grid["eta"] = protocol.ladder[0]
    points = points_of(grid, stored, starts)
    _check_points(points, given, functions)
    for point, eta in itertools.product(points, protocol.ladder):
        adjust(point.model, eta=eta)  # refuses now what it would refuse half way up

    realizations = check("realizations", given.get("realizations"))
    rows = len(points) * realizations * protocol.stage_count
    if rows > MAX_ROWS:
        raise ValueError(
            f"realizations = {realizations:,} gives {rows:,} rows; the limit is {MAX_ROWS:,}"
        )

    fingerprints = _fingerprints(functions, points)
    if out is not None and stored:
        _refuse_edits(fingerprints, protocol, stored, out)
    try_starts((point.model for point in points), protocol.seed, functions)
    keep_states = check("keep_states", given.get("keep_states"))
    assignment = Assignment(protocol, functions, keep_states, fingerprints)
    return assignment, dict.fromkeys(points, realizations)
