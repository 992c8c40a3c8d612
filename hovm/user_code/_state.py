"""Tells the values that a function itself changes, which are its state, from those it was given."""

from dataclasses import dataclass
from typing import Any

from hovm.user_code._fingerprint import STATE, Fingerprint
from hovm.user_code._walking import Walk


@dataclass(frozen=True)
class _SeenState:
    """What some code had changed when it was last checked."""

    values: dict[str, Any]  # of the parts that are state; None where that is no plain value
    parts_given: set[str]  # the names of all parts before it ran


# A cache that one study has filled does not change in the next, and must not pass for a constant
# there. The key is all of the function's code, so this excuses no other function.
_seen_by_code: dict[frozenset[tuple[str, str]], _SeenState] = {}


def _code_of(walk: Walk) -> frozenset[tuple[str, str]]:
    return frozenset(walk.fingerprint.bytecodes.items())


def fingerprint_allowing_state(walk: Walk) -> Fingerprint:
    """The walk's fingerprint, in which the values that this code has changed do not count."""
    fingerprint = walk.fingerprint
    seen = _seen_by_code.get(_code_of(walk))
    if seen is None:
        return fingerprint
    for part, value in seen.values.items():
        if part in fingerprint.parts and walk.values.get(part) is value:
            fingerprint.parts[part] = STATE
    for entry, holder in walk.dict_of_entry.items():
        if fingerprint.parts[holder] == STATE and entry not in seen.parts_given:
            del fingerprint.parts[entry]
    return fingerprint


def state_since(before: Fingerprint, name: str, function: Any) -> list[str]:
    """The parts that a function keeps between calls: the values that have changed since `before`.

    The code that it had then is never state. New entries of a dict are covered by the dict's name.
    """
    walk = Walk(quiet=True)
    walk.visit(name, function)
    state = list(dict.fromkeys([*before.state, *walk.fingerprint.state]))
    for part in walk.fingerprint.changes_since(before.record):
        is_code = part in before.bytecodes
        is_new_entry = part in walk.dict_of_entry and part not in before.parts
        if not is_code and not is_new_entry:
            state.append(part)
    if state:
        values = {part: walk.values.get(part) for part in state}
        _seen_by_code[_code_of(walk)] = _SeenState(values, set(before.parts))
    return state
