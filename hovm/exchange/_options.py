"""What a user can say about a file, and how messages spell it."""

import shlex
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

from hovm.model import check

StoredHeadings = Literal["orientations", "velocities"]
Headings = StoredHeadings | Literal["displacements"]
STORED_HEADINGS: tuple[StoredHeadings, ...] = ("orientations", "velocities")  # preferred first

Jumps = Literal["cut", "trust"]

ValuesByName = dict[str, Any]  # the user's pairs, such as {"trial": 1} or {"id": "fish"}


@dataclass(frozen=True)
class Options:
    """The checked keywords of `read_trajectory`. None leaves the choice to the file."""

    box: tuple[float, ...] | None
    headings: Headings | None
    columns: dict[str, str | None]  # the file's name for a role; None takes the role away
    where: ValuesByName
    walls: str | None
    dim: int | None
    radius: float | None
    axes: tuple[str, ...] | None  # of an array, as the user spelled them
    jumps: Jumps | None


def _parse_pairs(keyword: str, given: Any, example: dict[str, str]) -> ValuesByName:
    """Read a mapping, or words such as "id=fish" from the command line."""
    if given is None:
        return {}
    if isinstance(given, Mapping):
        return {str(name): value for name, value in given.items()}
    words = given if isinstance(given, list | tuple) else [given]
    if len(words) == 1 and isinstance(words[0], Mapping):  # a table in a config file
        return _parse_pairs(keyword, words[0], example)
    if not all(isinstance(word, str) and "=" in word for word in words):
        raise ValueError(
            f"{keyword} must be pairs, as in {spell_option(keyword, example)}; not {given!r}"
        )
    pairs = dict(word.split("=", 1) for word in words)
    if len(pairs) < len(words):
        raise ValueError(f"{keyword} names one thing twice: {' '.join(words)}")
    return pairs


def _checked_columns(columns: Any) -> dict[str, str | None]:
    names: dict[str, str | None] = {}
    for role, name in _parse_pairs("columns", columns, example={"id": "fish"}).items():
        if str(name).lower() == "none":
            names[role] = None
        else:
            names[role] = str(name)
    return names


def _checked_axes(axes: Any) -> tuple[str, ...] | None:
    if axes is None:
        return None
    if not isinstance(axes, list | tuple) or not all(isinstance(name, str) for name in axes):
        example = spell_option("axes", ("id", "step", "coordinate"))
        raise ValueError(f"axes must name each axis of the array, as in {example}; not {axes!r}")
    return tuple(axes)


def checked_options(
    box: Any = None,
    headings: Any = None,
    columns: Any = None,
    where: Any = None,
    walls: Any = None,
    dim: Any = None,
    radius: Any = None,
    axes: Any = None,
    jumps: Any = None,
) -> Options:
    """Check the keywords, as they come from Python, the command line or a config file."""
    columns = _checked_columns(columns)
    box = check("box", box)
    headings = check("headings", headings)
    where = _parse_pairs("where", where, example={"trial": "1"})
    if walls is not None:
        walls = check("walls", walls) or ""  # "" says that there are none, whatever the file has
    dim = check("dim", dim)
    if radius is not None:
        radius = check("radius", radius)
    axes = _checked_axes(axes)
    jumps = check("jumps", jumps)
    return Options(box, headings, columns, where, walls, dim, radius, axes, jumps)


def spell_option(keyword: str, value: Any) -> str:
    """A keyword and its flag, for advice in a message: `dim=2 (--dim 2)`."""
    if isinstance(value, dict):
        words = [f"{name}={entry}" for name, entry in value.items()]
    elif isinstance(value, tuple):
        words = [str(entry) for entry in value]
    else:
        words = [str(value)]
    return f"{keyword}={value!r} (--{keyword} {shlex.join(words)})"
