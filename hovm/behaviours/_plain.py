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
    HEADING,
    OF_THE_STATE,
    PLACE,
    Call,
    Names,
    Role,
)
from hovm.behaviours._declaring import FrozenBehaviour
from hovm.behaviours._limits import why_only_compiled

FROZEN_MODULE = "frozen behaviour"  # the __name__ that the copies of a user's functions see
NEEDS_WHOLE_INDEX = (
    "An index must be a whole number, and memories and constants are floats. Put int() round it"
)
_LARGEST = 1e100  # the core refuses a field, push, speed or eta beyond this

Attributes = dict[str, Any]  # the numbers that me or a neighbour shows, by name


class BehaviourError(ValueError):
    """A mistake in the user's function."""


def user_line(file: str, line: Any) -> str:
    source = linecache.getline(file, line or 0).strip()
    if not source:
        return f"{file}, line {line}"
    return f"{file}, line {line}: `{source}`"


class _View:
    """me, a neighbour or p, for plain Python. Only the changeable names of me can be set."""

    def __init__(self, role: Role, names: Names, values: Attributes) -> None:
        vars(self).update(values, _role=role, _names=names)

    def __getattr__(self, name: str) -> Any:
        raise AttributeError(self._names.refusal(self._role, name))

    def __setattr__(self, name: str, value: Any) -> None:
        if not self._names.can_set(self._role, name):
            raise AttributeError(self._names.refusal(self._role, name))
        vars(self)[name] = float(value)

    def __repr__(self) -> str:
        shown = []
        for name in self._names.readable(self._role):
            value = getattr(self, name)
            if not callable(value):
                shown.append(f"{name}={value:g}")
        return f"<{self._role}: {', '.join(shown)}>"


@dataclass(frozen=True)
class Inputs:
    """A copy of all that one call of the function can see."""

    me: Attributes
    neighbours: list[Attributes]
    p: dict[str, float]
    draw: Callable[[int, int], float]  # from the draw's number, and whether it is normal


def _read_memory(call: Call, names: Names, particle_id: int) -> Attributes:
    first = particle_id * names.width
    return {name: call.memories[first + column] for column, name in enumerate(names.memory)}


def _read_neighbour(call: Call, names: Names, me: Attributes, index: int) -> Attributes:
    """The particle with this index in the flock, at its minimum image as `me` sees it."""
    other = {name: getattr(call, f"all_{name}")[index] for name in (*HEADING, "id", "species")}
    for axis in PLACE:
        direct = getattr(call, f"all_{axis}")[index] - me[axis]
        images = round(direct * getattr(call, f"per_period_{axis}"))
        other[f"d{axis}"] = direct - images * getattr(call, f"period_{axis}")
    dx = other["dx"]
    dy = other["dy"]
    dz = other["dz"]
    other["distance"] = math.sqrt(dx * dx + dy * dy + dz * dz)
    return other | _read_memory(call, names, other["id"])


def read_inputs(call: Call, names: Names, lane: int) -> Inputs:
    """Copies what the particle in one lane of the core's block can see."""
    me = {name: getattr(call, f"all_{name}")[call.first + lane] for name in OF_THE_STATE}
    for row, name in enumerate(CHANGEABLE):
        me[name] = call.rows[row * call.row_stride + lane]
    me |= _read_memory(call, names, me["id"])
    me["step"] = call.step
    first = lane * call.chosen_stride
    indices = call.chosen[first : first + call.counts[lane]]
    return Inputs(
        me=me,
        neighbours=[_read_neighbour(call, names, me, index) for index in indices],
        p={name: call.constants[names.of_p.index(name)] for name in names.of_p},
        draw=partial(call.draw, call.key, me["id"]),
    )


def views_of(inputs: Inputs, names: Names) -> tuple[_View, tuple[_View, ...], _View]:
    """The function's three arguments."""
    draw_numbers = itertools.count()

    def uniform() -> float:
        return inputs.draw(next(draw_numbers), 0)

    def normal() -> float:
        return inputs.draw(next(draw_numbers), 1)

    me = _View(Role.ME, names, inputs.me | {"uniform": uniform, "normal": normal})
    neighbours = tuple(_View(Role.NEIGHBOUR, names, other) for other in inputs.neighbours)
    return me, neighbours, _View(Role.CONSTANTS, names, inputs.p)


def place_and_cause(error: Exception, neighbour_count: int) -> str:
    """The user's innermost line that raised, and what it raised."""
    place = ""
    for frame, line in traceback.walk_tb(error.__traceback__):
        if frame.f_globals.get("__name__") == FROZEN_MODULE:
            place = user_line(frame.f_code.co_filename, line)
    cause = f"{type(error).__name__}: {error}".replace("tuple index", "index")
    if isinstance(error, ValueError) and "read-only" in cause:
        cause = "A behaviour cannot change a global array, which is read-only: use its memory"
    elif "only integers, slices" in cause or "integers or slices, not float" in cause:
        cause = f"{type(error).__name__}. {NEEDS_WHOLE_INDEX}"
    elif isinstance(error, IndexError):
        cause += f" (it has {neighbour_count} neighbours)"
    return f"{place}. {cause}"


def _fault(frozen: FrozenBehaviour, me: _View, before: Attributes, dim: int) -> str | None:
    """What is wrong with the values that the function has left in `me`, if anything."""
    for name in CHANGEABLE:
        value = getattr(me, name)
        if not abs(value) < _LARGEST:
            return f"it left me.{name} at {value}, which must be finite, and under {_LARGEST:g}"
        if value and dim == 2 and name.endswith("z"):
            return f"it left me.{name} at {value:g}, in a flock of two dimensions"
    for name, declared in frozen.memory.items():
        may_be_nan = math.isnan(declared) or math.isnan(before[name])
        if math.isnan(getattr(me, name)) and not may_be_nan:
            return (
                f"it left the memory me.{name} at nan. If that is meant, declare "
                f"memory={{{name!r}: math.nan}}"
            )
    if me.eta < 0:
        return f"it left me.eta at {me.eta:g}, and noise cannot be negative"
    return None


def call_plainly(frozen: FrozenBehaviour, call: Call, lane: int, dim: int) -> None:
    """Runs the function for one lane, and hands its results to the core.

    A compiled behaviour comes here only after it has failed, so for that this always raises.
    """
    names = frozen.names
    inputs = read_inputs(call, names, lane)
    me, neighbours, p = views_of(inputs, names)
    failed = f"the behaviour {frozen.name} failed for particle {me.id} at step {call.step}"
    try:
        returned = frozen.function(me, neighbours, p)
    except Exception as error:
        if type(error).__name__ == "BdbQuit":  # the user has quit the debugger
            raise
        raise BehaviourError(f"{failed}, in {place_and_cause(error, len(neighbours))}") from error
    if returned is not None:
        raise BehaviourError(f"{failed}: it returned a value, where it must change `me`")
    fault = _fault(frozen, me, inputs.me, dim)
    if fault:
        raise BehaviourError(f"{failed}: {fault}")
    if not frozen.in_python:
        raise BehaviourError(f"{failed}, but only when compiled. {why_only_compiled(frozen)}")
    for row, name in enumerate(CHANGEABLE):
        call.rows[row * call.row_stride + lane] = getattr(me, name)
    for column, name in enumerate(names.memory):
        call.next_memories[me.id * names.width + column] = getattr(me, name)
    if names.may_set_speed:
        call.next_memories[me.id * names.width + len(names.memory)] = me.speed
