"""From what a user gives as `behaviour` to the text that a model holds."""

import math
import warnings
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from hovm._support import nearest_name, refuse_unknown
from hovm.behaviours import _published
from hovm.behaviours._declaring import Behaviour, FrozenBehaviour
from hovm.behaviours._lengths import defaults_within_sight, is_shipped, warn_of_hidden_zones
from hovm.behaviours._registry import BY_RECORD, OUTDATED, known_behaviour, revisions, under_record
from hovm.model import MODEL, Model, constants_in, parts_of_code
from hovm.user_code import load

Keywords = dict[str, Any]  # of Simulation or of a study, as the user gave them

_SHIPPED = {name: value for name, value in vars(_published).items() if isinstance(value, Behaviour)}
_BEARING_ON_FAULTS = {"behaviour", "constants", "radius", "nearest", "voronoi"}


def _shipped_behaviour(name: str) -> Behaviour:
    if name in _SHIPPED:
        return _SHIPPED[name]
    advice = f"hovm has {', '.join(_SHIPPED)}"
    meant = nearest_name(name, _SHIPPED)
    if meant:
        advice = f"the nearest is {meant!r}"
    raise ValueError(f"unknown behaviour {name!r}: {advice}. Your own is FILE.py:name")


def resolved_behaviour(given: Any) -> Behaviour | None:
    """The Behaviour for a function, for "FILE.py:name", or for the name of one that ships."""
    given = MODEL["behaviour"].check(given)
    if isinstance(given, str) and ":" in given:
        given = load(given, "behaviour", afresh=True)
    elif isinstance(given, str):
        return _shipped_behaviour(given)
    if given is None or isinstance(given, Behaviour):
        return given
    return Behaviour(given, constants=None, memory=None, debug=False)


def behaviour_to_continue(given: Any, stored: Collection[Model]) -> FrozenBehaviour | None:
    """The behaviour as it is today, or the superseded revision that made the `stored` models."""
    declared = resolved_behaviour(given)
    if declared is None:
        return None
    candidates = revisions(declared)
    frozen = candidates[0]
    for record in dict.fromkeys(model.behaviour_code for model in stored if model.behaviour):
        frozen = under_record(candidates, record or "") or frozen
    BY_RECORD[frozen.code] = frozen
    return frozen


def _sight(keywords: Mapping[str, Any], old: Model | None) -> float:
    """How far away a neighbour can be, once the keywords have changed the `old` model."""

    def value(name: str) -> Any:
        if name not in keywords and old:
            return getattr(old, name)
        return MODEL[name].check(keywords.get(name))

    if value("nearest") or value("voronoi"):
        return math.inf
    return value("radius") or MODEL["radius"].default


def _warn_of_faults(frozen: FrozenBehaviour, constants: Mapping[str, float], sight: float) -> None:
    """Of zones that lie out of sight, and of superseded code that is wrong at these constants."""
    warn_of_hidden_zones(frozen, constants, sight)
    superseded = OUTDATED.get(frozen.code)
    if superseded is None or not superseded.is_wrong_at(constants):
        return
    argument = frozen.name
    if is_shipped(frozen):
        argument = repr(frozen.name)
    warnings.warn(
        f"these flocks keep the {superseded.successor.__name__} of hovm {superseded.release}, "
        f"which {superseded.fault}. For the corrected rule, run the study in another folder, "
        f"use sim.update(behaviour={argument}), or give --behaviour again with `run --init`",
        stacklevel=4,
    )


def warn_of_faults(model: Model) -> None:
    """Say so if a stored model's behaviour does not do what the manual says."""
    frozen = known_behaviour(model)
    constants = constants_in(model.constants)
    if frozen and constants.keys() == frozen.constants.keys():
        _warn_of_faults(frozen, constants, _sight({}, model))


def _kept_from(old: Model | None, keywords: Mapping[str, Any]) -> Keywords:
    """The name and record that go on from the `old` model, unless the keywords give others."""
    if old is None:
        return {}
    if old.behaviour and keywords.get("behaviour") == old.behaviour:
        running = known_behaviour(old)
        if running and is_shipped(running):
            return {"behaviour": old.behaviour}  # to name it again asks for today's revision
    return {"behaviour": old.behaviour, "behaviour_code": old.behaviour_code}


def _is_record_of(name: Any, record: str) -> bool:
    """A record's first part bears the name of its behaviour."""
    if not isinstance(name, str) or not record:
        return False
    return name == next(iter(parts_of_code(record)))


def _without_behaviour(keywords: Mapping[str, Any], old: Model | None) -> Keywords:
    """The keywords, which also clear what an earlier behaviour has left in the model."""
    cleared: Keywords = {"behaviour_code": None}
    if old:
        cleared["constants"] = None
    return cleared | dict(keywords) | {"behaviour_code": None}


def with_behaviour(
    keywords: Mapping[str, Any], old: Model | None = None, stored: Collection[Model] = ()
) -> Keywords:
    """The keywords, with the behaviour's name, record and every constant.

    As changes to an `old` model, they keep those of its constants that they do not give.
    Beside the `stored` models of a folder, they keep a superseded revision that made those.
    """
    given = _kept_from(old, keywords) | dict(keywords)
    name = given.get("behaviour")
    record = given.get("behaviour_code") or ""
    if _is_record_of(name, record):
        frozen = BY_RECORD.get(record)  # None for a stored flock whose function is not at hand
    else:
        frozen = behaviour_to_continue(name, stored)
        if frozen is None:
            return _without_behaviour(keywords, old)
        name = frozen.name
        record = frozen.code

    asked = constants_in(MODEL["constants"].check(given.get("constants")))
    before = {}
    if old and old.behaviour == name:
        before = constants_in(old.constants)
    defaults = before or asked
    if frozen:
        defaults = frozen.constants
    listed = ", ".join(defaults) or "none"
    refuse_unknown(asked, defaults, f"constant of {name} (it declares {listed}):")

    chosen = before | asked
    sight = _sight(keywords, old)
    if frozen and record not in OUTDATED:
        defaults = defaults_within_sight(frozen, chosen, sight)
    constants = {constant: chosen.get(constant, defaults[constant]) for constant in defaults}
    if frozen and keywords.keys() & _BEARING_ON_FAULTS:
        _warn_of_faults(frozen, constants, sight)
    return dict(keywords) | {"behaviour": name, "behaviour_code": record, "constants": constants}


def how_to_name(model: Model) -> str:
    """What to write after --behaviour, to give this model's."""
    frozen = known_behaviour(model)
    if frozen and is_shipped(frozen):
        return model.behaviour
    if frozen:
        file = Path(frozen.function.__code__.co_filename)
        if file.is_relative_to(Path.cwd()):
            file = file.relative_to(Path.cwd())
        if file.is_file():
            return f"{file}:{model.behaviour}"
    return f"FILE.py:{model.behaviour}"
