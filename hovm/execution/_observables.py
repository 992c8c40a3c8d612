"""The user's own observables: their names, and calling them."""

import os
import re
import sys
from collections.abc import Callable, Iterable, Mapping
from importlib import import_module
from numbers import Real
from typing import Any

import numpy as np

from hovm._support import refuse_unknown
from hovm.analysis import BUILT_IN_OBSERVABLES
from hovm.frame import Frame, nematic_order_of, polar_order_of
from hovm.model import Model

Functions = dict[str, Callable[[Frame], float]]  # the user's own, by name


class ObservableError(ValueError):
    pass


def _imported(text: str) -> Any:
    module, _, name = text.partition(":")
    if os.getcwd() not in sys.path:  # as `python -m` has it, and the `hovm` script has not
        sys.path.append(os.getcwd())
    try:
        return getattr(import_module(module.removesuffix(".py")), name)
    except Exception as error:
        raise ValueError(f"the observable {text} cannot be imported: {error!r}") from error


def named_observables(given: Iterable[Any]) -> tuple[tuple[str, ...], Functions]:
    """All the names, sorted, and the functions of those that are not built in."""
    built_in, functions = set(), Functions()
    for item in given:
        if isinstance(item, str) and ":" not in item:
            refuse_unknown([item], BUILT_IN_OBSERVABLES, "observable (your own is module:name)")
            built_in.add(item)
            continue
        function = _imported(item) if isinstance(item, str) else item
        name = item.partition(":")[2] if isinstance(item, str) else getattr(item, "__name__", "")
        if not callable(function) or not name.isidentifier():
            raise ValueError(
                f"an observable is a name or a function made with def, whose name becomes its "
                f"column; not {item!r:.60}"
            )
        if name in BUILT_IN_OBSERVABLES or functions.setdefault(name, function) is not function:
            raise ValueError(f"two observables are called {name}: rename yours")
    return tuple(sorted({*built_in, *functions})), functions


def refuse_taken_names(names: Iterable[str], taken: Iterable[str]) -> None:
    for name in names:
        if name in taken or re.fullmatch(r"order_\d+|.*_(err|low|high|random|ordered)", name):
            raise ValueError(f"the tables need the name {name} themselves: rename that observable")


def observe(
    frame: Frame, model: Model, names: Iterable[str], own: Mapping[str, Any]
) -> list[float]:
    """The named observables, and then each species' order."""
    for array in (frame.positions, frame.headings, frame.angles, *frame.memory.values()):
        if array is not None:
            array.flags.writeable = False  # one function must not change what the next sees
    values = []
    for name in names:
        try:
            value = (own.get(name) or BUILT_IN_OBSERVABLES[name])(frame)
            if not isinstance(value, Real | np.bool_) and np.shape(value) != ():
                raise TypeError(f"it must return one number, not the shape {np.shape(value)}")
            if np.iscomplexobj(value):
                raise TypeError(
                    "it returned a complex number: return its abs(), or its real and imaginary "
                    "parts from two observables"
                )
            values.append(float(value))
        except Exception as error:
            raise ObservableError(
                f"the observable {name} failed at step {frame.step} with eta={model.eta:g}: "
                f"{error!r}. Finished runs are kept"
            ) from error
    order = nematic_order_of if model.order_parameter == "nematic" else polar_order_of
    species = range(len(model.kinds) if model.species else 0)
    return values + [order(frame.headings[frame.species == k]) for k in species]
