"""Runs a behaviour as plain Python: to debug it, and to explain why its compiled form failed."""

import itertools
import linecache
import math
import traceback
from typing import Any

from hovm.behaviours._call import CHANGEABLE, DRAWS, HEADING, OF_THE_STATE, PLACE, Call, Names
from hovm.behaviours._declaring import Rule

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


def _neighbour(call: Call, names: Names, me: _View, j: int) -> _View:
    values = {name: getattr(call, f"all_{name}")[j] for name in (*HEADING, "id", "species")}
    for a in PLACE:
        direct = getattr(call, f"all_{a}")[j] - getattr(me, a)
        images = round(direct * getattr(call, f"per_period_{a}"))
        values[f"d{a}"] = direct - images * getattr(call, f"period_{a}")
    values["distance"] = math.sqrt(sum(values[f"d{a}"] * values[f"d{a}"] for a in PLACE))
    first = values["id"] * names.width
    values |= {name: call.memories[first + k] for k, name in enumerate(names.memory)}
    return _View("a neighbour", names, values)


def _me(call: Call, names: Names, lane: int) -> _View:
    values = {name: getattr(call, f"all_{name}")[call.first + lane] for name in OF_THE_STATE}
    values |= {name: call.rows[row * call.row_stride + lane] for row, name in enumerate(CHANGEABLE)}
    own, draws = values["id"], itertools.count()
    values |= {k: call.memories[own * names.width + i] for i, k in enumerate(names.memory)}
    for normal, name in enumerate(DRAWS):
        values[name] = lambda normal=normal: call.draw(call.key, own, next(draws), normal)
    return _View("me", names, values | {"step": call.step})


def _fault(me: _View, dim: int) -> str | None:
    for name in CHANGEABLE:
        if not abs(value := getattr(me, name)) < _LARGEST:
            return f"it left me.{name} at {value}, which must be finite, and under {_LARGEST:g}"
        if value and dim == 2 and name.endswith("z"):
            return f"it left me.{name} at {value:g}, in a flock of two dimensions"
    return f"it left me.eta at {me.eta:g}, and noise cannot be negative" if me.eta < 0 else None


def call_plainly(rule: Rule, call: Call, lane: int, dim: int) -> None:
    names = rule.names
    me, first = _me(call, names, lane), lane * call.chosen_stride
    others = call.chosen[first : first + call.counts[lane]]
    neighbours = tuple(_neighbour(call, names, me, j) for j in others)
    p = _View("p", names, {name: call.constants[names.of_p.index(name)] for name in names.of_p})
    failed = f"the behaviour {rule.name} failed for particle {me.id} at step {call.step}"
    try:
        returned = rule.function(me, neighbours, p)
    except Exception as error:
        if type(error).__name__ == "BdbQuit":
            raise
        frames = traceback.walk_tb(error.__traceback__)
        own = [(f, line) for f, line in frames if f.f_globals["__name__"] == "frozen behaviour"]
        place = user_line(own[-1][0].f_code.co_filename, own[-1][1])
        count = f" (it has {len(neighbours)} neighbours)" if isinstance(error, IndexError) else ""
        cause = f"{type(error).__name__}: {error}".replace("tuple index", "index") + count
        raise BehaviourError(f"{failed}, in {place}. {cause}") from error
    if returned is not None:
        raise BehaviourError(f"{failed}: it returned a value, where it must change `me`")
    if fault := _fault(me, dim):
        raise BehaviourError(f"{failed}: {fault}")
    if not rule.in_python:
        raise BehaviourError(
            f"{failed}, but only when compiled. There, whole numbers wrap at 2**63, and a power "
            "or a root may give NaN"
        )
    for row, name in enumerate(CHANGEABLE):
        call.rows[row * call.row_stride + lane] = getattr(me, name)
    for k, name in enumerate(names.memory):
        call.next_memories[me.id * names.width + k] = getattr(me, name)
    if names.may_set_speed:
        call.next_memories[me.id * names.width + len(names.memory)] = me.speed
