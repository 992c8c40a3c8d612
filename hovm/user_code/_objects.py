"""What Python's objects and wrappers hold, as far as a fingerprint needs it."""

import inspect
import io
import random
from collections.abc import Iterator
from functools import cached_property, partial, partialmethod, singledispatchmethod
from operator import attrgetter, itemgetter, methodcaller
from types import BuiltinMethodType, FunctionType, MethodWrapperType
from typing import Any

import numpy as np

from hovm.user_code._reading import Namespace

_PLAIN_CONTAINERS = (dict, list, tuple, set, frozenset, str, np.ndarray)


def is_dunder(name: str) -> bool:
    return name.startswith("__") and name.endswith("__")


def changes_when_used(value: Any) -> bool:
    """Iterators and random generators, whose place in their sequence cannot be spelled."""
    if isinstance(value, io.IOBase):
        return False
    return isinstance(value, Iterator | random.Random | np.random.Generator | np.random.RandomState)


def attributes_of(value: Any) -> Namespace:
    """What an object keeps in its __dict__ and its slots, sorted by name."""
    attributes = dict(getattr(value, "__dict__", {}))
    for base in type(value).__mro__:
        if "__slots__" not in vars(base):
            continue
        for name, slot in vars(base).items():
            if inspect.ismemberdescriptor(slot) and hasattr(value, name):
                attributes[name] = getattr(value, name)
    kept = (name for name in sorted(attributes) if name == "__wrapped__" or not is_dunder(name))
    return {name: attributes[name] for name in kept}


def is_cached_property(value: Any, attribute: str) -> bool:
    return isinstance(getattr(type(value), attribute, None), cached_property)


def is_stored(value: Any, attribute: str) -> bool:
    """Whether an object holds this attribute, and no code of its class can have computed it."""
    if is_cached_property(value, attribute) or hasattr(type(value), "__getattr__"):
        return False
    return attribute in attributes_of(value)


def contents_of_wrapper(value: Any) -> list[Any]:
    """The functions and values in one of Python's or NumPy's wrappers. Empty for anything else."""
    if isinstance(value, partial | partialmethod):
        return [value.func, value.args, value.keywords]
    if isinstance(value, staticmethod | classmethod):
        return [value.__func__]
    if isinstance(value, property):
        return [value.fget, value.fset]
    if isinstance(value, cached_property):
        return [value.func]
    if isinstance(value, np.vectorize):
        return [value.pyfunc]
    if isinstance(value, singledispatchmethod):
        return [value.dispatcher]
    if isinstance(value, FunctionType) and hasattr(value, "registry"):  # of singledispatch
        return [value.registry]
    if isinstance(value, itemgetter | attrgetter | methodcaller):
        return list(value.__reduce__())  # its class and its arguments
    is_builtin_method = isinstance(value, BuiltinMethodType | MethodWrapperType)
    if is_builtin_method and isinstance(value.__self__, _PLAIN_CONTAINERS):  # such as TABLE.get
        return [value.__name__, value.__self__]
    return []
