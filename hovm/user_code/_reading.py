"""What a function reads from outside itself, found in its bytecode."""

import dis
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from types import CodeType, FunctionType
from typing import Any

Namespace = dict[str, Any]  # values by name, such as a function's globals


@dataclass(frozen=True)
class Read:
    """`tools.SIZES["small"]` has the path ("tools", "SIZES") and the key "small"."""

    path: tuple[str, ...]
    key: str | None = None


def nested_codes(code: CodeType) -> Iterator[CodeType]:
    yield code
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from nested_codes(inner)


def names_in(code: CodeType) -> set[str]:
    """The globals and attributes that it uses, and its texts, which `getattr` may take."""
    names: set[str] = set()
    for part in nested_codes(code):
        names.update(part.co_names)
        names.update(constant for constant in part.co_consts if isinstance(constant, str))
    return names


def instructions(code: CodeType) -> list[dis.Instruction]:
    return [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]


def _read_at(steps: list[dis.Instruction], start: int) -> Read:
    """The read that begins at this instruction, with the attributes and text key that follow."""
    end = start + 1
    while steps[end].opname in ("LOAD_ATTR", "LOAD_METHOD"):
        end += 1
    path = tuple(step.argval for step in steps[start:end])
    if steps[end].opname == "LOAD_CONST" and isinstance(steps[end].argval, str):
        following = steps[end + 1]
        if following.opname == "BINARY_SUBSCR" or following.argrepr == "[]":
            return Read(path, steps[end].argval)
    return Read(path)


@lru_cache(1024)
def _reads(code: CodeType) -> list[Read]:
    """In the order of the source, since that of the bytecode depends on Python's version."""
    found = []
    for part in nested_codes(code):
        steps = instructions(part)
        for index, step in enumerate(steps):
            is_enclosed = step.opname == "LOAD_DEREF" and step.argval in code.co_freevars
            if is_enclosed or step.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
                where = step.positions or dis.Positions()
                place = (where.lineno or 0, where.col_offset or 0)
                found.append((place, _read_at(steps, index)))
    found.sort(key=lambda entry: entry[0])
    return list(dict.fromkeys(read for _, read in found))


def visible_to(function: FunctionType) -> Namespace:
    """Its globals and enclosed variables."""
    visible = dict(function.__globals__)
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # not assigned yet
            visible[name] = cell.cell_contents
    return visible


def reads_of(function: FunctionType) -> list[tuple[Read, Any]]:
    """Each read of a global or enclosed variable, with that variable's value."""
    visible = visible_to(function)
    reads = _reads(function.__code__)
    return [(read, visible[read.path[0]]) for read in reads if read.path[0] in visible]
