"""The structures of _native/field/behaviour.h, and the names under which a behaviour sees them."""

from ctypes import (
    CFUNCTYPE,
    POINTER,
    Structure,
    c_double,
    c_int32,
    c_int64,
    c_uint64,
    c_void_p,
)
from dataclasses import dataclass
from enum import StrEnum

from hovm._support import nearest_name

CHANGEABLE = ("ux", "uy", "uz", "push_x", "push_y", "push_z", "speed", "eta")
PLACE = ("x", "y", "z")
HEADING = ("ex", "ey", "ez")
SEPARATION = ("dx", "dy", "dz")
OF_THE_STATE = (*PLACE, *HEADING, "id", "species")
READ_ONLY = (*OF_THE_STATE, "step")
DRAWS = ("uniform", "normal")
OF_A_NEIGHBOUR = (*SEPARATION, "distance", *HEADING, "id", "species")
OF_THE_MODEL = ("lx", "ly", "lz", "radius", "dt")
_DOUBLES = POINTER(c_double)
_INTEGERS = POINTER(c_int32)


class Call(Structure):
    """What the core hands over for one block of particles. Each of them is a lane of the block."""

    _fields_ = [
        ("first", c_int64),  # the index in the flock of lane 0
        ("lanes", c_int64),
        ("rows", _DOUBLES),  # a row for each name in CHANGEABLE, with a column for each lane
        ("counts", _INTEGERS),  # each lane's number of neighbours
        ("chosen", _INTEGERS),  # a row for each lane, of its neighbours' indices
        ("chosen_stride", c_int64),
        ("row_stride", c_int64),
        ("step", c_int64),
        ("key", c_uint64),  # of this step's random numbers
        *((f"all_{name}", _DOUBLES) for name in (*PLACE, *HEADING)),  # of the whole flock
        ("all_id", _INTEGERS),
        ("all_species", _INTEGERS),
        ("constants", _DOUBLES),
        ("memories", _DOUBLES),  # a row for each id, from before the step
        ("next_memories", _DOUBLES),
        *((f"period_{axis}", c_double) for axis in PLACE),
        *((f"per_period_{axis}", c_double) for axis in PLACE),  # 1 / period
        # From the key, the particle's id, the number of the draw, and whether it is normal.
        ("draw", CFUNCTYPE(c_double, c_uint64, c_int64, c_int64, c_int64)),
    ]


class Hook(Structure):
    """The addresses at which the core finds a simulation's behaviour and its arrays."""

    _fields_ = [
        ("compiled", c_void_p),
        ("constants", c_void_p),
        ("memories", c_void_p),
        ("travelled", c_void_p),
        ("width", c_int64),
    ]


class Checks(Structure):
    """Which particles to compare with plain Python, and which memories may be NaN.

    As in _native/behave.pyx.
    """

    _fields_ = [
        ("step", c_int64),
        ("id_stride", c_int64),
        ("fewest_neighbours", c_int64),
        ("may_be_nan", c_void_p),
    ]


class Role(StrEnum):
    """The things that a behaviour is given, as messages call them."""

    ME = "me"
    NEIGHBOURS = "neighbours"
    NEIGHBOUR = "a neighbour"
    CONSTANTS = "p"


@dataclass(frozen=True)
class Names:
    """The constants and memories that one behaviour declares."""

    constants: tuple[str, ...]
    memory: tuple[str, ...]
    may_set_speed: bool

    @property
    def width(self) -> int:
        """How many numbers a particle keeps: its memories, and then any speed that it was given."""
        return len(self.memory) + int(self.may_set_speed)

    @property
    def of_p(self) -> tuple[str, ...]:
        """The attributes of p. The user's come first, and hide the model's of the same name."""
        return (*self.constants, *OF_THE_MODEL)

    def readable(self, role: Role) -> tuple[str, ...]:
        if role is Role.ME:
            return (*self.memory, *CHANGEABLE, *READ_ONLY, *DRAWS)
        if role is Role.NEIGHBOUR:
            return (*self.memory, *OF_A_NEIGHBOUR)
        if role is Role.CONSTANTS:
            return self.of_p
        return ()

    def can_set(self, role: Role, name: str) -> bool:
        return role is Role.ME and name in (*self.memory, *CHANGEABLE)

    def refusal(self, role: Role, name: str) -> str:
        """Why a name cannot be read, or cannot be set."""
        known = self.readable(role)
        if name in known:
            changeable = ", ".join((*CHANGEABLE, *self.memory))
            return f"the {name} of {role} cannot be changed. Only these of me can: {changeable}"
        meant = nearest_name(name, known)
        if meant:
            advice = f"the nearest name is {meant!r}"
        elif known:
            advice = f"it has {', '.join(known)}"
        else:
            advice = "count it, index it or loop over it"
        if role is Role.ME:
            advice += f". To add one, declare memory={{{name!r}: 0.0}}"
        elif role is Role.CONSTANTS:
            advice += f". To add one, declare constants={{{name!r}: 0.0}}"
        return f"{role} has no {name!r}: {advice}"
