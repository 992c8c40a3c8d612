"""From what a user gives as `behaviour` to the text that a model holds."""

import sys
from collections.abc import Mapping
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

from hovm._support import hint, refuse_unknown, require_file
from hovm.behaviours import _published
from hovm.behaviours._declaring import Behaviour, frozen
from hovm.behaviours._registry import RULES, known_rule
from hovm.model import MODEL, Model, constants_in, parts_of_code

_SHIPPED = {k: v for k, v in vars(_published).items() if isinstance(v, Behaviour)}


def _module(source: str) -> ModuleType:
    """A file is run afresh, so that an edit always counts."""
    is_file = source.endswith(".py")
    if is_file:
        require_file(source)
    if (folder := str(Path(source).resolve().parent)) not in sys.path:
        sys.path.append(folder)  # for what the file imports from beside itself
    try:
        if not is_file:
            return import_module(source)
        module = ModuleType(f"file {Path(source).stem}")
        module.__file__ = str(Path(source).resolve())
        exec(compile(Path(source).read_bytes(), module.__file__, "exec"), vars(module))
    except Exception as error:
        raise ValueError(f"the behaviour's file {source} failed to run: {error!r}") from error
    return module


def resolved_behaviour(given: Any) -> Behaviour | None:
    given = MODEL["behaviour"].check(given)
    if isinstance(given, str) and ":" in given:
        source, _, name = given.rpartition(":")
        defined = {k: v for k, v in vars(_module(source)).items() if callable(v)}
        refuse_unknown([name], defined, f"function in {source}:")
        given = defined[name]
    elif isinstance(given, str):
        if given not in _SHIPPED:
            meant = hint(given, _SHIPPED)
            advice = f"the nearest is {meant!r}" if meant else f"hovm has {', '.join(_SHIPPED)}"
            raise ValueError(f"unknown behaviour {given!r}: {advice}. Your own is FILE.py:name")
        given = _SHIPPED[given]
    if given is None or isinstance(given, Behaviour):
        return given
    return Behaviour(given, None, None, False)


def with_behaviour(keywords: Mapping[str, Any], old: Model | None = None) -> dict[str, Any]:
    """The keywords, with the behaviour's name, record and every constant.

    As changes to an `old` model, they keep those of its constants that they do not give.
    """
    kept = {"behaviour": old.behaviour, "behaviour_code": old.behaviour_code} if old else {}
    given = kept | dict(keywords)
    name, code, rule = given.get("behaviour"), given.get("behaviour_code") or "", None
    if not (isinstance(name, str) and code and name == next(iter(parts_of_code(code)))):
        if (declared := resolved_behaviour(name)) is None:
            cleared = {"behaviour_code": None} | ({"constants": None} if old else {})
            return cleared | {k: v for k, v in keywords.items() if k != "behaviour_code"}
        rule = frozen(declared)
        name, code, RULES[rule.code] = rule.name, rule.code, rule
    asked = constants_in(MODEL["constants"].check(given.get("constants")))
    before = constants_in(old.constants) if old and old.behaviour == name else {}
    defaults = rule.constants if (rule := rule or RULES.get(code)) else before or asked
    listed = ", ".join(defaults) or "none"
    refuse_unknown(asked, defaults, f"constant of {name} (it declares {listed}):")
    constants = {k: asked.get(k, before.get(k, value)) for k, value in defaults.items()}
    return dict(keywords) | {"behaviour": name, "behaviour_code": code, "constants": constants}


def how_to_name(model: Model) -> str:
    """What --behaviour takes for this model's."""
    rule = known_rule(model)
    file = Path(rule.function.__code__.co_filename if rule else "")
    if file == Path(_published.__file__):
        return model.behaviour
    if file.is_relative_to(Path.cwd()):
        file = file.relative_to(Path.cwd())
    return f"{file if file.is_file() else 'FILE.py'}:{model.behaviour}"
