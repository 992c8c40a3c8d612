"""Tells whether rounding explains why a compiled answer differs from Python's.

Rounding can flip a threshold, and so change an answer by any amount. But then one of the two
answers moves about as far when the inputs are nudged, and a true difference stays as it is.
"""

import ctypes
import math
import random
from collections.abc import Iterator
from typing import Any

import numpy as np

from hovm.behaviours._call import CHANGEABLE, HEADING, PLACE, Call, Names
from hovm.behaviours._compiling import compiled_address
from hovm.behaviours._declaring import FrozenBehaviour
from hovm.behaviours._plain import Attributes, Inputs

_RELATIVE_TOLERANCE = 1e-9
_ABSOLUTE_TOLERANCE = 1e-12
_NUDGES = (1e-13, 1e-6)  # a few roundings in double precision, and in a user's float32 table
_TRIALS_PER_NUDGE = 16
_ENTRY = ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.c_void_p)

Outputs = dict[str, float]


def agree(first: float, second: float) -> bool:
    if math.isnan(first) and math.isnan(second):
        return True
    return math.isclose(first, second, rel_tol=_RELATIVE_TOLERANCE, abs_tol=_ABSOLUTE_TOLERANCE)


def moves_as_far(nudged: float, original: float, gap: float) -> bool:
    """Whether a nudge moved an answer by the order of its `gap` from the other answer."""
    if math.isnan(nudged) != math.isnan(original):
        return True
    return 10 * abs(nudged - original) >= gap


def _nudged(
    inputs: Inputs, frozen: FrozenBehaviour, size: float, generator: random.Random
) -> Inputs:
    declared = (*frozen.constants, *frozen.memory)

    def nudge(name: str, value: Any) -> Any:
        is_flag_or_count = name in declared and value.is_integer()
        if is_flag_or_count or not isinstance(value, float):
            return value
        return value * (1 + size * generator.uniform(-1, 1))

    def nudge_all(values: Attributes) -> Attributes:
        return {name: nudge(name, value) for name, value in values.items()}

    return Inputs(
        me=nudge_all(inputs.me),
        neighbours=[nudge_all(other) for other in inputs.neighbours],
        p=nudge_all(inputs.p),
        draw=lambda number, normal: nudge("a draw", inputs.draw(number, normal)),
    )


def nudged_inputs(inputs: Inputs, frozen: FrozenBehaviour) -> Iterator[Inputs]:
    """The inputs as rounding might have left them, in several ways. Flags and counts stay exact."""
    generator = random.Random(0)
    for size in _NUDGES:
        for _ in range(_TRIALS_PER_NUDGE):
            yield _nudged(inputs, frozen, size, generator)


def outputs_of(call: Call, names: Names, lane: int) -> Outputs:
    """What the compiled function has left in one lane."""
    outputs = {k: call.rows[row * call.row_stride + lane] for row, k in enumerate(CHANGEABLE)}
    first = call.all_id[call.first + lane] * names.width
    return outputs | {k: call.next_memories[first + i] for i, k in enumerate(names.memory)}


def call_compiled(frozen: FrozenBehaviour, inputs: Inputs) -> Outputs | None:
    """Run the compiled function on one particle and its neighbours alone. None if it raises."""
    names = frozen.names
    me = inputs.me
    particles = [me, *inputs.neighbours]
    memories = np.zeros((max(particle["id"] for particle in particles) + 1, names.width))
    for particle in particles:
        memories[particle["id"], : len(names.memory)] = [particle[k] for k in names.memory]
    contents = {
        "rows": [me[name] for name in CHANGEABLE],
        "counts": [len(inputs.neighbours)],
        "chosen": range(1, len(particles)),
        "constants": [inputs.p[name] for name in names.of_p],
        "memories": memories,
        "next_memories": memories,
    }
    for name in (*HEADING, "id", "species"):
        contents[f"all_{name}"] = [particle[name] for particle in particles]
    for axis in PLACE:
        places = [me[axis] + other[f"d{axis}"] for other in inputs.neighbours]
        contents[f"all_{axis}"] = [me[axis], *places]

    field_types: dict[str, Any] = {field[0]: field[1] for field in Call._fields_}
    call = Call(lanes=1, row_stride=1, step=me["step"])
    call.draw = field_types["draw"](lambda key, particle, *which: inputs.draw(*which))
    arrays = {k: np.array(values, field_types[k]._type_) for k, values in contents.items()}
    for name, array in arrays.items():
        setattr(call, name, array.ctypes.data_as(field_types[name]))
    failed_lane = _ENTRY(compiled_address(frozen))(ctypes.addressof(call))
    if failed_lane >= 0:
        return None
    return outputs_of(call, names, 0)
