"""What a user can say about a file, and how messages spell it."""

import shlex
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from hovm.model import check


@dataclass(frozen=True)
class Options:
    """None leaves the choice to the file."""

    box: tuple[float, ...] | None
    headings: str | None
    columns: dict[str, str | None]
    where: dict[str, Any]
    walls: str | None
    dim: int | None
    radius: float | None


def _pairs(name: str, given: Any, example: str) -> dict[str, Any]:
    if given is None or isinstance(given, Mapping):
        return {str(key): value for key, value in (given or {}).items()}
    words = given if isinstance(given, list | tuple) else [given]
    if len(words) == 1 and isinstance(words[0], Mapping):  # a table in a config file
        return _pairs(name, words[0], example)
    if not all(isinstance(word, str) and "=" in word for word in words):
        key, value = example.split("=")
        raise ValueError(f"{name} must be pairs, as in {option(name, {key: value})}; not {given!r}")
    pairs = [word.split("=", 1) for word in words]
    if len(dict(pairs)) < len(pairs):
        raise ValueError(f"{name} names one thing twice: {' '.join(words)}")
    return dict(pairs)


def checked_options(
    box: Any = None,
    headings: Any = None,
    columns: Any = None,
    where: Any = None,
    walls: Any = None,
    dim: Any = None,
    radius: Any = None,
) -> Options:
    named = _pairs("columns", columns, "id=fish")
    return Options(
        check("box", box),
        check("headings", headings),
        {role: None if str(name).lower() == "none" else str(name) for role, name in named.items()},
        _pairs("where", where, "trial=1"),
        None if walls is None else check("walls", walls) or "",
        check("dim", dim),
        None if radius is None else check("radius", radius),
    )


def option(name: str, value: Any) -> str:
    """A keyword, and its flag: `dim=2 (--dim 2)`."""
    words = [f"{k}={v}" for k, v in value.items()] if isinstance(value, dict) else [str(value)]
    return f"{name}={value!r} (--{name} {shlex.join(words)})"
