"""Host: what one simulation keeps for its behaviour, and shares with the core."""

import ctypes
from collections.abc import Mapping

import numpy as np

from hovm._native.crossings import species_of
from hovm._support import refuse_unknown
from hovm.behaviours._call import Call, Hook
from hovm.behaviours._compiling import compiled_address
from hovm.behaviours._declaring import Rule
from hovm.behaviours._plain import call_plainly
from hovm.behaviours._registry import rule_for
from hovm.frame import Floats, real_array
from hovm.model import Model, constants_in


def nominal_speeds(model: Model) -> Floats:
    """Each particle's speed, unless a behaviour changes it."""
    return np.array([kind.speed for kind in model.kinds])[species_of(model)]


class Host:
    """The core reads the arrays of one step's parity and writes the other's, so an abandoned step
    changes nothing."""

    def __init__(self, model: Model, memory: Mapping[str, Floats] | None = None) -> None:
        """With the `memory` of a stored flock, it needs no function until it takes a step."""
        self._model, self._rule = model, None if memory is not None else rule_for(model)
        first = self._rule.memory if self._rule else memory or {}
        self._names = sorted(first)
        self._memories = np.zeros((2, model.n, len(first)))
        self._travelled: Floats | None = None
        self.stored_speeds: Floats | None = None  # a checkpoint's, which hold until the next step
        self._hook = Hook(memories=self._memories.ctypes.data, width=len(first))
        self.address = ctypes.addressof(self._hook)
        for k, name in enumerate(self._names):
            self._memories[..., k] = first[name]

    @property
    def in_python(self) -> bool:
        return bool(self._rule and self._rule.in_python)

    def get_ready(self) -> None:
        if self._hook.constants:
            return
        model, rule = self._model, self._rule or rule_for(self._model)
        constants = constants_in(model.constants)
        if (list(constants), self._names) != (list(rule.constants), list(rule.memory)):
            raise ValueError(f"the constants or the memory are not those that {rule.name} declares")
        dt = model.dt if model.dynamics == "langevin" else 1
        self._hook.compiled = None if rule.in_python else compiled_address(rule)
        if rule.may_set_speed:
            self._make_room_for_speeds()
        self._constants = np.array([*constants.values(), *(*model.box, 0)[:3], model.radius, dt])
        self._rule, self._hook.constants = rule, self._constants.ctypes.data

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
        if self._rule and not self._rule.may_set_speed:
            return nominal_speeds(self._model)
        return self.stored_speeds

    def call_in_python(self, address: int, failed_lane: int) -> None:
        assert isinstance(self._rule, Rule)
        call = Call.from_address(address)
        for lane in range(call.lanes) if failed_lane < 0 else [failed_lane]:
            call_plainly(self._rule, call, lane, self._model.dim)

    def memory(self, step: int) -> dict[str, Floats]:
        return {name: self._memories[step % 2, :, k].copy() for k, name in enumerate(self._names)}

    def set_memory(self, memory: Mapping[str, object]) -> None:
        refuse_unknown(memory, self._names, f"memory of {self._model.behaviour}:")
        arrays = {name: real_array(name, values) for name, values in memory.items()}  # type: ignore[arg-type]
        for name, values in arrays.items():
            if values.shape not in ((), (self._model.n,)):
                shapes = f"({self._model.n},), not {values.shape}"
                raise ValueError(f"{name} must be one number, or have the shape {shapes}")
        for name, values in arrays.items():
            self._memories[..., self._names.index(name)] = values

    def begin_counting_ways(self) -> None:
        self._travelled = np.zeros((2, self._model.n, 3))
        self._hook.travelled = self._travelled.ctypes.data

    def ways(self, step: int) -> Floats:
        """How far each particle has gone since the counting began."""
        assert self._travelled is not None
        return self._travelled[step % 2, :, : self._model.dim]
