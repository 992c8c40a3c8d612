"""Warnings for constants and fields of a behaviour that do nothing, or not what they seem to."""

import dis
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from numbers import Number
from types import FunctionType, ModuleType
from typing import Any

import numpy as np

from hovm.behaviours._call import CHANGEABLE
from hovm.behaviours._declaring import FrozenBehaviour
from hovm.behaviours._freezing import Copier
from hovm.behaviours._registry import known_behaviour
from hovm.model import MODEL, Model

_FIELD = {"ux", "uy", "uz"}
_ATTRIBUTE_READS = ("LOAD_ATTR", "LOAD_METHOD")
_INDIRECT_READS = {"getattr", "vars", "__dict__", "attrgetter", "eval"}
_HOLDS_NO_CODE = (Number, str, tuple, np.ndarray, ModuleType, FunctionType)


@dataclass(frozen=True)
class _Attributes:
    """Those that a behaviour names, in its function or in any that it calls."""

    read: set[str]  # of anything but `me`
    changed: set[str]
    may_read_others: bool


_attributes_by_code: dict[str, _Attributes] = {}


def _attributes_of(frozen: FrozenBehaviour) -> _Attributes:
    """Searches the bytecode of the behaviour and of its helpers."""
    functions: list[FunctionType] = []

    def collect(function: FunctionType, original: Any) -> FunctionType:
        functions.append(function)
        return function

    copier = Copier(collect)
    copier.copy(frozen.name, frozen.function)
    read: set[str] = set()
    changed: set[str] = set()
    names: set[str] = set()
    for code in copier.codes:
        me = None  # the name of the first argument, in the behaviour's main function
        if code is frozen.function.__code__:
            me = code.co_varnames[0]
        names.update(code.co_names)
        owner = None
        for step in dis.get_instructions(code):
            if step.opname in _ATTRIBUTE_READS and (me is None or owner != me):
                read.add(step.argval)
            elif step.opname == "STORE_ATTR":
                changed.add(step.argval)
            owner = None  # the variable whose attribute the next instruction would read
            if step.opname.startswith("LOAD_FAST"):
                owner = step.argval
    # Plain Python can also hand `p` to an object, whose code is not among these.
    values = (
        value
        for function in functions
        for name, value in function.__globals__.items()
        if not name.startswith("__")
    )
    uses_objects = frozen.in_python and not all(isinstance(v, _HOLDS_NO_CODE) for v in values)
    return _Attributes(read, changed, uses_objects or bool(names & _INDIRECT_READS))


def _complaints(model: Model) -> Iterator[str]:
    frozen = known_behaviour(model)
    if frozen is None:
        return
    if frozen.identity not in _attributes_by_code:
        _attributes_by_code[frozen.identity] = _attributes_of(frozen)
    attributes = _attributes_by_code[frozen.identity]
    for name in frozen.constants:
        is_read = name in attributes.read or attributes.may_read_others
        sets_parameter = is_read and name in CHANGEABLE and name in attributes.changed
        if name in MODEL and not sets_parameter:
            use = "is never read"
            if is_read:
                use = f"only gives p.{name} its value"
            yield (
                f"the constant {name} of {frozen.name} {use}, and does not set the model's {name}: "
                f"give that outside the constants, as {name}=..., or rename the constant"
            )
        elif not is_read:
            yield (
                f"the constant {name} of {frozen.name} has no effect, since the function never "
                f"reads p.{name}: use it, or remove it"
            )
    if model.dynamics == "langevin" and model.coupling == 0 and attributes.changed & _FIELD:
        yield (
            f"coupling=0 also switches off the field that {frozen.name} sets, since the Langevin "
            "torque is coupling × (heading × field). To drop only the alignment, keep coupling=1 "
            "and begin the function with me.ux = me.uy = 0"
        )


def warn_of_no_effect(models: Iterable[Model], earlier: Model | None = None) -> None:
    """Give each warning once, and none that the `earlier` model of the flock gave already."""
    given: set[str] = set()
    if earlier:
        given.update(_complaints(earlier))
    for model in models:
        for complaint in _complaints(model):
            if complaint not in given:
                given.add(complaint)
                warnings.warn(complaint, stacklevel=3)
