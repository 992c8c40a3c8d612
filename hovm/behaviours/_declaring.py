"""The decorator, and the frozen copy of a behaviour that is taken when a flock is made."""

import inspect
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial, update_wrapper
from numbers import Real
from types import FunctionType
from typing import Any, overload
from weakref import WeakSet

from hovm.behaviours._call import CHANGEABLE, DRAWS, OF_A_NEIGHBOUR, READ_ONLY, Names
from hovm.behaviours._freezing import Copier
from hovm.model import constants_in
from hovm.user_code import Fingerprint, fingerprint_of, released_parts, remember_source

DECLARED: "WeakSet[Behaviour]" = WeakSet()
# Never add to these: a later name of hovm's must give way to a user's memory.
_TAKEN = frozenset({*CHANGEABLE, *READ_ONLY, *DRAWS, *OF_A_NEIGHBOUR})


@dataclass(frozen=True)
class FrozenBehaviour:
    """A behaviour, with copies of all that it calls and reads."""

    name: str
    code: str  # the record that folders and checkpoints keep
    function: FunctionType
    constants: dict[str, float]
    memory: dict[str, float]
    debug: bool
    may_set_speed: bool  # only then does a step record the speeds
    # Today's fingerprint, and then the one that release 0.3.0 gave the same code.
    fingerprints: tuple[Fingerprint, ...] = field(compare=False, repr=False)

    def made(self, record: str) -> bool:
        """Whether a stored record is of this code."""
        return any(not known.changes_since(record) for known in self.fingerprints)

    @property
    def fingerprint(self) -> Fingerprint:
        """Today's."""
        return self.fingerprints[0]

    @property
    def identity(self) -> str:
        """Its record today. `code` may be a stored one, which tells fewer edits apart."""
        return self.fingerprint.record

    @property
    def names(self) -> Names:
        return Names(tuple(self.constants), tuple(self.memory), self.may_set_speed)

    @property
    def in_python(self) -> bool:
        """Whether it runs uncompiled."""
        return self.debug or os.environ.get("NUMBA_DISABLE_JIT", "0") not in ("0", "")


class Behaviour:
    """What `hovm.behaviour` makes of a function. Another behaviour may call it."""

    __name__: str

    def __init__(self, function: Any, constants: Any, memory: Any, debug: bool) -> None:
        function = getattr(function, "py_func", function)  # it may be wrapped already
        if not isinstance(function, FunctionType) or not function.__name__.isidentifier():
            raise ValueError(f"a behaviour is a function made with def, not {function!r:.60}")
        try:
            inspect.signature(function).bind("me", "neighbours", "p")
        except TypeError:
            raise ValueError(f"{function.__name__} must take (me, neighbours, p)") from None
        update_wrapper(self, function)
        self.py_func = function  # under Numba's name for the function within a wrapper
        self.debug = bool(debug)
        self.constants = constants_in(constants)
        self.memory = _checked_memory(memory or {})
        remember_source(function.__code__.co_filename)
        DECLARED.add(self)

    def __call__(self, me: Any, neighbours: Any, p: Any) -> None:
        self.py_func(me, neighbours, p)

    def __repr__(self) -> str:
        return f"<Behaviour {self.__name__} constants={self.constants} memory={self.memory}>"


def freeze(declared: Behaviour, substitutes: Mapping[Any, Any] | None = None) -> FrozenBehaviour:
    """Copies and fingerprints it as it is now, with `substitutes` in place of some functions."""
    copier = Copier(substitutes=substitutes)
    name = declared.__name__
    function = copier.copy(name, declared.py_func)
    fingerprints = (
        fingerprint_of(name, declared.py_func, compiled=True, substitutes=substitutes),
        released_parts(name, declared.py_func, dict(substitutes or {})),
    )
    for fingerprint in fingerprints:
        if declared.constants:
            fingerprint.add("its constants' names", repr(list(declared.constants)))
        if declared.memory:
            fingerprint.add("its memory", repr(declared.memory))
    names_speed = any("speed" in (*part.co_names, *part.co_consts) for part in copier.codes)
    return FrozenBehaviour(
        name=name,
        code=fingerprints[0].record,
        function=function,
        constants=declared.constants,
        memory=declared.memory,
        debug=declared.debug,
        may_set_speed=names_speed,
        fingerprints=fingerprints,
    )


def _checked_memory(memory: Any) -> dict[str, float]:
    """The first value of each memory, sorted by name."""
    if not isinstance(memory, Mapping):
        raise ValueError(f"memory must be a dict such as {{'met': 0.0}}, not {memory!r:.60}")
    for name, value in memory.items():
        if not (isinstance(name, str) and name.isidentifier()) or name in _TAKEN:
            raise ValueError(f"memory cannot be called {name!r}: choose another name")
        if not isinstance(value, Real):
            raise ValueError(
                f"the memory {name} must begin as one number, not {value!r:.40}: "
                "sim.set_state(memory=...) gives each particle its own"
            )
    return {name: float(memory[name]) for name in sorted(memory)}


@overload
def behaviour(function: Callable[..., None], /) -> Behaviour: ...
@overload
def behaviour(
    *,
    constants: Mapping[str, float] | None = None,
    memory: Mapping[str, float] | None = None,
    debug: bool = False,
) -> Callable[[Callable[..., None]], Behaviour]: ...
def behaviour(
    function: Callable[..., None] | None = None,
    /,
    *,
    constants: Mapping[str, float] | None = None,
    memory: Mapping[str, float] | None = None,
    debug: bool = False,
) -> Any:
    """Make a model of your own from a function `f(me, neighbours, p)`.

    It runs once per particle and step, between the field and the turn, and always sees the state
    from before the step. It needs hovm's numba extra, which compiles it.

    >>> @behaviour(constants={"pull": 0.3})
    ... def cohesive(me, neighbours, p):
    ...     for other in neighbours:
    ...         me.ux += p.pull * other.dx
    ...         me.uy += p.pull * other.dy
    >>> sim = Simulation(behaviour=cohesive, constants={"pull": 0.5})

    `me` has x, y, z, ex, ey, ez, id, species and step to read; ux, uy, uz, speed, eta, push_x,
    push_y, push_z and its memory to change; and uniform() and normal(). A neighbour has dx, dy,
    dz, distance, ex, ey, ez, id, species and its memory. `p` has the constants, and lx, ly, lz,
    radius and dt. For an editor, their types are `Me`, `Sequence[Neighbour]` and `Constants`.

    A flock's velocities have the speeds that the function set in the last step. At step 0, or
    after `update` has changed more than eta and alpha, they have those of the next step, which a
    copy of the flock takes. If the function is then missing, hovm warns and uses the model's speed.

    Folders and checkpoints keep a fingerprint of the function. It includes default arguments, and
    a helper's Numba signature and options, but not annotations or Python's version. A function
    without source, as from `exec`, is known by its bytecode, which does change with that version.

    Args:
        function: The function, where the decorator has no brackets.
        constants: The default of each number that `p` should have. Studies can sweep them.
        memory: The first value of each number that a particle should keep from step to step.
        debug: Run it as plain Python, on one thread, for `print` and a debugger.
    """
    declare = partial(Behaviour, constants=constants, memory=memory, debug=debug)
    if function is None:
        return declare
    return declare(function)
