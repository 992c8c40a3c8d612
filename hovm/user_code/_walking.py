"""Fingerprints a function, by following all that it calls and reads as far as the libraries."""

import hashlib
import inspect
import io
import random
import re
import sys
import warnings
from argparse import Namespace
from collections import deque
from collections.abc import Iterator, Mapping
from datetime import date, timedelta
from enum import Enum
from functools import cached_property, partial, partialmethod
from numbers import Number
from pathlib import Path
from types import FunctionType, MappingProxyType, MethodType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np

from hovm.user_code._fingerprint import STATE, Fingerprint
from hovm.user_code._libraries import home_of, is_library
from hovm.user_code._numba_wrappers import numba_wrapping
from hovm.user_code._reading import Read, reads_of, visible_to
from hovm.user_code._released import released_spelling
from hovm.user_code._source import bytecode_text, source_text

_SPELLED_BY_REPR = (type(None), Number, str, range, slice, date, timedelta, np.dtype, re.Pattern)
_NAMESPACES = (SimpleNamespace, Namespace)
_DEEPEST_NESTING = 50
# The values that functions were seen to change, by name. A cache that one study has filled does
# not change in the next, and must not pass for a constant there.
_STATE_SEEN: dict[str, Any] = {}


def _is_dunder(name: str) -> bool:
    return name.startswith("__") and name.endswith("__")


def _changes_when_used(value: Any) -> bool:
    """Iterators and random generators, whose place in their sequence cannot be spelled."""
    if isinstance(value, io.IOBase):
        return False
    return isinstance(value, Iterator | random.Random | np.random.Generator | np.random.RandomState)


def _attributes(value: Any) -> dict[str, Any]:
    attributes = dict(getattr(value, "__dict__", {}))
    for kind in type(value).__mro__:
        if "__slots__" not in vars(kind):
            continue
        for name, slot in vars(kind).items():
            if inspect.ismemberdescriptor(slot) and hasattr(value, name):
                attributes[name] = getattr(value, name)
    kept = (name for name in sorted(attributes) if name == "__wrapped__" or not _is_dunder(name))
    return {name: attributes[name] for name in kept}


class _Walk:
    def __init__(self, compiled: bool, substitutes: Mapping[Any, Any], quiet: bool) -> None:
        self.fingerprint = Fingerprint()
        self.values: dict[str, Any] = {}  # of the parts that are not code
        self._compiled = compiled
        self._substitutes = substitutes
        self._quiet = quiet
        self._visited: dict[int, Any] = {}  # holds each object, so that its id stays its own
        self._enclosing: list[int] = []  # the values that are being spelled

    def _is_first_visit(self, value: Any) -> bool:
        is_first = id(value) not in self._visited
        self._visited[id(value)] = value
        return is_first

    def _is_users(self, value: Any, kind: type) -> bool:
        if not isinstance(value, kind):
            return False
        holds_constants = isinstance(value, type) and issubclass(value, Enum | tuple)
        if is_library(value, self._compiled and (kind is not type or holds_constants)):
            return False
        self.fingerprint.modules.add(home_of(value))
        return True

    def _has_attributes(self, value: Any) -> bool:
        """Whether it is an object of the user's, that is made of its attributes."""
        if isinstance(value, type | Enum | tuple | list | dict | set | np.ndarray | Number | str):
            return False
        return isinstance(value, _NAMESPACES) or self._is_users(type(value), type)

    def visit(self, name: str, value: Any) -> str:
        """Adds a value and all that it uses. Returns the name of its part."""
        wrapping = numba_wrapping(value)
        if wrapping:
            if not wrapping.is_plain:
                declared = (wrapping.decorator, wrapping.signatures, wrapping.options)
                self.fingerprint.add(f"the decorator of {name}", self._spelled(declared))
            value = wrapping.function
        elif self._compiled and not isinstance(value, ModuleType):
            value = getattr(value, "py_func", value)
        if self._is_users(value, FunctionType):
            return self._visit_function(name, self._substitutes.get(value, value))
        if self._has_attributes(value):
            return self._visit_object(name, value)
        was_state = not self._compiled and name in _STATE_SEEN and _STATE_SEEN[name] is value
        if was_state or _changes_when_used(value):
            part = self.fingerprint.add(name, STATE)
        else:
            part = self.fingerprint.add(name, self._spelled(value))
        self.values[part] = value
        return part

    def _visit_function(self, name: str, function: FunctionType) -> str:
        code = function.__code__
        source = source_text(code)
        if source is None and not self._quiet:
            _warn_if_edited(function)
        bytecode = bytecode_text(code)
        part = self.fingerprint.add(name, source or bytecode, bytecode)
        if not self._is_first_visit(function):
            return part
        for defaults in filter(None, (function.__defaults__, function.__kwdefaults__)):
            self.visit(f"the defaults of {name}", defaults)
        for attribute, value in _attributes(function).items():
            if not _is_dunder(attribute):
                self.visit(f"{name}.{attribute}", value)
        for read, value in reads_of(function):
            if not _is_dunder(read.path[0]):
                self._visit_read(read, value)
        return part

    def _visit_read(self, read: Read, value: Any) -> None:
        """Of a module, an object or a dict of settings, only what is read counts."""
        name, *attributes = read.path
        while attributes:
            attribute = attributes[0]
            if self._is_users(value, ModuleType):
                if not hasattr(value, attribute) or _is_dunder(attribute):
                    return
            elif not (self._has_attributes(value) and attribute in _attributes(value)):
                break
            value = getattr(value, attributes.pop(0))
            name += f".{attribute}"
        if not attributes and type(value) is dict and read.key is not None and read.key in value:
            name += f"[{read.key!r}]"
            value = value[read.key]
        self.visit(name, value)

    def _visit_object(self, name: str, value: Any) -> str:
        part = self.fingerprint.add(name, self._spelled(type(value)))
        if self._is_first_visit(value):
            for attribute, item in _attributes(value).items():
                self.visit(f"{name}.{attribute}", item)
        return part

    def _visit_class(self, kind: type) -> None:
        if not self._is_first_visit(kind):
            return
        for base in kind.__bases__:
            if self._is_users(base, type):
                self._visit_class(base)
        for name, member in list(vars(kind).items()):
            if self._is_written_by_user(kind, name, member):
                self.visit(f"{kind.__name__}.{name}", member)

    def _is_written_by_user(self, kind: type, name: str, member: Any) -> bool:
        """What Python adds to a class depends on its version."""
        function = getattr(member, "__func__", member)
        if isinstance(function, FunctionType):
            is_of_dataclass = function.__code__.co_qualname.startswith("__create_fn__")
            is_of_named_tuple = home_of(function).startswith("namedtuple_")
            if is_of_dataclass or is_of_named_tuple or name.startswith("__annotate"):
                return False
            return self._is_users(function, FunctionType)
        if issubclass(kind, Enum | tuple):
            return isinstance(member, property)
        return not (_is_dunder(name) or name == "_abc_impl" or inspect.ismemberdescriptor(member))

    def _spelled(self, value: Any) -> str:
        """A value as text. The user's code within it becomes parts of its own."""
        if type(value) in (float, int, bool, str):
            return repr(value)
        if id(value) in self._enclosing or len(self._enclosing) > _DEEPEST_NESTING:
            return "..."
        self._enclosing.append(id(value))
        try:
            text = self._spelled_data(value)
            if text is None:
                return self._spelled_code(value)
            if self._is_users(type(value), type):
                return f"{self._spelled(type(value))} {text}"
            return text
        finally:
            self._enclosing.pop()

    def _spelled_data(self, value: Any) -> str | None:
        if isinstance(value, Enum):
            return f"{value.name}={self._spelled(value.value)}"
        if isinstance(value, np.ndarray):
            if value.dtype.hasobject:
                return self._spelled(value.tolist())
            return f"{value.dtype} {value.shape} {hashlib.sha256(value.tobytes()).hexdigest()}"
        if isinstance(value, np.generic):
            is_as_in_python = value.dtype in (np.float64, np.int64, np.bool_)
            return repr(value.item()) if is_as_in_python else f"{value.dtype} {value.item()!r}"
        if isinstance(value, bytes | bytearray):
            return hashlib.sha256(value).hexdigest()
        if isinstance(value, _SPELLED_BY_REPR):
            return repr(value)
        if isinstance(value, dict | MappingProxyType):
            return self._spelled(tuple(value.copy().items()))
        if isinstance(value, set | frozenset):
            return repr(sorted(map(self._spelled, list(value))))
        if isinstance(value, tuple | list | deque):
            return repr([getattr(value, "_fields", ""), *map(self._spelled, list(value))])
        if self._has_attributes(value):
            return self._spelled(_attributes(value))
        pandas = sys.modules.get("pandas")
        if pandas and isinstance(value, pandas.Series | pandas.DataFrame):
            return self._spelled([value.to_numpy(), *(axis.tolist() for axis in value.axes)])
        return None

    def _spelled_code(self, value: Any) -> str:
        if isinstance(value, ModuleType):
            return value.__name__
        if self._is_users(value, type):
            self._visit_class(value)
            members = value.__members__ if issubclass(value, Enum) else {}
            constants = {name: member.value for name, member in members.items()}
            fields = (getattr(value, "_fields", ()), getattr(value, "_field_defaults", {}))
            return f"{value.__name__} {self._spelled([constants, *fields])}"
        is_behaviour = self._compiled and hasattr(value, "py_func")
        if is_behaviour or numba_wrapping(value) or self._is_users(value, FunctionType):
            return self.visit(value.__name__, value)
        if _changes_when_used(value):
            return self.fingerprint.add(f"a {type(value).__name__}", STATE)
        wrapped = self._wrapped_by(value)
        if wrapped:
            return self._spelled(wrapped)
        if home_of(type(value)).startswith("numba.core.typ"):
            return str(value)
        if self._compiled:
            return released_spelling(value)
        name = getattr(value, "__name__", None) if callable(value) else None
        return name if isinstance(name, str) else "an object of a library's"

    def _wrapped_by(self, value: Any) -> list[Any]:
        """What a library's wrapper holds of the user's."""
        if isinstance(value, partial | partialmethod):
            return [value.func, value.args, value.keywords]
        if isinstance(value, MethodType) and self._is_users(value.__func__, FunctionType):
            self.visit(f"the object of {value.__name__}", value.__self__)
            return [value.__func__]
        if isinstance(value, staticmethod | classmethod):
            return [value.__func__]
        if isinstance(value, property):
            return [value.fget, value.fset]
        if isinstance(value, cached_property):
            return [value.func]
        if isinstance(value, np.vectorize):
            return [value.pyfunc]
        if not callable(value) or isinstance(value, type):
            return []
        held = [inspect.unwrap(value)]
        if isinstance(value, FunctionType):
            visible = visible_to(value)
            held += [visible.get(name) for name in value.__code__.co_freevars]
        return list(dict.fromkeys(item for item in held if self._is_users(item, FunctionType)))


def _warn_if_edited(function: FunctionType) -> None:
    code = function.__code__
    is_rewritten_by_pytest = "@pytest_ar" in function.__globals__
    if Path(code.co_filename).is_file() and not is_rewritten_by_pytest:
        warnings.warn(
            f"{code.co_filename} was edited after Python read it, so the {code.co_name} that runs "
            "is not the one in the file. Restart Python to use the file's",
            stacklevel=2,
        )


def fingerprint_of(
    name: str,
    function: Any,
    *,
    compiled: bool = False,
    substitutes: Mapping[Any, Any] | None = None,
    quiet: bool = False,
) -> Fingerprint:
    """The fingerprint of any callable, as it is now.

    Args:
        name: What to call it.
        function: The callable.
        compiled: It is compiled with all that it calls, so installed functions count too.
        substitutes: Functions to take in the place of others.
        quiet: Do not warn of a file that no longer holds the code that runs.
    """
    walk = _Walk(compiled, substitutes or {}, quiet)
    walk.visit(name, function)
    return walk.fingerprint


def state_since(before: Fingerprint, name: str, function: Any) -> list[str]:
    """The parts that a function keeps between calls: all that has changed since `before`."""
    walk = _Walk(compiled=False, substitutes={}, quiet=True)
    walk.visit(name, function)
    changed = walk.fingerprint.changes_since(before.record)
    state = list(dict.fromkeys([*before.state, *walk.fingerprint.state, *changed]))
    for part in state:
        if part in walk.values and not _changes_when_used(walk.values[part]):
            _STATE_SEEN[part] = walk.values[part]
    return state
