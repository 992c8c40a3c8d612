"""Runs a behaviour as plain Python: to debug it, and to explain why its compiled form failed."""

import itertools
import linecache
import math
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from hovm.behaviours._call import (
    CHANGEABLE,
    DRAWS,
    HEADING,
    OF_THE_STATE,
    PLACE,
    SEPARATION,
    Call,
    Names,
)
from hovm.behaviours._declaring import Rule
from hovm.behaviours._limits import why_only_compiled

FROZEN_MODULE = "frozen behaviour"  # the __name__ that the copies of a user's functions see
_LARGEST = 1e100  # as in first_unsound


class BehaviourError(ValueError):
    """A mistake in the user's function."""


def user_line(file: str, line: Any) -> str:
    source = linecache.getline(file, line or 0).strip()
    return f"{file}, line {line}" + (f": `{source}`" if source else "")


class _View:
    """me, a neighbour or p."""

    def __init__(self, role: str, names: Names, values: dict[str, Any]) -> None:
        vars(self).update(values, _role=role, _names=names)

    def __getattr__(self, name: str) -> Any:
        raise AttributeError(self._names.refusal(self._role, name))

    def __setattr__(self, name: str, value: Any) -> None:
        if not self._names.can_set(self._role, name):
            raise AttributeError(self._names.refusal(self._role, name))
        vars(self)[name] = float(value)

    def __repr__(self) -> str:
        shown = (k for k in self._names.readable(self._role) if not callable(vars(self)[k]))
        return f"<{self._role}: {', '.join(f'{k}={vars(self)[k]:g}' for k in shown)}>"


@dataclass(frozen=True)
class Inputs:
    """A copy of all that one call of the function can see."""

    me: dict[str, Any]
    neighbours: list[dict[str, Any]]
    p: dict[str, float]
    draw: Callable[[int, int], float]  # from the draw's number, and whether it is normal


def _neighbour(call: Call, names: Names, me: dict[str, Any], j: int) -> dict[str, Any]:
    values = {name: getattr(call, f"all_{name}")[j] for name in (*HEADING, "id", "species")}
    for a in PLACE:
        direct = getattr(call, f"all_{a}")[j] - me[a]
        images = round(direct * getattr(call, f"per_period_{a}"))
        values[f"d{a}"] = direct - images * getattr(call, f"period_{a}")
    dx, dy, dz = (values[name] for name in SEPARATION)
    values["distance"] = math.sqrt(dx * dx + dy * dy + dz * dz)
    first = values["id"] * names.width
    return values | {name: call.memories[first + k] for k, name in enumerate(names.memory)}


def read_inputs(call: Call, names: Names, lane: int) -> Inputs:
    me = {name: getattr(call, f"all_{name}")[call.first + lane] for name in OF_THE_STATE}
    me |= {name: call.rows[row * call.row_stride + lane] for row, name in enumerate(CHANGEABLE)}
    me |= {k: call.memories[me["id"] * names.width + i] for i, k in enumerate(names.memory)}
    me["step"] = call.step
    first = lane * call.chosen_stride
    others = call.chosen[first : first + call.counts[lane]]
    return Inputs(
        me=me,
        neighbours=[_neighbour(call, names, me, j) for j in others],
        p={name: call.constants[names.of_p.index(name)] for name in names.of_p},
        draw=partial(call.draw, call.key, me["id"]),
    )


def views_of(inputs: Inputs, names: Names) -> tuple[_View, tuple[_View, ...], _View]:
    """The function's three arguments."""
    draw_numbers = itertools.count()
    draws = {
        name: lambda normal=normal: inputs.draw(next(draw_numbers), normal)
        for normal, name in enumerate(DRAWS)
    }
    neighbours = tuple(_View("a neighbour", names, other) for other in inputs.neighbours)
    return _View("me", names, inputs.me | draws), neighbours, _View("p", names, inputs.p)


def place_and_cause(error: Exception, neighbour_count: int) -> str:
    """The user's line that raised, and what it raised."""
    frames = traceback.walk_tb(error.__traceback__)
    of_user = [(f, line) for f, line in frames if f.f_globals.get("__name__") == FROZEN_MODULE]
    frame, line = of_user[-1]
    cause = f"{type(error).__name__}: {error}".replace("tuple index", "index")
    if isinstance(error, ValueError) and "read-only" in cause:
        cause = "A behaviour cannot change a global array, which is read-only: use its memory"
    if isinstance(error, IndexError):
        cause += f" (it has {neighbour_count} neighbours)"
    return f"{user_line(frame.f_code.co_filename, line)}. {cause}"


def _fault(rule: Rule, me: _View, before: dict[str, Any], dim: int) -> str | None:
    for name in CHANGEABLE:
        if not abs(value := getattr(me, name)) < _LARGEST:
            return f"it left me.{name} at {value}, which must be finite, and under {_LARGEST:g}"
        if value and dim == 2 and name.endswith("z"):
            return f"it left me.{name} at {value:g}, in a flock of two dimensions"
    for name, declared in rule.memory.items():
        if math.isnan(getattr(me, name)) and not (math.isnan(declared) or math.isnan(before[name])):
            return (
                f"it left the memory me.{name} at nan. If that is meant, declare "
                f"memory={{{name!r}: math.nan}}"
            )
    return f"it left me.eta at {me.eta:g}, and noise cannot be negative" if me.eta < 0 else None


def call_plainly(rule: Rule, call: Call, lane: int, dim: int) -> None:
    names = rule.names
    inputs = read_inputs(call, names, lane)
    me, neighbours, p = views_of(inputs, names)
    failed = f"the behaviour {rule.name} failed for particle {me.id} at step {call.step}"
    try:
        returned = rule.function(me, neighbours, p)
    except Exception as error:
        if type(error).__name__ == "BdbQuit":
            raise
        raise BehaviourError(f"{failed}, in {place_and_cause(error, len(neighbours))}") from error
    if returned is not None:
        raise BehaviourError(f"{failed}: it returned a value, where it must change `me`")
    if fault := _fault(rule, me, inputs.me, dim):
        raise BehaviourError(f"{failed}: {fault}")
    if not rule.in_python:
        raise BehaviourError(f"{failed}, but only when compiled. {why_only_compiled(rule)}")
    for row, name in enumerate(CHANGEABLE):
        call.rows[row * call.row_stride + lane] = getattr(me, name)
    for k, name in enumerate(names.memory):
        call.next_memories[me.id * names.width + k] = getattr(me, name)
    if names.may_set_speed:
        call.next_memories[me.id * names.width + len(names.memory)] = me.speed
