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

from hovm._support import nearest_name

CHANGEABLE = ("ux", "uy", "uz", "push_x", "push_y", "push_z", "speed", "eta")
PLACE, HEADING, SEPARATION = ("x", "y", "z"), ("ex", "ey", "ez"), ("dx", "dy", "dz")
OF_THE_STATE = (*PLACE, *HEADING, "id", "species")
READ_ONLY = (*OF_THE_STATE, "step")
DRAWS = ("uniform", "normal")
OF_A_NEIGHBOUR = (*SEPARATION, "distance", *HEADING, "id", "species")
OF_THE_MODEL = ("lx", "ly", "lz", "radius", "dt")
_DOUBLES, _INTEGERS = POINTER(c_double), POINTER(c_int32)


class Call(Structure):
    _fields_ = [
        *((name, c_int64) for name in ("first", "lanes")),
        ("rows", _DOUBLES),
        *((name, _INTEGERS) for name in ("counts", "chosen")),
        *((name, c_int64) for name in ("chosen_stride", "row_stride", "step")),
        ("key", c_uint64),
        *((f"all_{name}", _DOUBLES) for name in (*PLACE, *HEADING)),
        *((name, _INTEGERS) for name in ("all_id", "all_species")),
        *((name, _DOUBLES) for name in ("constants", "memories", "next_memories")),
        *((f"{name}_{a}", c_double) for name in ("period", "per_period") for a in PLACE),
        ("draw", CFUNCTYPE(c_double, c_uint64, c_int64, c_int64, c_int64)),
    ]


class Hook(Structure):
    _fields_ = [
        *((name, c_void_p) for name in ("compiled", "constants", "memories", "travelled")),
        ("width", c_int64),
    ]


class Checks(Structure):
    """As in _native/behave.pyx."""

    _fields_ = [
        *((name, c_int64) for name in ("step", "id_stride", "fewest_neighbours")),
        ("may_be_nan", c_void_p),
    ]


@dataclass(frozen=True)
class Names:
    """Those that one behaviour declares."""

    constants: tuple[str, ...]
    memory: tuple[str, ...]
    may_set_speed: bool

    @property
    def width(self) -> int:
        """Of what a particle keeps: its memories, and then any speed that it was given."""
        return len(self.memory) + int(self.may_set_speed)

    @property
    def of_p(self) -> tuple[str, ...]:
        """The user's come first, and hide the model's of the same name."""
        return (*self.constants, *OF_THE_MODEL)

    def readable(self, role: str) -> tuple[str, ...]:
        return {
            "me": (*self.memory, *CHANGEABLE, *READ_ONLY, *DRAWS),
            "a neighbour": (*self.memory, *OF_A_NEIGHBOUR),
            "p": self.of_p,
            "neighbours": (),
        }[role]

    def can_set(self, role: str, name: str) -> bool:
        return role == "me" and name in (*self.memory, *CHANGEABLE)

    def refusal(self, role: str, name: str) -> str:
        """Why a name cannot be read, or cannot be set."""
        known = self.readable(role)
        if name in known:
            changeable = ", ".join((*CHANGEABLE, *self.memory))
            return f"the {name} of {role} cannot be changed. Only these of me can: {changeable}"
        advice = f"it has {', '.join(known)}" if known else "count it, index it or loop over it"
        if meant := nearest_name(name, known):
            advice = f"the nearest name is {meant!r}"
        declare = {"me": "memory", "p": "constants"}.get(role)
        more = f". To add one, declare {declare}={{{name!r}: 0.0}}" if declare else ""
        return f"{role} has no {name!r}: {advice}{more}"
