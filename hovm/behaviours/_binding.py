"""From what a user gives as `behaviour` to the text that a model holds."""

import math
import warnings
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from hovm._support import nearest_name, refuse_unknown
from hovm.behaviours import _published
from hovm.behaviours._declaring import Behaviour, Rule
from hovm.behaviours._lengths import defaults_within_sight, is_shipped, warn_of_hidden_zones
from hovm.behaviours._registry import OUTDATED, RULES, known_rule, revisions, under_record
from hovm.model import MODEL, Model, constants_in, parts_of_code
from hovm.user_code import load

_SHIPPED = {k: v for k, v in vars(_published).items() if isinstance(v, Behaviour)}
_BEARING_ON_FAULTS = {"behaviour", "constants", "radius", "nearest", "voronoi"}


def resolved_behaviour(given: Any) -> Behaviour | None:
    given = MODEL["behaviour"].check(given)
    if isinstance(given, str) and ":" in given:
        given = load(given, "behaviour", afresh=True)
    elif isinstance(given, str):
        if given not in _SHIPPED:
            meant = nearest_name(given, _SHIPPED)
            advice = f"the nearest is {meant!r}" if meant else f"hovm has {', '.join(_SHIPPED)}"
            raise ValueError(f"unknown behaviour {given!r}: {advice}. Your own is FILE.py:name")
        given = _SHIPPED[given]
    if given is None or isinstance(given, Behaviour):
        return given
    return Behaviour(given, None, None, False)


def rule_to_continue(given: Any, stored: Collection[Model]) -> Rule | None:
    """The behaviour's rule today, or the superseded one that made the `stored` models."""
    declared = resolved_behaviour(given)
    if declared is None:
        return None
    rules = revisions(declared)
    rule = rules[0]
    for record in dict.fromkeys(model.behaviour_code for model in stored if model.behaviour):
        rule = under_record(rules, record or "") or rule
    RULES[rule.code] = rule
    return rule


def _sight(keywords: Mapping[str, Any], old: Model | None) -> float:
    """How far away a neighbour can be."""

    def value(name: str) -> Any:
        if name not in keywords and old:
            return getattr(old, name)
        return MODEL[name].check(keywords.get(name))

    if value("nearest") or value("voronoi"):
        return math.inf
    return value("radius") or MODEL["radius"].default


def _warn_of_faults(rule: Rule, constants: Mapping[str, float], sight: float) -> None:
    warn_of_hidden_zones(rule, constants, sight)
    superseded = OUTDATED.get(rule.code)
    if superseded and superseded.is_wrong_at(constants):
        argument = repr(rule.name) if is_shipped(rule) else rule.name
        warnings.warn(
            f"these flocks keep the {superseded.successor.__name__} of hovm {superseded.release}, "
            f"which {superseded.fault}. For the corrected rule, run the study in another folder, "
            f"use sim.update(behaviour={argument}), or give --behaviour again with `run --init`",
            stacklevel=4,
        )


def warn_of_faults(model: Model) -> None:
    """Say so if a stored model's behaviour does not do what the manual says."""
    rule = known_rule(model) if model.behaviour else None
    constants = constants_in(model.constants)
    if rule and constants.keys() == rule.constants.keys():
        _warn_of_faults(rule, constants, _sight({}, model))


def with_behaviour(
    keywords: Mapping[str, Any], old: Model | None = None, stored: Collection[Model] = ()
) -> dict[str, Any]:
    """The keywords, with the behaviour's name, record and every constant.

    As changes to an `old` model, they keep those of its constants that they do not give.
    Beside the `stored` models of a folder, they keep a superseded rule that made those.
    """
    kept = {"behaviour": old.behaviour, "behaviour_code": old.behaviour_code} if old else {}
    if old and old.behaviour and keywords.get("behaviour") == old.behaviour:
        running = known_rule(old)
        if running and is_shipped(running):
            del kept["behaviour_code"]  # its name asks for today's revision
    given = kept | dict(keywords)
    name, code, rule = given.get("behaviour"), given.get("behaviour_code") or "", None
    if not (isinstance(name, str) and code and name == next(iter(parts_of_code(code)))):
        rule = rule_to_continue(name, stored)
        if rule is None:
            cleared = {"behaviour_code": None} | ({"constants": None} if old else {})
            return cleared | {k: v for k, v in keywords.items() if k != "behaviour_code"}
        name, code = rule.name, rule.code
    asked = constants_in(MODEL["constants"].check(given.get("constants")))
    before = constants_in(old.constants) if old and old.behaviour == name else {}
    defaults = rule.constants if (rule := rule or RULES.get(code)) else before or asked
    listed = ", ".join(defaults) or "none"
    refuse_unknown(asked, defaults, f"constant of {name} (it declares {listed}):")
    sight = _sight(keywords, old)
    if rule and code not in OUTDATED:
        defaults = defaults_within_sight(rule, before | asked, sight)
    constants = {k: asked.get(k, before.get(k, value)) for k, value in defaults.items()}
    if rule and keywords.keys() & _BEARING_ON_FAULTS:
        _warn_of_faults(rule, constants, sight)
    return dict(keywords) | {"behaviour": name, "behaviour_code": code, "constants": constants}


def how_to_name(model: Model) -> str:
    """What --behaviour takes for this model's."""
    rule = known_rule(model)
    if rule and is_shipped(rule):
        return model.behaviour
    file = Path(rule.function.__code__.co_filename if rule else "")
    if file.is_relative_to(Path.cwd()):
        file = file.relative_to(Path.cwd())
    return f"{file if file.is_file() else 'FILE.py'}:{model.behaviour}"
