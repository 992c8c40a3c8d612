"""The fingerprint that release 0.3.0 gave a behaviour, to recognise what it stored. Never change
what this computes."""

import ast
import dis
import hashlib
import re
from functools import lru_cache
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from hovm.user_code._fingerprint import Fingerprint
from hovm.user_code._libraries import is_library
from hovm.user_code._reading import instructions, nested_codes, visible_to
from hovm.user_code._source import definition_of, statements_of


def _paths_read(code: CodeType) -> list[tuple[str, ...]]:
    """Each global or enclosed name that is read, with the attributes that follow it."""
    paths: list[tuple[str, ...]] = []
    for part in nested_codes(code):
        following = False
        for step in instructions(part):
            if following and step.opname in ("LOAD_ATTR", "LOAD_METHOD"):
                paths[-1] += (step.argval,)
                continue
            is_enclosed = step.opname == "LOAD_DEREF" and step.argval in code.co_freevars
            following = step.opname == "LOAD_GLOBAL" or is_enclosed
            if following:
                paths.append((step.argval,))
    return paths


@lru_cache(1024)
def _bytecode_text(code: CodeType) -> str:
    """Stands in for a missing source: the names and constants in the bytecode, and its bytes."""
    words = []
    for part in nested_codes(code):
        for step in dis.get_instructions(part):
            if not step.argrepr or step.opcode in dis.hasjrel:
                continue
            if step.opcode in dis.hasconst:
                words.append(released_spelling(step.argval))
            else:
                words.append(step.argrepr.split(" + ")[-1])  # "NULL + name" is the name
    return repr([words, [part.co_code for part in nested_codes(code)]])


def _text(code: CodeType) -> str:
    node = definition_of(code)
    if not isinstance(node, ast.FunctionDef):
        return _bytecode_text(code)
    return repr([code.co_varnames[: code.co_argcount], *map(ast.unparse, statements_of(node))])


def _public_attributes(value: Any) -> dict[str, Any]:
    return {k: v for k, v in getattr(value, "__dict__", {}).items() if not k.startswith("_")}


def released_spelling(value: Any) -> str:
    """A value as text."""
    if isinstance(value, CodeType):
        return value.co_name
    if isinstance(value, np.ndarray):
        return f"{value.dtype} {value.shape} {hashlib.sha256(value.tobytes()).hexdigest()}"
    if isinstance(value, np.generic):
        return repr(value.item())
    if isinstance(value, dict):
        value = tuple(value.items())
    if isinstance(value, set | frozenset):
        return repr(sorted(map(released_spelling, value)))
    if isinstance(value, tuple | list):
        return repr([getattr(value, "_fields", ""), *map(released_spelling, value)])
    attributes = _public_attributes(value)
    if isinstance(value, type) and not is_library(value, compiled=True):
        listed = "".join(f" {k}={released_spelling(v)}" for k, v in attributes.items())
        return value.__name__ + listed
    if isinstance(value, ModuleType) or (callable(value) and hasattr(value, "__name__")):
        return value.__name__
    return re.sub(r" at 0x\w+", "", repr(value) + (repr(attributes) if attributes else ""))


def _is_users_module(value: Any) -> bool:
    return isinstance(value, ModuleType) and not is_library(value, compiled=True)


def released_parts(name: str, function: FunctionType, substitutes: dict[Any, Any]) -> Fingerprint:
    fingerprint = Fingerprint()
    visited = set()

    def visit(name: str, value: Any) -> None:
        if not isinstance(value, ModuleType):
            value = getattr(value, "py_func", value)
        if isinstance(value, FunctionType) and not is_library(value, compiled=True):
            value = substitutes.get(value, value)
            fingerprint.add(name, _text(value.__code__), _bytecode_text(value.__code__))
            if value not in visited:
                visited.add(value)
                visit_what_it_uses(name, value)
            return
        fingerprint.add(name, released_spelling(value))
        if isinstance(value, tuple) and any(map(callable, value)):
            for index, item in enumerate(value):
                visit(f"{name}[{index}]", item)

    def visit_what_it_uses(name: str, function: FunctionType) -> None:
        for defaults in filter(None, (function.__defaults__, function.__kwdefaults__)):
            visit(f"the defaults of {name}", defaults)
        visible = visible_to(function)
        missing = object()
        for first, *attributes in _paths_read(function.__code__):
            value = visible.get(first, missing)
            path = first
            while attributes and _is_users_module(value):
                path += f".{attributes[0]}"
                value = getattr(value, attributes.pop(0), missing)
            if value is not missing:
                visit(path, value)

    visit(name, function)
    return fingerprint
