"""Copies a function together with all that it calls and reads, and records each part's digest.

The copy is what runs, so a global that changes later cannot reach a flock that was made before.
"""

import ast
import dis
import hashlib
import linecache
import re
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from functools import cache
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

_LIBRARIES = {"numpy", "scipy", "numba"}
_UNKEYED = re.compile(r"(numpy\.random|_?random|secrets)(\.|$)")


def _codes(code: CodeType) -> Iterator[CodeType]:
    yield code
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _codes(inner)


@cache
def _paths_read(code: CodeType) -> list[tuple[str, ...]]:
    """Each global or enclosed name, with the attributes that follow it."""
    paths: list[tuple[str, ...]] = []
    for own in _codes(code):
        following = False
        for step in dis.get_instructions(own):
            if following and step.opname in ("LOAD_ATTR", "LOAD_METHOD"):
                paths[-1] += (step.argval,)
            elif step.opname != "EXTENDED_ARG":
                enclosed = step.opname == "LOAD_DEREF" and step.argval in code.co_freevars
                if following := step.opname == "LOAD_GLOBAL" or enclosed:
                    paths.append((step.argval,))
    return paths


def _words(code: CodeType) -> list[object]:
    """Its instructions, but for what depends on the way that the file was compiled."""
    return [
        _spelled(step.argval) if step.opcode in dis.hasconst else step.argrepr.split(" + ")[-1]
        for own in _codes(code)
        for step in dis.get_instructions(own)
        if step.argrepr and step.opcode not in dis.hasjrel
    ]


@cache
def _text_of(code: CodeType, filename: str) -> str:
    """Its source without comments, layout or docstring, which reads the same in every Python.
    Where the file is gone, or was edited after it ran, its bytecode."""
    linecache.checkcache(filename)
    with suppress(SyntaxError, ValueError):
        tree = ast.parse("".join(linecache.getlines(filename)))
        whole = compile(tree, filename, "exec", ast.PyCF_ALLOW_TOP_LEVEL_AWAIT)
        begins = code.co_name, code.co_firstlineno
        twins = (own for own in _codes(whole) if (own.co_name, own.co_firstlineno) == begins)
        unedited = any(_words(twin) == _words(code) for twin in twins)
        for node in ast.walk(tree) if unedited else ():
            if isinstance(node, ast.FunctionDef) and begins == (
                node.name,
                min([node.lineno, *(own.lineno for own in node.decorator_list)]),
            ):
                body = node.body[ast.get_docstring(node) is not None :]
                return repr([code.co_varnames[: code.co_argcount], *map(ast.unparse, body)])
    return repr([_words(code), [own.co_code for own in _codes(code)]])


def _spelled(value: Any) -> str:
    if isinstance(value, CodeType):
        return value.co_name
    if isinstance(value, np.ndarray):
        return f"{value.dtype} {value.shape} {hashlib.sha256(value.tobytes()).hexdigest()}"
    if isinstance(value, np.generic):
        return repr(value.item())
    if isinstance(value, dict):
        value = tuple(value.items())
    if isinstance(value, set | frozenset):
        return repr(sorted(map(_spelled, value)))
    if isinstance(value, tuple | list):
        return repr([getattr(value, "_fields", ""), *map(_spelled, value)])
    if isinstance(value, ModuleType) or (callable(value) and hasattr(value, "__name__")):
        own = vars(value).items() if isinstance(value, type) and not _is_library(value) else ()
        return value.__name__ + "".join(f" {k}={_spelled(v)}" for k, v in own if k[0] != "_")
    attributes = {k: v for k, v in getattr(value, "__dict__", {}).items() if k[0] != "_"}
    return re.sub(r" at 0x\w+", "", repr(value) + (repr(attributes) if attributes else ""))


def _home(value: Any) -> str:
    if isinstance(value, ModuleType):
        return value.__name__
    owner = getattr(value, "__self__", None)  # np.random.rand is a method of a hidden generator
    return (type(owner).__module__ if owner else getattr(value, "__module__", None)) or ""


def _is_library(value: Any) -> bool:
    """A user's module may well have the name of one in the standard library."""
    package = _home(value).partition(".")[0]
    file = getattr(sys.modules.get(package), "__file__", None) or sys.base_prefix
    standard = package in sys.stdlib_module_names and file.startswith(sys.base_prefix)
    return standard or package in _LIBRARIES


def digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:10]


class Copier:
    """`finish` is applied to each copied function, and is also given the user's own object, which
    may be one of Numba's wrappers round that function. Compiling passes Numba's decorator.
    `substitutes` gives functions to copy in the place of others."""

    def __init__(
        self,
        finish: Callable[[FunctionType, Any], Any] = lambda function, original: function,
        substitutes: Mapping[Any, Any] | None = None,
    ) -> None:
        self.finish = finish
        self.substitutes = substitutes or {}
        self.digests: dict[str, str] = {}
        self.codes: list[CodeType] = []
        self._copies: dict[FunctionType, Any] = {}

    def _record(self, name: str, text: str) -> None:
        while self.digests.setdefault(name, digest(text)) != digest(text):
            name += "'"  # two modules use one name for different things

    def copy(self, name: str, value: Any) -> Any:
        original = value
        if not isinstance(value, ModuleType):
            value = getattr(value, "py_func", value)  # Numba's functions, and other behaviours
        if isinstance(value, FunctionType) and not _is_library(value):
            value = self.substitutes.get(value, value)
            self._record(name, _text_of(value.__code__, value.__code__.co_filename))
            return self._copies.get(value) or self._copy_function(name, value, original)
        self._record(name, _spelled(value))
        if isinstance(value, tuple) and any(map(callable, value)):
            return tuple(self.copy(f"{name}[{k}]", item) for k, item in enumerate(value))
        return value.copy() if isinstance(value, np.ndarray) else value

    def _copy_function(self, name: str, function: FunctionType, original: Any) -> Any:
        code, seen = function.__code__, dict(function.__globals__)
        cells = {free: CellType() for free in code.co_freevars}
        for free, cell in zip(cells, function.__closure__ or (), strict=True):
            with suppress(ValueError):  # not assigned yet
                seen[free] = cell.cell_contents
        own: dict[str, Any] = {"__name__": "frozen behaviour"}
        twin = FunctionType(code, own, function.__name__, None, tuple(cells.values()))
        for kind in ("__defaults__", "__kwdefaults__"):
            if defaults := getattr(function, kind):
                setattr(twin, kind, self.copy(f"the defaults of {name}", defaults))
        self.codes += _codes(code)
        self._copies[function] = self.finish(twin, original)  # first, since it may call itself
        for path in _paths_read(code):
            if path[0] in seen:
                self._copy_path(path, seen[path[0]], own)
        for free in cells.keys() & own.keys():
            cells[free].cell_contents = own[free]
        return self._copies[function]

    def _copy_path(self, path: tuple[str, ...], value: Any, space: dict[str, Any]) -> None:
        """Of the user's own modules, only what is read is copied."""
        depth = 0
        while isinstance(value, ModuleType) and depth + 1 < len(path) and not _is_library(value):
            space = vars(space.setdefault(path[depth], ModuleType("frozen module")))
            depth += 1
            if not hasattr(value, path[depth]):
                return
            value = getattr(value, path[depth])
        last = value
        for attribute in path[depth + 1 :]:
            last = getattr(last, attribute, None) if isinstance(last, ModuleType) else last
        if _UNKEYED.match(_home(last)):
            raise ValueError(
                f"a behaviour cannot use {'.'.join(path)}, whose numbers no seed would repeat: "
                "use me.uniform() or me.normal()"
            )
        if path[depth] not in space:
            space[path[depth]] = self.copy(".".join(path[: depth + 1]), value)
