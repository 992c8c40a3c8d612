"""The comment line of extended XYZ, after the specification at github.com/libAtoms/extxyz.

It holds pairs of key=value. Free text between them is passed over, as plain XYZ allows any.
"""

import re
from dataclasses import dataclass

import numpy as np

from hovm.exchange._atoms import fortran_float
from hovm.frame import Floats

_QUOTED = r'"(?:[^"\\]|\\.)*+"'
_ROW = rf'\[(?:{_QUOTED}|[^]["])*+\]'
_MATRIX = rf"\[(?:{_ROW}|[\s,])++\]"
_BRACED = rf'\{{(?:{_QUOTED}|[^}}"])*+\}}'
_ENCLOSED = rf"{_QUOTED}|'[^']*+'|{_MATRIX}|{_ROW}|{_BRACED}"
# Unless a value ends where it is closed, a lost quote has made it swallow the next key.
_VALUE_ENDS = r"(?=[\s,;]|$|[A-Za-z]\w*=)"
_BARE_LOGICALS = r"[TF](?:\s+[TF](?!\S|\s*=))+"  # against the specification, but unmistakable
_PAIR_OR_WORD = re.compile(
    rf"""
    (?P<key>{_QUOTED}|[^\s=",;]++) \s*=\s*
    (?P<value>(?:{_ENCLOSED}){_VALUE_ENDS}|{_BARE_LOGICALS}|\S+)
    | {_QUOTED}{_VALUE_ENDS}
    | [^\s=",;]+
    """,
    re.VERBOSE,
)
_ITEM = re.compile(r"""[^][{}\s,"']+""")
_TRUE = ("t", "true", "1")
_FALSE = ("f", "false", "0")
_CLOCK_KEYS = ("step", "timestep", "frame", "time")  # the first one present counts
_PROPERTY = re.compile(r"([^:]+):[SIRL]:([1-9]\d*)", re.IGNORECASE)
_PROPERTY_LIST = re.compile(rf"{_PROPERTY.pattern}(?::{_PROPERTY.pattern})*", re.IGNORECASE)


@dataclass(frozen=True)
class Property:
    """A quantity that takes `width` neighbouring columns of each atom's line."""

    name: str
    width: int


@dataclass(frozen=True)
class Comment:
    """What a frame's comment states. None stands for what it does not."""

    properties: tuple[Property, ...] | None
    lattice: Floats | None  # a row for each edge of the box
    origin: Floats | None
    periodic: tuple[bool, ...] | None
    time: float | None


def find_pairs(line: str) -> dict[str, str]:
    """Each value as it is written, by its key in lower case."""
    pairs = {}
    for match in _PAIR_OR_WORD.finditer(line):
        if match["key"]:
            pairs[match["key"].strip('"').lower()] = match["value"]
    return pairs


def _finite_numbers(value: str) -> Floats:
    """The numbers of a value in any kind of brackets or quotes; none if it holds anything else."""
    try:
        numbers = np.array([fortran_float(item) for item in _ITEM.findall(value)])
    except ValueError:
        return np.empty(0)
    if not np.isfinite(numbers).all():
        return np.empty(0)
    return numbers


def _parse_lattice(value: str) -> Floats:
    numbers = _finite_numbers(value)
    if len(numbers) == 3:
        return np.diag(numbers)
    if len(numbers) == 9:
        return numbers.reshape(3, 3)
    raise ValueError(f"Lattice needs 3 or 9 numbers in quotes or brackets, and is {value}")


def _parse_origin(value: str) -> Floats:
    numbers = _finite_numbers(value)
    if len(numbers) != 3:
        raise ValueError(f"Origin needs 3 numbers in quotes or brackets, and is {value}")
    return numbers


def _parse_periodic(value: str) -> tuple[bool, ...]:
    """Whether x, y and z are periodic. One value holds for all, and two leave z periodic."""
    words = [item.strip(".").lower() for item in _ITEM.findall(value)]  # Fortran writes .true.
    if not 1 <= len(words) <= 3 or not set(words) <= {*_TRUE, *_FALSE}:
        raise ValueError(f'pbc needs T or F for each axis, as in pbc="T F T", and is {value}')
    flags = [word in _TRUE for word in words]
    if len(flags) == 1:
        flags *= 3
    if len(flags) == 2:
        flags.append(True)
    return tuple(flags)


def _parse_properties(value: str) -> tuple[Property, ...]:
    text = value.strip("\"', ")
    if not _PROPERTY_LIST.fullmatch(text):
        raise ValueError(
            "Properties needs triples of name:type:width with the type S, I, R or L, "
            f"as in species:S:1:pos:R:3, and is {value}"
        )
    return tuple(Property(name, int(width)) for name, width in _PROPERTY.findall(text))


def _stated_time(pairs: dict[str, str]) -> float | None:
    for key in _CLOCK_KEYS:
        numbers = _finite_numbers(pairs.get(key, ""))
        if len(numbers) == 1:
            return float(numbers[0])
    return None


def parse_comment(line: str) -> Comment:
    """Read the keys that hovm uses. A faulty value of one of them raises a ValueError."""
    pairs = find_pairs(line)
    return Comment(
        properties=_parse_properties(pairs["properties"]) if "properties" in pairs else None,
        lattice=_parse_lattice(pairs["lattice"]) if "lattice" in pairs else None,
        origin=_parse_origin(pairs["origin"]) if "origin" in pairs else None,
        periodic=_parse_periodic(pairs["pbc"]) if "pbc" in pairs else None,
        time=_stated_time(pairs),
    )
