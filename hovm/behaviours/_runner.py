"""What one simulation keeps for its behaviour, and shares with the core."""

import ctypes
from collections.abc import Mapping
from importlib import import_module

import numpy as np

from hovm import _core
from hovm._native.crossings import species_of
from hovm._support import import_extra, refuse_unknown
from hovm.behaviours._call import Call, Checks, Hook
from hovm.behaviours._comparing import Comparison
from hovm.behaviours._compiling import compiled_address
from hovm.behaviours._declaring import FrozenBehaviour
from hovm.behaviours._plain import BehaviourError, call_plainly
from hovm.behaviours._registry import behaviour_for
from hovm.behaviours._stopping import (
    LoopLeft,
    main_thread_is_stopping,
    run_stoppably,
    stoppable_python,
)
from hovm.frame import Floats, real_array
from hovm.model import Model, constants_in

_NO_STEP = -1


def nominal_speeds(model: Model) -> Floats:
    """Each particle's speed, unless a behaviour changes it."""
    return np.array([species.speed for species in model.resolved_species])[species_of(model)]


def _model_constants(model: Model) -> list[float]:
    """The values of p.lx, p.ly, p.lz, p.radius and p.dt."""
    sides = list(model.box)
    if model.dim == 2:
        sides.append(0)
    dt = 1.0
    if model.dynamics == "langevin":
        dt = model.dt
    return [*sides, model.radius, dt]


def _stoppable_address(frozen: FrozenBehaviour) -> int:
    """The address of the compiled behaviour, whose loops Ctrl-C can leave."""
    import_extra("numba", "numba")
    import_module("hovm.behaviours._loop_exits")
    return compiled_address(frozen)


class BehaviourRunner:
    """Owns a simulation's memories and constants, and gives the core their addresses.

    The arrays that change come in two copies. Step t reads copy t % 2 and writes the other, so an
    abandoned step changes nothing.
    """

    def __init__(self, model: Model, memory: Mapping[str, Floats] | None = None) -> None:
        """With the `memory` of a stored flock, it needs no function until it takes a step."""
        self._model = model
        self._frozen: FrozenBehaviour | None = None
        first_values: Mapping[str, float | Floats]
        if memory is None:
            self._frozen = behaviour_for(model)
            first_values = self._frozen.memory
        else:
            first_values = memory
        self._names = sorted(first_values)
        self._memories = np.zeros((2, model.n, len(first_values)))
        self._travelled: Floats | None = None
        self.stored_speeds: Floats | None = None  # a checkpoint's, which hold until the next step
        self._hook = Hook(memories=self._memories.ctypes.data, width=len(first_values))
        self.address = ctypes.addressof(self._hook)
        self._checks = Checks(step=_NO_STEP)
        self.checks_address = ctypes.addressof(self._checks)
        self.comparison: Comparison | None = None
        self.in_study = False
        self._comparison_due = True
        self._coupling_changes = 0
        for column, name in enumerate(self._names):
            self._memories[..., column] = first_values[name]

    @property
    def in_python(self) -> bool:
        return bool(self._frozen and self._frozen.in_python)

    def get_ready(self) -> None:
        """Finds and compiles the function, and completes what the core reads. It acts once."""
        if self._hook.constants:
            return
        model = self._model
        frozen = self._frozen or behaviour_for(model)
        constants = constants_in(model.constants)
        if list(constants) != list(frozen.constants) or self._names != list(frozen.memory):
            raise ValueError(
                f"the constants or the memory are not those that {frozen.name} declares"
            )
        if not frozen.in_python:
            self._hook.compiled = _stoppable_address(frozen)
        if frozen.may_set_speed:
            self._make_room_for_speeds()
        self._may_be_nan = np.isnan([*frozen.memory.values(), 0.0])  # the last is for the speed
        self._checks.may_be_nan = self._may_be_nan.ctypes.data
        if not frozen.in_python:
            self.comparison = Comparison(frozen, model, self._checks)
        self._constants = np.array([*constants.values(), *_model_constants(model)])
        self._frozen = frozen
        self._hook.constants = self._constants.ctypes.data

    def run(self, engine: _core.Engine, steps: int, threads: int, record: Floats | None) -> None:
        """`engine.run`. The first step holds the compiled function against plain Python."""
        comparison = None
        if self._comparison_due:
            comparison = self.comparison
        first = engine.step
        if comparison:
            comparison.begin(first, self.in_study)
        try:
            run_stoppably(engine, steps, threads, record)
        finally:
            if comparison and engine.step > first:
                self._comparison_due = False
                comparison.note_agreement()

    def note_new_coupling(self, changes: int = 1) -> None:
        """A ramp changes eta at every step, so only changes 1, 2, 4, 8, ... are compared."""
        if changes >= self.changes_until_comparison():
            self._comparison_due = True
        self._coupling_changes += changes

    def changes_until_comparison(self) -> int:
        """So many more changes of eta or alpha bring their count to the next power of two."""
        return (1 << self._coupling_changes.bit_length()) - self._coupling_changes

    def _make_room_for_speeds(self) -> None:
        """They follow the memories, and are NaN until a step has set them."""
        unset = np.full((2, self._model.n, 1), np.nan)
        self._memories = np.concatenate([self._memories[..., : len(self._names)], unset], axis=2)
        self._hook.memories = self._memories.ctypes.data
        self._hook.width = self._memories.shape[2]

    def speeds(self, step: int) -> Floats | None:
        """The speeds in the step that led to `step`; None where only a step could tell them."""
        if self._hook.width > len(self._names):
            recorded = self._memories[step % 2, :, -1]
            if not np.isnan(recorded).any():
                return recorded.copy()
        if self._frozen and not self._frozen.may_set_speed:
            return nominal_speeds(self._model)
        return self.stored_speeds

    def call_in_python(self, address: int, failed_lane: int) -> None:
        """The core calls this with the address of a Call, to run a block of particles uncompiled.

        If the compiled function has failed, only the particle in `failed_lane` runs, to say why.
        Otherwise that is negative.
        """
        assert isinstance(self._frozen, FrozenBehaviour)
        call = Call.from_address(address)
        lanes = list(range(call.lanes))
        if failed_lane >= 0:
            lanes = [failed_lane]
        for lane in lanes:
            try:
                with stoppable_python():
                    call_plainly(self._frozen, call, lane, self._model.dim)
            except LoopLeft:
                if main_thread_is_stopping():
                    raise KeyboardInterrupt from None
                raise BehaviourError(
                    f"the behaviour {self._frozen.name} was stopped by Ctrl-C, for particle "
                    f"{call.all_id[call.first + lane]} at step {call.step}"
                ) from None

    def memory(self, step: int) -> dict[str, Floats]:
        """A copy of each memory, by particle id, when the flock is at this step."""
        current = self._memories[step % 2]
        return {name: current[:, column].copy() for column, name in enumerate(self._names)}

    def set_memory(self, memory: Mapping[str, object]) -> None:
        """Sets the given memories, or none if any is refused."""
        refuse_unknown(memory, self._names, f"memory of {self._model.behaviour}:")
        arrays = {name: real_array(name, values) for name, values in memory.items()}  # type: ignore[arg-type]
        for name, values in arrays.items():
            if values.shape not in ((), (self._model.n,)):
                shapes = f"({self._model.n},), not {values.shape}"
                raise ValueError(f"{name} must be one number, or have the shape {shapes}")
        for name, values in arrays.items():
            self._memories[..., self._names.index(name)] = values

    def begin_counting_displacements(self) -> None:
        """From now on the core adds up each particle's displacement, pushes included."""
        self._travelled = np.zeros((2, self._model.n, 3))
        self._hook.travelled = self._travelled.ctypes.data

    def displacements(self, step: int) -> Floats:
        """How far each particle has gone since the counting began."""
        assert self._travelled is not None
        return self._travelled[step % 2, :, : self._model.dim]
