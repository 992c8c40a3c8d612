"""Finds the start of a finished run, to compute that run again."""

from typing import Any
from weakref import WeakKeyDictionary

from hovm.execution import Functions, key_of, load_start, shipped_starts
from hovm.frame import Frame
from hovm.model import PLAIN_STARTS, Model
from hovm.storage import START, Store
from hovm.user_code import UserFunction, changed_parts

_GIVEN: "WeakKeyDictionary[Store, Functions]" = WeakKeyDictionary()


def remember_starts(store: Store, functions: Functions) -> None:
    """So that the Result of a study that has just run need not be given them again."""
    _GIVEN[store] = functions


def _record_of(name: str, store: Store) -> str | None:
    function = _GIVEN.get(store, {}).get(key_of(START, name))
    if function:
        return function.fingerprint.record
    return store.plan.code.records.get((START, name))


def _changes(name: str, function: Any, store: Store) -> list[str]:
    """How a function differs from the study's start of this name."""
    record = _record_of(name, store)
    if record is None:
        return []
    return UserFunction.of(START, name, function).fingerprint.changes_since(record)


def _is_name(given: Any, store: Store) -> bool:
    return isinstance(given, str) and any(point.model.start == given for point in store.targets)


def name_of_start(given: Any, store: Store) -> str:
    """What the study calls a start, which is given by that name or as the study was given it."""
    if _is_name(given, store):
        return given
    models = [point.model for point in store.targets]
    start = load_start(given, _space_of(models[0]) if models else {})
    if isinstance(given, Frame):  # it has no name, and is known by its particles
        for name in sorted({model.start for model in models}):
            if _record_of(name, store) and not _changes(name, start.function, store):
                return name
    return start.name


def _space_of(model: Model) -> dict[str, Any]:
    return {"box": model.box, "walls": model.walls}


def start_for_replay(model: Model, store: Store, given: Any = None) -> Functions:
    """What `new_flock` needs for a run of this model. `given` is what the user gave as start."""
    name = model.start
    if name in PLAIN_STARTS:
        return {}
    key = key_of(START, name)
    at_hand = shipped_starts([name], store.plan.code) | _GIVEN.get(store, {})
    is_only_named = given is None or _is_name(given, store)
    if is_only_named and key in at_hand:
        function: Any = at_hand[key].function
    elif is_only_named:
        raise ValueError(
            f"this run began from {name}, which a folder knows only by name: give the function, "
            "Frame or file (as a Path) itself as start, or run the study with keep_states=True"
        )
    else:
        function = load_start(given, _space_of(model)).function
    changed = _changes(name, function, store)
    if changed:
        raise ValueError(
            f"this run began from another version of the start {name}: {changed_parts(changed)}"
        )
    return {key: UserFunction.of(START, name, function)}
