"""Fingerprints a function, by following all that it calls and reads as far as the libraries."""

import argparse
import dataclasses
import hashlib
import inspect
import re
import sys
import warnings
from collections import defaultdict, deque
from collections.abc import Mapping
from datetime import date, timedelta
from enum import Enum
from numbers import Number
from pathlib import Path
from types import FunctionType, MappingProxyType, MethodType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np

from hovm.user_code._callers import stacklevel_of_user
from hovm.user_code._fingerprint import STATE, Fingerprint
from hovm.user_code._libraries import home_of, is_library
from hovm.user_code._numba_wrappers import numba_wrapping
from hovm.user_code._objects import (
    attributes_of,
    changes_when_used,
    contents_of_wrapper,
    is_cached_property,
    is_dunder,
    is_stored,
)
from hovm.user_code._reading import Namespace, Read, names_in, reads_of, visible_to
from hovm.user_code._released import released_spelling
from hovm.user_code._source import bytecode_text, source_text

_SPELLED_BY_REPR = (type(None), Number, str, range, slice, date, timedelta, np.dtype, re.Pattern)
_NAMESPACES = (SimpleNamespace, argparse.Namespace)
_DEEPEST_NESTING = 50
_MOST_ENTRIES = 100  # of a dict, that also become parts by themselves


class Walk:
    """Visits a function and all that it uses, and adds each to `fingerprint` as a named part.

    The arguments are those of `fingerprint_of`.
    """

    def __init__(
        self,
        compiled: bool = False,
        substitutes: Mapping[Any, Any] | None = None,
        quiet: bool = False,
    ) -> None:
        self.fingerprint = Fingerprint()
        self.values: Namespace = {}  # of the parts that are not code
        self.dict_of_entry: dict[str, str] = {}  # for the parts that are entries of another
        self._compiled = compiled
        self._substitutes = substitutes or {}
        self._quiet = quiet
        self._visited: dict[int, Any] = {}  # holds each object, so that no other gets its id
        self._enclosing: list[int] = []  # the ids of the values that are being spelled

    def _is_first_visit(self, value: Any) -> bool:
        is_first = id(value) not in self._visited
        self._visited[id(value)] = value
        return is_first

    def _is_users(self, value: Any, cls: type) -> bool:
        """Whether it is such a function, class or module, and no library's. Notes its module."""
        if not isinstance(value, cls):
            return False
        holds_constants = isinstance(value, type) and issubclass(value, Enum | tuple)
        if is_library(value, self._compiled and (cls is not type or holds_constants)):
            return False
        self.fingerprint.modules.add(home_of(value))
        return True

    def _has_attributes(self, value: Any) -> bool:
        """Whether it is an object of the user's, that is made of its attributes."""
        if isinstance(value, type | Enum | tuple | list | dict | set | np.ndarray | Number | str):
            return False
        return isinstance(value, _NAMESPACES) or self._is_users(type(value), type)

    def visit(self, name: str, value: Any, by_entry: bool = True) -> str:
        """Adds a value and all that it uses, a dict also `by_entry`. Returns its part's name."""
        wrapping = numba_wrapping(value)
        if wrapping:
            if not wrapping.is_plain:
                declared = (wrapping.decorator, wrapping.signatures, wrapping.options)
                self.fingerprint.add(f"the decorator of {name}", self._spelled(declared))
            value = wrapping.function
        elif self._compiled and not isinstance(value, ModuleType):
            value = getattr(value, "py_func", value)
        if isinstance(value, FunctionType):
            self.fingerprint.names |= names_in(value.__code__)
        if self._is_users(value, FunctionType):
            return self._visit_function(name, self._substitutes.get(value, value))
        if self._has_attributes(value):
            return self._visit_object(name, value)
        if changes_when_used(value):
            return self.fingerprint.add(name, STATE)
        part = self.fingerprint.add(name, self._spelled(value))
        self.values[part] = value
        if by_entry and isinstance(value, dict) and not self._compiled:
            self._visit_entries(part, value)
        return part

    def _visit_entries(self, name: str, mapping: dict[Any, Any]) -> None:
        """A dict that gains entries is state. Those that it began with must still count."""
        for key, value in list(mapping.items())[:_MOST_ENTRIES]:
            part = self.fingerprint.add(f"{name}[{self._spelled(key)}]", self._spelled(value))
            self.values[part] = value
            self.dict_of_entry[part] = name
        if isinstance(mapping, defaultdict):
            self.visit(f"the default of {name}", mapping.default_factory)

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
            self.visit(f"the defaults of {name}", defaults, by_entry=False)
        for attribute, value in attributes_of(function).items():
            if not is_dunder(attribute):
                self.visit(f"{name}.{attribute}", value)
        for read, value in reads_of(function):
            if not is_dunder(read.path[0]):
                self._visit_read(read, value)
        return part

    def _visit_read(self, read: Read, value: Any) -> None:
        """Of a module, an object or a dict of settings, only what is read counts."""
        name, *attributes = read.path
        while attributes:
            attribute = attributes[0]
            if self._is_users(value, ModuleType):
                if not hasattr(value, attribute) or is_dunder(attribute):
                    return
            elif not (self._has_attributes(value) and is_stored(value, attribute)):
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
            for attribute, item in attributes_of(value).items():
                self.visit(f"{name}.{attribute}", item)
        return part

    def _visit_class(self, cls: type) -> None:
        if not self._is_first_visit(cls):
            return
        for base in cls.__bases__:
            if self._is_users(base, type):
                self._visit_class(base)
        for name, member in list(vars(cls).items()):
            if self._is_written_by_user(cls, name, member):
                self.visit(f"{cls.__name__}.{name}", member)
        if dataclasses.is_dataclass(cls):
            self._visit_fields(cls)

    def _visit_fields(self, cls: type) -> None:
        """What only a dataclass's generated __init__ knows: the fields' order and defaults."""
        fields = dataclasses.fields(cls)
        if len(fields) > 1:
            self.visit(f"the fields of {cls.__name__}", [field.name for field in fields])
        for field in fields:
            for default in (field.default, field.default_factory):
                if default is not dataclasses.MISSING:
                    self.visit(f"{cls.__name__}.{field.name}", default)

    def _is_written_by_user(self, cls: type, name: str, member: Any) -> bool:
        """What Python adds to a class depends on its version."""
        function = getattr(member, "__func__", member)
        if isinstance(function, FunctionType):
            is_of_dataclass = function.__code__.co_qualname.startswith("__create_fn__")
            is_of_named_tuple = home_of(function).startswith("namedtuple_")
            if is_of_dataclass or is_of_named_tuple or name.startswith("__annotate"):
                return False
            return self._is_users(function, FunctionType)
        if issubclass(cls, Enum | tuple):
            return isinstance(member, property)
        return not (is_dunder(name) or name == "_abc_impl" or inspect.ismemberdescriptor(member))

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
        """Numbers, texts, arrays, tables and containers as text. None for anything else."""
        if isinstance(value, Enum):
            return f"{value.name}={self._spelled(value.value)}"
        if isinstance(value, np.ndarray):
            if value.dtype.hasobject:
                return self._spelled(value.tolist())
            return f"{value.dtype} {value.shape} {hashlib.sha256(value.tobytes()).hexdigest()}"
        if isinstance(value, np.generic):
            is_as_in_python = value.dtype in (np.float64, np.int64, np.bool_)
            if is_as_in_python:
                return repr(value.item())
            return f"{value.dtype} {value.item()!r}"
        if isinstance(value, bytes | bytearray):
            return hashlib.sha256(value).hexdigest()
        if isinstance(value, _SPELLED_BY_REPR):
            return repr(value)
        if isinstance(value, defaultdict):
            return self._spelled([value.default_factory, dict(value)])
        if isinstance(value, dict | MappingProxyType):
            return self._spelled(tuple(value.copy().items()))
        if isinstance(value, set | frozenset):
            return repr(sorted(map(self._spelled, list(value))))
        if isinstance(value, tuple | list | deque):
            return repr([getattr(value, "_fields", ""), *map(self._spelled, list(value))])
        if self._has_attributes(value):
            attributes = attributes_of(value)
            given = [name for name in attributes if not is_cached_property(value, name)]
            return self._spelled({name: attributes[name] for name in given})
        pandas = sys.modules.get("pandas")
        if pandas and isinstance(value, pandas.Series | pandas.DataFrame):
            return self._spelled([value.to_numpy(), *(axis.tolist() for axis in value.axes)])
        return None

    def _spelled_code(self, value: Any) -> str:
        """A module, class or callable as text. What the user wrote of it is visited too."""
        if isinstance(value, ModuleType):
            return value.__name__
        if self._is_users(value, type):
            self._visit_class(value)
            constants = {}
            if issubclass(value, Enum):
                constants = {name: member.value for name, member in value.__members__.items()}
            fields = (getattr(value, "_fields", ()), getattr(value, "_field_defaults", {}))
            return f"{value.__name__} {self._spelled([constants, *fields])}"
        is_behaviour = self._compiled and hasattr(value, "py_func")
        if is_behaviour or numba_wrapping(value) or self._is_users(value, FunctionType):
            return self.visit(value.__name__, value)
        if changes_when_used(value):
            return self.fingerprint.add(f"a {type(value).__name__}", STATE)
        wrapped = self._wrapped_by(value)
        if wrapped:
            return self._spelled(wrapped)
        if home_of(type(value)).startswith("numba.core.typ"):
            return str(value)
        if self._compiled:
            return released_spelling(value)
        if callable(value) and isinstance(getattr(value, "__name__", None), str):
            return value.__name__
        return "an object of a library's"

    def _wrapped_by(self, value: Any) -> list[Any]:
        """What a library's wrapper holds of the user's."""
        if isinstance(value, MethodType) and self._is_users(value.__func__, FunctionType):
            self.visit(f"the object of {value.__name__}", value.__self__)
            return [value.__func__]
        contents = contents_of_wrapper(value)
        if contents or not callable(value) or isinstance(value, type):
            return contents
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
            stacklevel=stacklevel_of_user(),
        )
