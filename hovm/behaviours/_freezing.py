"""Copies a function together with all that it calls and reads.

The copy is what runs, so a global that changes later cannot reach a flock that was made before.
"""

import builtins
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from numbers import Number
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from hovm._support import import_extra
from hovm.user_code import (
    Namespace,
    NumbaWrapping,
    home_of,
    is_library,
    nested_codes,
    numba_wrapping,
    reads_of,
)

_UNKEYED = re.compile(r"(numpy\.random|_?random|secrets)(\.|$)")


class _FrozenHelper:
    """The copy of a helper that has a Numba signature or options. It keeps them when it is called
    from Python, and unlike some of Numba's own wrappers it can be pickled."""

    def __init__(self, wrapping: NumbaWrapping, original: Any) -> None:
        self.wrapping = wrapping
        self._original = original
        self._compiled: Any = None

    def __reduce__(self) -> tuple[Any, ...]:
        return _FrozenHelper, (self.wrapping, None)

    @property
    def original(self) -> Any:
        """The user's own wrapper or, in another process, one that is declared alike."""
        if self._original is None:
            self._original = _wrapped(self.wrapping, _with_compiled_helpers(self.wrapping))
        return self._original

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        wrapping = self.wrapping
        given = (*arguments, *keywords.values())
        are_numbers = all(isinstance(value, Number | np.ndarray) for value in given)
        if wrapping.decorator == "njit" and not wrapping.signatures and not are_numbers:
            return wrapping.function(*arguments, **keywords)  # such as `me`, a Python object here
        if self._compiled is None:
            self._compiled = _compiled_helper(wrapping, _with_compiled_helpers(wrapping))
        if wrapping.signatures:  # which may ask for an array that can be written to
            arguments = tuple(map(_writeable, arguments))
        return self._compiled(*arguments, **keywords)


def _writeable(value: Any) -> Any:
    if isinstance(value, np.ndarray) and not value.flags.writeable:
        return value.copy()
    return value


def _wrapped(wrapping: NumbaWrapping, function: FunctionType) -> Any:
    decorator = getattr(import_extra("numba", "numba"), wrapping.decorator)
    if wrapping.decorator == "cfunc":
        return decorator(wrapping.signatures[0], **wrapping.options)(function)
    if wrapping.signatures:
        return decorator(list(wrapping.signatures), **wrapping.options)(function)
    return decorator(**wrapping.options)(function)


def _compiled_helper(wrapping: NumbaWrapping, function: FunctionType) -> Any:
    """With checked indices. A cfunc casts nothing when Python calls it, so it becomes an njit."""
    if wrapping.decorator != "vectorize":
        options = wrapping.options | {"boundscheck": True}
        wrapping = replace(wrapping, decorator="njit", options=options)
    return _wrapped(wrapping, function)


def _with_compiled_helpers(outer: NumbaWrapping) -> FunctionType:
    """A copy of the wrapped function that Numba can compile."""

    def finish(function: FunctionType, original: Any) -> Any:
        if original is outer.function:
            return function
        plain = NumbaWrapping("njit", function, (), {})
        return _compiled_helper(numba_wrapping(original) or plain, function)

    return Copier(finish).copy(outer.function.__name__, outer.function)


def _as_declared(function: FunctionType, original: Any) -> Any:
    wrapping = numba_wrapping(original)
    if wrapping is None or wrapping.is_plain:
        return function
    return _FrozenHelper(replace(wrapping, function=function), original)


def _refuse_random(name: str, value: Any) -> None:
    if _UNKEYED.match(home_of(value)):
        raise ValueError(
            f"a behaviour cannot use {name}, whose numbers no seed would repeat: "
            "use me.uniform() or me.normal()"
        )


@dataclass
class _Unfinished:
    """Stands for a function that is still being copied, where it calls itself."""

    function: FunctionType
    places: list[Callable[[Any], None]]  # each puts the finished copy where it belongs


class Copier:
    """`finish` is applied to each copied function, and is also given the user's own object, which
    may be one of Numba's wrappers round that function. Compiling passes Numba's decorator.
    `substitutes` gives functions to copy in the place of others."""

    def __init__(
        self,
        finish: Callable[[FunctionType, Any], Any] = _as_declared,
        substitutes: Mapping[Any, Any] | None = None,
    ) -> None:
        self.finish = finish
        self.substitutes = substitutes or {}
        self.codes: list[CodeType] = []
        self._copies: dict[Any, Any] = {}

    def copy(self, name: str, value: Any) -> Any:
        """A frozen copy of an array, tuple or user's function. Anything else stays itself."""
        _refuse_random(name, value)
        if isinstance(value, np.ndarray):
            array = value.copy()
            array.flags.writeable = False  # as it is for Numba: a write would reach no one
            return array
        if isinstance(value, tuple):
            items = [self._copy_item(f"{name}[{k}]", item) for k, item in enumerate(value)]
            if hasattr(value, "_fields"):  # a named tuple
                return tuple.__new__(type(value), items)
            return tuple(items)
        original = value
        wrapping = numba_wrapping(value)
        if isinstance(value, _FrozenHelper):
            function = value.wrapping.function
            original = value.original
        elif wrapping:
            function = wrapping.function
        elif isinstance(value, ModuleType):
            return value
        else:
            function = getattr(value, "py_func", value)  # of another behaviour
        if not isinstance(function, FunctionType) or is_library(function, compiled=True):
            return value
        if value not in self._copies:
            self._copy_function(name, value, self.substitutes.get(function, function), original)
        return self._copies[value]

    def _copy_item(self, name: str, value: Any) -> Any:
        copied = self.copy(name, value)
        if isinstance(copied, _Unfinished):
            return copied.function
        return copied

    def _copy_function(self, name: str, key: Any, function: FunctionType, original: Any) -> None:
        """Puts in `_copies[key]` a twin of the function, whose globals and cells hold copies."""
        code = function.__code__
        cells = {free: CellType() for free in code.co_freevars}
        space: Namespace = {"__name__": "frozen behaviour", "__builtins__": vars(builtins)}
        twin = FunctionType(code, space, function.__name__, None, tuple(cells.values()))
        unfinished = _Unfinished(twin, [])
        self._copies[key] = unfinished
        self.codes += nested_codes(code)
        if function.__defaults__:
            twin.__defaults__ = self.copy(f"the defaults of {name}", function.__defaults__)
        if function.__kwdefaults__:
            defaults = function.__kwdefaults__.items()
            twin.__kwdefaults__ = {k: self._copy_item(f"{k} of {name}", v) for k, v in defaults}
        for read, value in reads_of(function):
            self._copy_path(read.path, value, space, cells)
        # Last, since Numba compiles a function with a signature at once.
        self._copies[key] = self.finish(twin, original)
        for place in unfinished.places:
            place(self._copies[key])

    def _copy_path(
        self, path: tuple[str, ...], value: Any, space: Namespace, cells: dict[str, CellType]
    ) -> None:
        """Copies what a function reads as `a.b.c` into its twin's globals (`space`) or cells.

        `value` is that of `a`. Of the user's modules, only what is read is copied.
        """
        globals_ = space
        depth = 0
        while depth + 1 < len(path) and _is_users_module(value):
            module_copy: Any = space.setdefault(path[depth], ModuleType("frozen module"))
            space = module_copy.__dict__
            depth += 1
            if not hasattr(value, path[depth]):
                return
            value = getattr(value, path[depth])
        last = value
        for attribute in path[depth + 1 :]:
            if isinstance(last, ModuleType):
                last = getattr(last, attribute, None)
        _refuse_random(".".join(path), last)

        def place(copied: Any) -> None:
            space[path[depth]] = copied
            if path[0] in cells:
                cells[path[0]].cell_contents = globals_[path[0]]

        if path[depth] in space:
            return
        copied = self.copy(".".join(path[: depth + 1]), value)
        if isinstance(copied, _Unfinished):
            copied.places.append(place)
        else:
            place(copied)


def _is_users_module(value: Any) -> bool:
    return isinstance(value, ModuleType) and not is_library(value, compiled=True)
